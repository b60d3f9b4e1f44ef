"""A solver with the source of the user's modules that it needs."""

import hashlib
import importlib
import io
import pickle
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import cloudpickle

from cjko.errors import InputError
from cjko.solvers.own import Keywords, SolverFunction, find_function
from cjko_sweep.grid.packing.digest import FunctionDigest
from cjko_sweep.grid.packing.modules import Importer, ModuleSource, is_installed, sources_of

_CACHED = type(lru_cache(len))
_importers: dict[str, Importer] = {}  # By what they import, so that a worker does that once for all its trials.


@dataclass(frozen=True)
class PackedSolver:
    """A user's own solver with its source code, so that a worker can run it without the user's files.

    Attributes:
        digest: A hash that any edit of the solver changes.
        pickled: The function itself, if it came from memory.
    """

    name: str
    digest: str
    sources: Mapping[str, ModuleSource]
    keywords: Keywords
    pickled: bytes | None = None

    @contextmanager
    def opened(self) -> Iterator[SolverFunction]:
        """The function. Within the block, it can import the user's modules."""
        with _importer(self.sources).active():
            yield find_function(self.name) if self.pickled is None else pickle.loads(self.pickled)


def pack_reference(reference: str) -> PackedSolver:
    """For "module:function", as its files stand now."""
    module = reference.partition(":")[0]
    importlib.invalidate_caches()
    sources = sources_of([module], own_package=module.partition(".")[0])
    with _importer(sources).active():
        keywords = Keywords.of(reference, find_function(reference))
    return PackedSolver(reference, _digest(sources), sources, keywords)


def pack_function(name: str, function: SolverFunction) -> PackedSolver:
    """For a function in memory. It travels by value, so that a worker does not run the script that defined it."""
    keywords = Keywords.of(name, function)
    module = _own_module(function)
    try:
        pickled = _pickled_by_value(function, module)
        function_digest = FunctionDigest(function, module)
    except (pickle.PicklingError, TypeError, AttributeError, RecursionError) as fault:
        raise InputError(
            f"The solver {name} cannot be sent to the workers: {fault}. "
            "Make such things inside the function, or put it in a file and give solver=module:function."
        ) from None
    importlib.invalidate_caches()
    sources = sources_of([module or "", *function_digest.modules])
    return PackedSolver(name, _digest(sources, function_digest.digest), sources, keywords, pickled)


def _own_module(function: SolverFunction) -> str | None:
    """The name of the module that defines it, unless that is an installed library."""
    while isinstance(function, partial):
        function = function.func
    name = getattr(function, "__module__", None)
    file = getattr(sys.modules.get(name or ""), "__file__", None)
    return None if file and is_installed(Path(file)) else name


def _pickled_by_value(function: SolverFunction, module: str | None) -> bytes:
    with ExitStack() as stack:
        if module in sys.modules and module not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[module])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[module])
        _Pickler(content := io.BytesIO()).dump(function)
    return content.getvalue()


class _Pickler(cloudpickle.Pickler):
    """Pickles a user's function, so that it can travel to a worker."""

    def reducer_override(self, value: Any) -> Any:
        """cloudpickle sends a function with `@cache` by its name, which for a notebook's means nothing to a worker."""
        if isinstance(value, _CACHED) and value.__module__ == "__main__":
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def _importer(sources: Mapping[str, ModuleSource]) -> Importer:
    identity = _digest(sources, repr([source.path for source in sources.values()]))
    if identity not in _importers:
        _importers[identity] = Importer(sources)
    return _importers[identity]


def _digest(sources: Mapping[str, ModuleSource], more: str = "") -> str:
    digest = hashlib.sha256(more.encode())
    for name, source in sources.items():
        digest.update(f"\0{name}\0".encode() + source.text.replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:20]
