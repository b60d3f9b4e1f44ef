"""What the text of a value means. It is Hydra's grammar, except that paths and addresses are taken as typed."""

import json
import os
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, IntervalSweep, Override, QuotedString, RangeSweep
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from cjko.errors import InputError
from cjko.settings.keys import Kind
from cjko_sweep.settings import groups, quoting
from cjko_sweep.settings.axes import Axis, Interval, Link, Steps
from cjko_sweep.settings.hydra_private import grammar_functions
from cjko_sweep.settings.keys import SPACE, is_trial_key, key_for, kind_of, varied_key

_LINK = re.compile(r"\$\{([\w.]+)\}")
_SWEEP = re.compile(r"(range|choice|glob)\(|[^,]+,")
_UNPARSED = (HydraException, ArithmeticError, ValueError, RecursionError)
_AS_TYPED = (Kind.TEXT, Kind.PATH)


def from_typed(key: str, text: str) -> Axis | dict[str, Any]:
    """The value of `key=text` on the command line. A mapping stands for several keys."""
    varied = varied_key(key)
    if kind_of(varied) in _AS_TYPED:
        return _as_typed(varied, text)
    return _parsed(key, text)


def from_written(key: str, value: Any) -> Axis:
    """The value of a key in a YAML file, where a list or a range() is swept."""
    values = value if isinstance(value, list) else [value]
    if kind_of(varied_key(key)) in _AS_TYPED:
        return [None if each is None else _with_variables(key, str(each)) for each in values]
    if isinstance(value, str) and (_LINK.fullmatch(value) or _SWEEP.match(value)):
        parsed = _parsed(key, value)
        return [parsed] if isinstance(parsed, dict) else parsed
    return values


def entry_from_typed(text: str) -> Any:
    """One entry of a mapping. A list, a mapping, a number or a quoted text is that, and all else is as typed."""
    collection = text[1:-1] if re.fullmatch(r"'[\[{].*[\]}]'", text) else text  # As quoted for a shell.
    if collection[:1] in ("[", "{"):
        with suppress(ValueError, RecursionError):  # Messages suggest JSON, which can hold any text.
            return json.loads(quoting.in_collection(collection))
    try:
        override = _override(quoting.in_collection(text) if text[:1] in ("[", "{") else text)
    except _UNPARSED:
        return _flow_yaml(text) if text[:1] in ("[", "{") else text
    value = None if override.is_sweep_override() else override.value()
    if text[:1] in ("[", "{", "'", '"'):
        return text if value is None else value
    if text == "null" or (isinstance(value, int | float) and str(value).lower() == text):
        return value
    return text


def _flow_yaml(text: str) -> Any:
    """Hydra's grammar has no place for a bare header with an accent, or for one with a space as a key."""
    try:
        return yaml.load(text, yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError):
        return text


def _as_typed(key: str, text: str) -> Sequence[Any]:
    if text == "null":
        return [None]
    if os.path.lexists(text) or not text:
        return [text]
    if text[0] in "'\"[" and text[-1] in "'\"]":
        parsed = _parsed(key, quoting.in_collection(text))
        if isinstance(parsed, list):
            return [str(each) for each in parsed]
        return [text]
    if is_trial_key(key):
        return [None if each == "null" else each for each in text.split(",")]
    return [text]


def _with_variables(key: str, text: str) -> str:
    """Fill in `${oc.env:NAME}`, which keeps a password out of the file."""
    try:
        if "${oc.env:" in text:
            return str(OmegaConf.create({"text": text}).text)
        return text
    except OmegaConfBaseException as error:
        raise InputError(f"{key}: {str(error).splitlines()[0]}") from None


def _parsed(key: str, text: str) -> Axis | dict[str, Any]:
    if link := _LINK.fullmatch(text):
        return Link(link[1])
    try:
        return _axis(key, _override(text))
    except InputError:
        key_for(key)  # A key that does not exist is the greater fault.
        raise
    except _UNPARSED:
        key_for(key)
        raise InputError(f'{key} is "{text}". Give a value, a list such as 1,2,5, or a range(0,10).') from None


def _override(text: str) -> Override:
    parser = OverridesParser.create()
    functions = grammar_functions(parser)
    functions["sort"] = partial(_sort, functions["sort"])
    # Hydra keeps ends as they were typed, so interval(0,1) could not be told from int(interval(0,1)).
    functions["interval"] = lambda start, end: IntervalSweep(start=float(start), end=float(end))
    return parser.parse_override(f"key={text}")


def _sort(hydras_sort: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    """Hydra's own changes the values of a range whose steps do not land on its end."""
    sweep = keywords.get("sweep") or next(iter(arguments), None)
    if not isinstance(sweep, RangeSweep):
        return hydras_sort(*arguments, **keywords)
    start = sweep.start or 0
    if (sweep.step < 0) == keywords.get("reverse", False):
        return sweep
    size = Steps.of(start, sweep.stop or 0, sweep.step).size
    first = Fraction(str(start))
    stride = Fraction(str(sweep.step))
    kind = int if all(isinstance(number, int) for number in (start, sweep.stop, sweep.step)) else float
    return replace(sweep, start=kind(first + (size - 1) * stride), stop=kind(first - stride), step=-sweep.step)


def _axis(key: str, override: Override) -> Axis | dict[str, Any]:
    value: Any = override.value()
    if isinstance(value, IntervalSweep):
        return _interval(key, value)
    if isinstance(value, RangeSweep):
        return Steps.of(value.start or 0, value.stop or 0, value.step)
    if isinstance(value, Glob):
        return list(value.filter(groups.options(key)))
    if override.is_sweep_override():
        return [_unquoted(each) for each in value.list]
    return value if isinstance(value, dict | list) else [value]


def _unquoted(value: Any) -> Any:
    """One value of a sweep, with plain text in place of Hydra's quoted strings."""
    if isinstance(value, list):
        return [_unquoted(each) for each in value]
    if isinstance(value, dict):
        return {_unquoted(key): _unquoted(each) for key, each in value.items()}
    if isinstance(value, QuotedString):
        return value.text
    return value


def _interval(key: str, sweep: IntervalSweep) -> Interval:
    if not key.startswith(f"{SPACE}."):
        raise InputError(
            f"{key} is an interval, and a grid needs values. Give a list or a range(), "
            f"or let cjko tune search it as {SPACE}.{varied_key(key)}."
        )
    if unknown := sorted(sweep.tags - {"log"}):
        raise InputError(f'{key} has the tag "{unknown[0]}". The only tag is log.')
    assert sweep.start is not None and sweep.end is not None
    return Interval(sweep.start, sweep.end, isinstance(sweep.start, int), "log" in sweep.tags)
