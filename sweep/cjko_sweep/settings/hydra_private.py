"""All that cjko uses of Hydra outside its documented interface, each with its reason.

tests/sweep/test_libraries.py fails if one of these changes.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser


def grammar_functions(parser: OverridesParser) -> dict[str, Callable[..., Any]]:
    """This parser's own table of functions such as sort(), to change. Hydra refuses to register a name twice."""
    return parser.functions.functions


@contextmanager
def callers_hydra_set_aside() -> Iterator[None]:
    """A program that calls us may be a Hydra application itself. Hydra can clear its state, but not put it back."""
    callers = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        yield
    finally:
        GlobalHydra.instance().hydra = callers
