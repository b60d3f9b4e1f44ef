"""A digest of all the source that a kernel depends on: its own file, and the kernels and constants that it imports."""

import hashlib
import re
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^(?:from (cjko[\w.]*) import (\([^)]*\)|.*)|import (cjko[\w.]*))", re.MULTILINE)


@cache
def sources_digest(file: Path) -> str:
    """Of this file, and of every file of ours that it imports, directly or through others."""
    reached = {file}
    waiting = [file]
    while waiting:
        new = _imported_files(waiting.pop()) - reached
        reached |= new
        waiting += new
    return hashlib.sha256("\0".join(_source(path) for path in sorted(reached)).encode()).hexdigest()[:8]


@cache
def _source(file: Path) -> str:
    return file.read_text("utf-8") if file.is_file() else ""


@cache
def _imported_files(file: Path) -> frozenset[Path]:
    """Only an import at the top of a module can reach a kernel. Matching those is far quicker than parsing."""
    modules = []
    for package, names, module in _IMPORT.findall(_source(file)):
        modules += [module or package, *(f"{package}.{name}" for name in re.findall(r"\w+", names) if name.islower())]
    files: set[Path] = set()
    for module in modules:
        path = _ROOT.joinpath(*module.split("."))
        files.update(filter(Path.is_file, (path.with_suffix(".py"), path / "__init__.py")))
    return frozenset(files)
