"""The decorator for Numba kernels."""

import hashlib
from collections.abc import Callable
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
    return cast(Function, numba.njit(**_OPTIONS)(function))


@cache
def _kernel_sources_digest() -> str:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    return hashlib.sha256(b"".join(source for source in sources if b"@kernel" in source)).hexdigest()[:8]


def kernel_in_place(function: Function) -> Function:
    """For the innermost loops, called only from kernels. It may make no array, and so Numba counts no references."""
    options: dict[str, Any] = _OPTIONS | {"cache": False, "_nrt": False, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))
