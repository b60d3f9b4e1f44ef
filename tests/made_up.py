"""Solvers whose costs are known beforehand, each made to fool one kind of conclusion."""

import time

import numpy as np

import cjko


def plan(instance, pad=0.0):
    """A plan that is always certified, and dearer by `pad` units of stock."""
    sites, customers, periods = instance.transport_cost.shape
    last = np.arange(periods) == periods - 1
    shares = np.full((sites, customers), instance.coverage / sites)
    stock = np.ceil((shares @ instance.demand.T).max(axis=1)) + 1 + pad // sites + (np.arange(sites) < pad % sites)
    return cjko.Plan(np.full(sites, periods), stock[:, None] * last, shares[..., None] * last)


def plain(instance):
    return plan(instance)


def twin(instance):
    return plan(instance)


def padded(instance, seed, pad=0):
    return plan(instance, pad + seed)


def steady(instance, seed):
    return plan(instance, 60 * seed)


def quitter(instance, seed):
    """Dearer than steady on seed 0, no plan on seed 1, and a crash on seed 2."""
    if seed == 2:
        raise RuntimeError("lost")
    return plan(instance, 15) if seed == 0 else None


def mostly(instance, seed, pad=0):
    """On seed 2 it opens nothing and serves nobody."""
    good = plan(instance, pad)
    return good if seed < 2 else cjko.Plan(0 * good.opens, 0 * good.stock, 0 * good.shares)


def overruns(instance, time_limit):
    time.sleep(10 * time_limit)
    return plan(instance)


def ordered(instance, seed, low=2, high=6):
    return None if low > high else plan(instance, 10 * low + high + seed)


def seedless(instance, k=1):
    """k=2 is dearer than the default on two networks, and cheaper on the third."""
    pads = {1: (0, 0, 30), 2: (10, 10, 0), 3: (40, 40, 40)}
    return plan(instance, pads[k][len(instance.customers) - 10])


def gives_up(instance, seed, k=1):
    """k=2 beats the default everywhere. k=3 only equals k=2 on the easy network, and never solves the hard one."""
    if len(instance.customers) == 10:
        return plan(instance, 20 if k == 1 else 0)
    return None if k == 3 else plan(instance, (60 if k == 1 else 0) + 10 * (seed % 3))


def bowl(instance, seed, x=0.0, idle=0.5, mode="plain"):
    """It is best at x = 0.7, whatever `idle` is. It has no plan in the mode "broken", and may raise if "fragile"."""
    if mode == "fragile" and (x < 0.3 or seed == 1):
        raise RuntimeError("lost")
    noise = np.random.default_rng([seed, len(instance.customers), round(1e4 * x)]).integers(3)
    return None if mode == "broken" else plan(instance, round(400 * (x - 0.7) ** 2) + noise)
