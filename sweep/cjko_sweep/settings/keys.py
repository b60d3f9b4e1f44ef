"""The declared keys by name, and the groups of them that are treated alike."""

from collections.abc import Iterable
from functools import cache

from cjko.errors import InputError, suggest
from cjko.settings.checks import TEXT, Check, optional
from cjko.settings.declarations import KEYS, DemandReading, Drift, Method, NetworkReading
from cjko.settings.keys import Key, Kind, keys_of
from cjko.solvers.own import GIVEN_KEYWORDS
from cjko_sweep.settings.running import RunSettings

# It picks a file in conf/instance, which fills in the section of the same name.
_INSTANCE = Key(
    name="instance",
    default="table3_15x15x3",
    check=TEXT,
    meaning="A generated network, as customers × sites × periods: `15x15`, `30x30` or `40x40`, with 3 or 5",
    in_id=False,
)
TRIAL_KEYS = {"instance": _INSTANCE, **KEYS}  # A sweep can vary these.
RUN_KEYS = keys_of(RunSettings)  # These take one value.
ALL_KEYS = TRIAL_KEYS | RUN_KEYS

CASES = "cases"
FACTORS = "taguchi.factors"
SPACE = "tune.space"
OPTIONS = "options"
FAMILIES = (FACTORS, SPACE, OPTIONS)
BALL = ("epsilon", "radius")
SIZE = ("instance.customers", "instance.sites", "instance.periods", "instance.scenarios")
REPLICATES = ("instance.seed", "instance.history_seed", "seed")
DRIFT = tuple(keys_of(Drift))
DEMAND_READING = tuple(keys_of(DemandReading))
READING = (*keys_of(NetworkReading), *DEMAND_READING)
_METHOD = frozenset({*keys_of(Method), "cjko.method"})


@cache
def declaration(name: str) -> Key | None:
    """The key of that name, or the family or mapping that it lies in."""
    if name in ALL_KEYS:
        return ALL_KEYS[name]
    parts = name.split(".")
    for length in range(1, len(parts)):
        parent = ALL_KEYS.get(".".join(parts[:length]))
        if parent and parent.kind in (Kind.FAMILY, Kind.MAPPING):
            return parent
    return None


def varied_key(name: str) -> str:
    """The key that a factor or a part of the search space varies. Any other name stands for itself."""
    return name.removeprefix(f"{FACTORS}.").removeprefix(f"{SPACE}.")


def key_for(name: str) -> Key:
    """The declaration of a key that the user named, or of the key that it varies."""
    name = varied_key(name)
    if (key := declaration(name)) is None:
        raise _unknown(name)
    if key.kind is Kind.FAMILY:
        _check_member(key, name.removeprefix(key.name).removeprefix("."))
    return key


def check_for(name: str) -> Check:
    key = key_for(name)
    return optional(key.check) if key.default is None else key.check


def kind_of(name: str) -> Kind:
    key = declaration(name)
    return key.kind if key else Kind.VALUE


def is_trial_key(name: str) -> bool:
    key = declaration(name)
    return key is not None and key.name in TRIAL_KEYS


def is_method(name: str) -> bool:
    """Whether it changes how a problem is solved, and not the problem."""
    key = declaration(name)
    return key is not None and key.name in _METHOD


def in_order(names: Iterable[str]) -> list[str]:
    """As they are declared, with the members of a family in its place. What is not declared comes before the seed."""
    positions = {name: position for position, name in enumerate(TRIAL_KEYS)}

    def place(name: str) -> tuple[float, str]:
        key = declaration(name)
        return positions[key.name] if key else positions["seed"] - 0.5, name

    return sorted(names, key=place)


def _check_member(family: Key, member: str) -> None:
    if not member.isidentifier():
        example = "noise=0.1" if family.name == OPTIONS else "ga.population=40,80,120"
        raise InputError(f"{family.name} takes a name and its value, as in {family.name}.{example}.")
    if member in GIVEN_KEYWORDS:
        raise InputError(f"{member} is a key of its own, and a solver always gets it. Write {member}=….")


def _unknown(name: str) -> InputError:
    if name == CASES:
        return InputError(f"{CASES} belongs at the top of a config file, as a list of mappings.")
    if members := [known for known in ALL_KEYS if known.startswith(f"{name}.")]:
        return InputError(f"{name} is a group of keys. Set one of {', '.join(members)}.")
    same_ending = [known for known in ALL_KEYS if known.endswith(f".{name}")]
    return InputError(f'There is no key "{name}".{suggest(name, same_ending, 0) or suggest(name, [*ALL_KEYS, CASES])}')
