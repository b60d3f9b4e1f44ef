"""The decorators for Numba kernels. Each is compiled on first use, and kept on disk. None ever sees NaN or infinity."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from cjko.compiled.numba_private import as_kernel
from cjko.compiled.timing import working_time

__all__ = ["kernel", "kernel_in_place", "shared_kernel", "working_time"]

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """A kernel that calls this one gets a copy of it, which it may inline."""
    return cast(Function, as_kernel(function, makes_arrays=True, is_shared=False))


def kernel_in_place(function: Function) -> Function:
    """For a kernel that neither makes nor returns an array. Numba then counts no references, and compiles it sooner."""
    return cast(Function, as_kernel(function, makes_arrays=False, is_shared=False))


def shared_kernel(function: Function) -> Function:
    """For a large kernel with several callers. They all call one copy, so that its machine code is made only once."""
    return cast(Function, as_kernel(function, makes_arrays=True, is_shared=True))
