"""The decorator for Numba kernels."""

import atexit
import hashlib
import os
import shutil
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"cache": True, "fastmath": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function on first use and keep the machine code on disk. Kernels never see NaN or infinity."""
    # Numba notices a change to a kernel's own file, but not to the kernels that it calls.
    function.__qualname__ += "_" + _kernel_sources_digest()
    try:
        return cast(Function, numba.njit(**_OPTIONS)(function))
    except RuntimeError:  # Numba can write neither beside the package nor in the home, as on many compute nodes.
        numba.config.CACHE_DIR = _private_cache()  # type: ignore[attr-defined]
        return cast(Function, numba.njit(**_OPTIONS)(function))


@cache
def _private_cache() -> str:
    """A temporary folder that this user's processes share. Nobody else may write to it, since what it holds is run."""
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
def _kernel_sources_digest() -> str:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    return hashlib.sha256(b"".join(source for source in sources if b"@kernel" in source)).hexdigest()[:8]


def kernel_in_place(function: Function) -> Function:
    """For the innermost loops, called only from kernels. It may make no array, and so Numba counts no references."""
    options: dict[str, Any] = _OPTIONS | {"cache": False, "_nrt": False, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))
