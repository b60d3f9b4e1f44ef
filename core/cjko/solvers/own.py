"""A user's own function, fitted to the contract that the built-in solvers keep."""

import importlib
import inspect
import math
import random
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cjko.errors import InputError, SolverError, listing, raise_together, suggest
from cjko.model.plan import Plan, check_fit
from cjko.model.rules import unmet_demand
from cjko.solvers.contract import Attempt, Task
from cjko.solvers.recording import Recorder

SolverFunction = Callable[..., Plan | None]
GIVEN_KEYWORDS = ("radius", "seed", "time_limit")
RECORD = "record"
_SEED_WORD = 2**32  # NumPy's global generator takes a larger seed only in pieces of this size.
_USUAL_FORM = "def solver(instance, *, radius, seed, time_limit, **options)"


@dataclass(frozen=True)
class Keywords:
    """What a function takes after the instance.

    Attributes:
        any_other: Whether it has `**options`.
        records: Whether it names `record`. With a default such as False, that is an option of its own.
    """

    named: frozenset[str]
    required: frozenset[str]
    any_other: bool
    records: bool

    @classmethod
    def of(cls, name: str, function: SolverFunction) -> "Keywords":
        try:
            signature = inspect.signature(function)
            taken = signature.bind_partial("the instance").arguments
        except (TypeError, ValueError):
            raise InputError(f"The solver {name} must take the instance first, as in {_USUAL_FORM}.") from None
        others = [parameter for parameter in signature.parameters.values() if parameter.name not in taken]
        named = [each for each in others if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)]
        return cls(
            named=frozenset(each.name for each in named),
            required=frozenset(each.name for each in named if each.default is each.empty),
            any_other=any(each.kind is each.VAR_KEYWORD for each in others),
            records=any(map(_asks_for_record, named)),
        )

    def takes(self, keyword: str) -> bool:
        return self.any_other or keyword in self.named

    def check(self, name: str, options: Mapping[str, Any]) -> None:
        faults = []
        for option in map(str, options):
            if option in GIVEN_KEYWORDS:
                faults.append(f"{option} is a setting of its own, and cannot be an option.")
            elif not self.takes(option):
                faults.append(f'The solver {name} takes no option "{option}".{suggest(option, self.named)}')
        if missing := sorted(self.required - {*GIVEN_KEYWORDS, RECORD, *options}):
            faults.append(f"The solver {name} needs a value for {listing([f'options.{each}' for each in missing])}.")
        raise_together(faults)


@dataclass(frozen=True)
class OwnSolver:
    """A user's function with the options and the seed of one solve."""

    name: str
    function: SolverFunction
    keywords: Keywords
    options: Mapping[str, Any]
    seed: int

    @classmethod
    def of(cls, solver: str | SolverFunction, options: Mapping[str, Any] | None, seed: int) -> "OwnSolver":
        if not isinstance(options, Mapping | None):
            raise InputError('options must be a mapping, such as {"noise": 0.1}.')
        name, function = (solver, find_function(solver)) if isinstance(solver, str) else (_name_of(solver), solver)
        keywords = Keywords.of(name, function)
        keywords.check(name, options or {})
        return cls(name, function, keywords, options or {}, seed)

    def search(self, task: Task) -> Attempt:
        recorder = Recorder(task)
        attempt = self._attempt(task, recorder.best_beside(self._call(task, recorder)))
        return replace(attempt, metrics=recorder.metrics, paused_seconds=recorder.paused_seconds)

    def _call(self, task: Task, recorder: Recorder) -> Plan | None:
        limit = task.clock.limit if math.isfinite(task.clock.limit) else None
        given: dict[str, Any] = {"radius": task.ball.radius, "seed": self.seed, "time_limit": limit}
        wanted = {keyword: value for keyword, value in given.items() if self.keywords.takes(keyword)}
        if self.keywords.records and RECORD not in self.options:
            wanted[RECORD] = recorder.record
        try:
            with _working_folder_importable(), _seeded(self.seed):
                plan = self.function(task.instance, **wanted, **self.options)
        except (Exception, SystemExit) as fault:
            raise SolverError(f"The solver {self.name} raised {_described(fault)}") from fault
        if plan is None:
            return None
        if not isinstance(plan, Plan):
            raise SolverError(
                f"The solver {self.name} returned a value of the type {type(plan).__name__}. "
                "It must return a cjko.Plan, or None if it has no plan."
            )
        try:
            check_fit(task.instance, plan)
        except InputError as fault:
            raise SolverError(f"The solver {self.name} returned a plan that does not fit. {fault}") from None
        return plan

    def _attempt(self, task: Task, plan: Plan | None) -> Attempt:
        if plan is None:
            return Attempt(None, reason=f"The solver {self.name} found no plan.")
        if broken := unmet_demand(task.instance, plan):
            return Attempt(None, reason=f"The solver {self.name} did not honour what was asked. {broken}")
        return Attempt(plan)


def find_function(reference: str) -> SolverFunction:
    """The function that "module:function" names, from the working folder or else the environment."""
    module_name, _, path = reference.partition(":")
    try:
        with _working_folder_importable():
            importlib.invalidate_caches()
            found: Any = importlib.import_module(module_name)
    except (Exception, SystemExit) as fault:
        if isinstance(fault, ModuleNotFoundError) and f"{module_name}.".startswith(f"{fault.name}."):
            raise _no_such_module(reference) from None
        raise InputError(f"solver is {reference}, but importing {module_name} raised {_described(fault)}") from fault
    for name in path.split("."):
        if not hasattr(found, name):
            functions = [other for other, value in vars(found).items() if callable(value)]
            raise InputError(f'solver is {reference}, but {module_name} has no "{path}".{suggest(name, functions)}')
        found = getattr(found, name)
    if not callable(found):
        raise InputError(f"solver is {reference}, which is not a function. Give one like {_USUAL_FORM}.")
    function: SolverFunction = found
    return function


def named(name: str, function: SolverFunction) -> SolverFunction:
    """The same function, under the name that results and messages should give it."""
    renamed = partial(function)
    renamed.__name__ = name  # type: ignore[attr-defined]
    return renamed


def _no_such_module(reference: str) -> InputError:
    module_name, _, function = reference.partition(":")
    nearby = [f"{path.stem}:{function}" for path in Path().glob("*.py")]
    return InputError(
        f'solver is {reference}, but there is no module "{module_name}" in {Path.cwd()} or in the environment.'
        + suggest(reference, nearby, 0.75)
    )


@contextmanager
def _working_folder_importable() -> Iterator[None]:
    sys.path.insert(0, folder := str(Path.cwd()))
    try:
        yield
    finally:
        if folder in sys.path:
            sys.path.remove(folder)


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Seed the global generators of `random` and `numpy.random`, and then give the caller's state back."""
    python_state = random.getstate()
    numpy_state = np.random.get_state(legacy=False)
    random.seed(seed)
    np.random.seed(seed if seed < _SEED_WORD else divmod(seed, _SEED_WORD))
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)


def _asks_for_record(parameter: inspect.Parameter) -> bool:
    default = parameter.default
    return parameter.name == RECORD and (default is parameter.empty or default is None or callable(default))


def _name_of(function: SolverFunction) -> str:
    if isinstance(function, partial) and not hasattr(function, "__name__"):
        return _name_of(function.func)
    return str(getattr(function, "__name__", type(function).__name__))


def _described(fault: BaseException) -> str:
    """The exception on one line, with the last place in the user's own file that it passed."""
    text = " ".join(f"{type(fault).__name__}: {fault}".split()).removesuffix(":").removesuffix(".")
    frames = [
        frame
        for frame in traceback.extract_tb(fault.__traceback__)
        if frame.filename != __file__ and "importlib" not in frame.filename
    ]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    if not own or isinstance(fault, SyntaxError):  # That one names its place itself.
        return f"{text}."
    return f"{text} ({Path(own[-1].filename).name}, line {own[-1].lineno})."
