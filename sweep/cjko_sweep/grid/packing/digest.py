"""A digest of a function that lives in memory, such as one from a notebook's cell.

It covers the function's code and all that it refers to: defaults, enclosed values, globals and their code in turn. A
pickle would not do, because it holds file names and line numbers, which differ each time that a cell is run.
"""

import dis
import hashlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

_ATOMS = (type(None), type(...), bool, int, float, complex, str, bytes)
_CLASS_BOOKKEEPING = (
    "__dict__",
    "__weakref__",
    "__firstlineno__",
    "__slotnames__",
    "__dataclass_fields__",
    "_abc_impl",
)


class FunctionDigest:
    """A digest of a function in memory, which changes when its code or the values that it uses do.

    Attributes:
        digest: The hash itself.
        modules: The names of the modules that the function refers to, which are not looked into.
    """

    def __init__(self, function: object, own_module: str | None) -> None:
        """The code of `own_module` and of the main program is looked into, since it has no file that stands for it."""
        self.modules: set[str] = set()
        self._transparent = {own_module, "__main__", None}
        self._known: dict[int, tuple[object, str]] = {}  # The object is kept, so that its id is not used again.
        self.digest = self._of(function)

    def _of(self, value: object) -> str:
        if type(value) in _ATOMS:
            return _hash([repr(value)])
        if id(value) not in self._known:
            self._known[id(value)] = value, "a cycle"
            self._known[id(value)] = value, _hash([type(value).__name__, *map(self._of, self._parts(value))])
        return self._known[id(value)][1]

    def _parts(self, value: Any) -> list[Any]:
        match value:
            case ModuleType():
                self.modules.add(value.__name__)
                return [value.__name__]
            case FunctionType() | type() if value.__module__ not in self._transparent:
                self.modules.add(value.__module__)
                # A function that another one made differs from its twins only in what it encloses.
                enclosed = _enclosed(value) if "<locals>" in value.__qualname__ else []
                return [value.__module__, value.__qualname__, enclosed]
            case FunctionType():
                return self._function_parts(value)
            case type():
                members = {name: member for name, member in vars(value).items() if name not in _CLASS_BOOKKEEPING}
                return [value.__name__, value.__bases__, members]
            case CodeType():
                return [value.co_code, value.co_consts, value.co_names, value.co_varnames, value.co_exceptiontable]
            case set() | frozenset():
                return sorted(map(self._of, value))
            case list() | tuple():
                return list(value)
            case Mapping():
                return list(value.items())
            case np.ndarray() if not value.dtype.hasobject:
                return [value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
            case property():
                return [value.fget, value.fset]
        if hasattr(value, "__wrapped__"):  # Cached or compiled.
            return [value.__wrapped__]
        return _state(value)

    def _function_parts(self, function: FunctionType) -> list[Any]:
        used = {}
        for instruction in _instructions(function.__code__):
            if instruction.opname == "IMPORT_NAME":
                self.modules.add(instruction.argval)
            elif instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME") and instruction.argval in function.__globals__:
                used[instruction.argval] = function.__globals__[instruction.argval]
        return [function.__code__, function.__defaults__, function.__kwdefaults__, _enclosed(function), used]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _enclosed(function: object) -> list[Any]:
    values = []
    for cell in getattr(function, "__closure__", None) or ():
        with suppress(ValueError):  # The cell is empty.
            values.append(cell.cell_contents)
    return values


def _state(value: Any) -> list[Any]:
    """What pickle would rebuild it from."""
    try:
        recipe = value.__reduce_ex__(4)
    except TypeError:
        return [cloudpickle.dumps(value)]
    if isinstance(recipe, str):
        return [recipe]
    return [list(part) if isinstance(part, Iterator) else part for part in recipe]


def _hash(texts: list[str]) -> str:
    return hashlib.sha256("\0".join(texts).encode(errors="backslashreplace")).hexdigest()
