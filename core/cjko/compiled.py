"""The decorators for Numba kernels. They hold all that we ask of Numba beyond its documented options."""

import atexit
import hashlib
import os
import re
import shutil
import stat
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"cache": True, "fastmath": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_ROOT = Path(__file__).parents[1]
_IMPORT = re.compile(r"^(?:from (cjko[\w.]*) import (\([^)]*\)|.*)|import (cjko[\w.]*))", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a function on first use and keep the machine code on disk. Kernels never see NaN or infinity."""
    # Numba notices a change to a kernel's own file, but not to the kernels, constants and tuples that it imports.
    function.__qualname__ += "_" + sources_digest(Path(sys.modules[function.__module__].__file__ or ""))
    try:
        return cast(Function, numba.njit(**_OPTIONS)(function))
    except RuntimeError:  # Numba can write neither beside the package nor in the home, as on many compute nodes.
        numba.config.CACHE_DIR = _private_cache()  # type: ignore[attr-defined]
        return cast(Function, numba.njit(**_OPTIONS)(function))


@cache
def _private_cache() -> str:
    """A temporary folder that this user's processes share. Nobody else may write to it, since what it holds is run."""
    if sys.platform == "win32":  # There, each user has a temporary folder of their own.
        return str(Path(tempfile.gettempdir(), "cjko-kernels"))
    folder = Path(tempfile.gettempdir(), f"cjko-kernels-{os.getuid()}")
    with suppress(OSError):
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and stat.S_IMODE(found.st_mode) == 0o700:
            return str(folder)
    own = tempfile.mkdtemp(prefix="cjko-kernels-")
    atexit.register(shutil.rmtree, own, ignore_errors=True)
    return own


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


def kernel_in_place(function: Function) -> Function:
    """For the innermost loops, called only from kernels. It may make no array, and so Numba counts no references."""
    # `_nrt` is private, and Numba has no public way to spare a loop its reference counts.
    options: dict[str, Any] = _OPTIONS | {"cache": False, "_nrt": False, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))
