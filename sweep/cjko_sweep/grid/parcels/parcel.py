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
from cjko_sweep.grid.parcels.fingerprint import Fingerprint
from cjko_sweep.grid.parcels.modules import Importer, Source, is_installed, sources_of

_CACHED = type(lru_cache(len))
_importers: dict[str, Importer] = {}  # By what they import, so that a worker does that once for all its trials.


@dataclass(frozen=True)
class Parcel:
    """Attributes: `digest`, which an edit changes; `pickled`, the function itself if it came from memory."""

    name: str
    digest: str
    sources: Mapping[str, Source]
    keywords: Keywords
    pickled: bytes | None = None

    @contextmanager
    def opened(self) -> Iterator[SolverFunction]:
        """The function. Within the block, it can import the user's modules."""
        with _importer(self.sources).active():
            yield find_function(self.name) if self.pickled is None else pickle.loads(self.pickled)


def pack_reference(reference: str) -> Parcel:
    """For "module:function", as its files stand now."""
    module = reference.partition(":")[0]
    importlib.invalidate_caches()
    sources = sources_of([module], own_package=module.partition(".")[0])
    with _importer(sources).active():
        keywords = Keywords.of(reference, find_function(reference))
    return Parcel(reference, _digest(sources), sources, keywords)


def pack_function(name: str, function: SolverFunction) -> Parcel:
    """For a function in memory. It travels by value, so that a worker does not run the script that defined it."""
    keywords = Keywords.of(name, function)
    module = _own_module(function)
    try:
        pickled = _pickled_by_value(function, module)
        fingerprint = Fingerprint(function, module)
    except (pickle.PicklingError, TypeError, AttributeError, RecursionError) as fault:
        raise InputError(
            f"The solver {name} cannot be sent to the workers: {fault}. "
            "Make such things inside the function, or put it in a file and give solver=module:function."
        ) from None
    importlib.invalidate_caches()
    sources = sources_of([module or "", *fingerprint.modules])
    return Parcel(name, _digest(sources, fingerprint.digest), sources, keywords, pickled)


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
    def reducer_override(self, value: Any) -> Any:
        """cloudpickle sends a function with `@cache` by its name, which for a notebook's means nothing to a worker."""
        if isinstance(value, _CACHED) and value.__module__ == "__main__":
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def _importer(sources: Mapping[str, Source]) -> Importer:
    identity = _digest(sources, repr([source.path for source in sources.values()]))
    if identity not in _importers:
        _importers[identity] = Importer(sources)
    return _importers[identity]


def _digest(sources: Mapping[str, Source], more: str = "") -> str:
    digest = hashlib.sha256(more.encode())
    for name, source in sources.items():
        digest.update(f"\0{name}\0".encode() + source.text.replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:20]
