"""Which keys there are, and what each may hold."""

from cjko.errors import InputError, suggest
from cjko.model.instance import SERVICE
from cjko.rules import FLAG, POSITIVE, RULES, TEXT, Rule, number, optional, whole

SIZE = ("instance.customers", "instance.sites", "instance.periods", "instance.scenarios")
DEMAND_READING = ("demand_every", "encoding", "decimal", "date_order")
READING = ("cost_per_km", "max_km", "periods", *DEMAND_READING)
REPLICATES = ("instance.seed", "instance.history_seed", "seed")
BALL = ("epsilon", "radius")
METHOD = ("solver", "time_limit", "cjko.method", *(key for key in RULES if key.startswith("ga.")))
FACTORS = "taguchi.factors"

# A sweep can vary these.
TRIAL_RULES: dict[str, Rule] = {
    "instance": TEXT,
    "data": optional(TEXT),
    "test_demand": optional(TEXT),
    **RULES,
    **{key: optional(RULES[key]) for key in SERVICE},
}
# These say how to run, and take one value.
RUN_RULES: dict[str, Rule] = {
    "experiment": optional(TEXT),
    "out": optional(TEXT),
    "report": FLAG,
    "plan": optional(TEXT),
    "ray.address": optional(TEXT),
    "ray.cpus": optional(whole(1, 10_000)),
    "ray.wait": POSITIVE,
    "trial.timeout": optional(POSITIVE),
    "trial.retries": whole(0, 100),
    "tracking.enabled": FLAG,
    "tracking.uri": TEXT,
    "tracking.experiment": optional(TEXT),
    "ui.port": whole(1, 65_535),
    "calibrate.folds": whole(1, 20),
    "calibrate.confidence": number("a probability from 0.5 to 0.999", lambda value: 0.5 <= value <= 0.999),
}
ALL_RULES = TRIAL_RULES | RUN_RULES
# Paths and addresses are taken as typed, whatever Hydra's grammar would make of them.
LITERAL = ("data", "test_demand", "out", "plan", "ray.address", "tracking.uri", "tracking.experiment")


def rule_for(key: str) -> Rule:
    if key in ALL_RULES:
        return ALL_RULES[key]
    if members := [known for known in ALL_RULES if known.startswith(key + ".")]:
        raise InputError(f"{key} is a group of keys. Set one of {', '.join(members)}.")
    same_ending = [known for known in ALL_RULES if known.endswith("." + key)]
    raise InputError(f'There is no key "{key}".{suggest(key, same_ending, 0) or suggest(key, [*ALL_RULES, FACTORS])}')
