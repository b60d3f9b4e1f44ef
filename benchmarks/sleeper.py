"""A solver that sleeps in place of solving, so that two cores can stand in for many."""

import time

import cjko


def sleep(instance: cjko.Instance, seconds: float = 1.0) -> None:
    time.sleep(seconds)
