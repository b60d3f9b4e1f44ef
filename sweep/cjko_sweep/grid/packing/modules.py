"""The source of a user's modules: finding it without running it, and importing from it without a disk."""

import ast
import atexit
import importlib.util
import shutil
import site
import sys
import sysconfig
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib.abc import MetaPathFinder, SourceLoader
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

_NEVER_PACKED = frozenset({"__main__", "cjko", "cjko_sweep", *sys.stdlib_module_names})


@dataclass(frozen=True)
class ModuleSource:
    """The text of one of the user's modules. A folder without an __init__.py is a package with no text.

    Attributes:
        path: Where its file is on the driver.
    """

    path: Path
    text: bytes

    @property
    def is_package(self) -> bool:
        return self.path.name == "__init__.py"


def sources_of(names: Iterable[str], own_package: str = "") -> dict[str, ModuleSource]:
    """These modules and all that they import, as far as those are the user's: not installed, or in `own_package`."""
    found: dict[str, ModuleSource] = {}
    waiting = list(names)
    seen = set()
    while waiting:
        name = waiting.pop()
        package = name.partition(".")[0]
        if not name or name in seen or package in _NEVER_PACKED:
            continue
        seen.add(name)
        source = _source(name)
        if source and (package == own_package or not is_installed(source.path)):
            found[name] = source
            waiting += [name.rpartition(".")[0], *_imports(name, source)]
    return dict(sorted(found.items()))


def is_installed(path: Path) -> bool:
    """Whether the file belongs to the environment, which every node has."""
    return any(path.resolve().is_relative_to(folder) for folder in _environment_folders())


@cache
def _environment_folders() -> list[Path]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return [Path(folder).resolve() for folder in folders]


def _source(name: str) -> ModuleSource | None:
    package, *inner = name.split(".")
    spec = _find(package, [str(Path.cwd()), *sys.path])
    if spec is None:
        with suppress(ImportError, ValueError):
            spec = importlib.util.find_spec(package)  # An editable install may have a finder of its own.
    for part in inner:
        if spec is None or not spec.submodule_search_locations:
            return None
        spec = _find(part, list(spec.submodule_search_locations))
    if spec is None:
        return None
    if spec.origin is None and spec.submodule_search_locations:
        return ModuleSource(Path(next(iter(spec.submodule_search_locations)), "__init__.py"), b"")
    if spec.origin and spec.origin.endswith(".py"):
        with suppress(OSError):
            return ModuleSource(Path(spec.origin), Path(spec.origin).read_bytes())
    return None


def _find(name: str, folders: list[str]) -> ModuleSpec | None:
    spec = PathFinder.find_spec(name, folders)
    if spec and spec.submodule_search_locations:
        # A namespace package would look its folders up again on sys.path, which lacks the working folder.
        spec.submodule_search_locations = [str(path) for folder in folders if (path := Path(folder, name)).is_dir()]
        if spec.origin:
            spec.submodule_search_locations = [str(Path(spec.origin).parent)]
    return spec


def _imports(name: str, source: ModuleSource) -> Iterator[str]:
    """What its import statements may name, wherever they stand. Importing it will tell of a syntax error."""
    package = name if source.is_package else name.rpartition(".")[0]
    try:
        tree = ast.parse(source.text)
    except (SyntaxError, ValueError):
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            with suppress(ImportError):
                module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield module
                yield from (f"{module}.{alias.name}" for alias in node.names)


class Importer(MetaPathFinder, SourceLoader):  # type: ignore[misc]
    """Imports modules from their packed source, and never from an older or newer file or its bytecode."""

    def __init__(self, sources: Mapping[str, ModuleSource]) -> None:
        self._sources = sources
        self._paths = _on_disk(sources)
        self._loaded: dict[str, ModuleType] = {}

    @contextmanager
    def active(self) -> Iterator[None]:
        """Within the block, these names mean the packed modules. A worker may serve several versions in turn."""
        displaced = self._take_out()
        sys.modules.update(self._loaded)
        sys.meta_path.insert(0, self)
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            self._loaded = self._take_out()
            sys.modules.update(displaced)

    def _take_out(self) -> dict[str, ModuleType]:
        return {name: sys.modules.pop(name) for name in self._sources if name in sys.modules}

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in self._sources:
            return None
        return importlib.util.spec_from_file_location(name, self._paths[name], loader=self)

    def get_filename(self, name: str) -> str:
        return self._paths[name]

    def get_data(self, path: str) -> bytes:
        for name, own in self._paths.items():
            if own == path:
                return self._sources[name].text
        return Path(path).read_bytes()


def _on_disk(sources: Mapping[str, ModuleSource]) -> dict[str, str]:
    """A file for each module, since tracebacks and Numba's cache want one: the user's own, or else a private copy."""
    if all(_is_there(source) for source in sources.values()):
        return {name: str(source.path) for name, source in sources.items()}
    folder = tempfile.mkdtemp(prefix="cjko-solver-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    paths = {}
    for name, source in sources.items():
        stem = Path(folder, *name.split("."))
        path = stem / "__init__.py" if source.is_package else stem.with_suffix(".py")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(source.text)
        paths[name] = str(path)
    return paths


def _is_there(source: ModuleSource) -> bool:
    try:
        return source.path.read_bytes() == source.text
    except OSError:
        return not source.text and source.path.parent.is_dir()
