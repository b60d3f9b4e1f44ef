"""All that cjko uses of Numba outside its public interface. It serves to compile each kernel only once.

Left to itself, Numba gives every function a wrapper for Python and machine code of its own, and then optimises and
translates it again inside each caller, and each caller's caller. Here a kernel is compiled in two steps:

1. Its *body* is LLVM code, which is all that another kernel needs.
2. Only if Python calls it, or it is shared, does it get *machine code*, for the body and all that this calls.

Numba's version is pinned for this, and tests/core/test_compiled.py fails if one of these parts changes.
"""

import hashlib
import importlib
import itertools
import secrets
import sys
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite.binding as llvm
import numba
from numba.core import compiler, event, itanium_mangler, typed_passes, types, typing, untyped_passes
from numba.core.bytecode import FunctionIdentity
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys
from numba.core.serialize import dumps, loads

from cjko.compiled.disk import kept, private_folder
from cjko.compiled.sources import sources_digest
from cjko.compiled.timing import compiling

Arguments = tuple[Any, ...]  # Numba's types of them.

_OPTIONS = {"nopython": True, "fastmath": True, "error_model": "numpy"}
_DEFAULT_FLAGS = compiler.Flags().values()
# They serve `with`, inner functions, comprehensions, `isinstance` and the fusing of array expressions.
_UNUSED_PASSES = (
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
    untyped_passes.InlineInlinables,
    untyped_passes.LiteralUnroll,
    untyped_passes.LiteralPropagationSubPipelinePass,
    typed_passes.NopythonRewrites,
)
_WRAPPER_PREFIX = "_ZN7cpython"

# Numba tells its own helpers apart by serial numbers. Code from several processes is linked, so theirs must differ.
FunctionIdentity._unique_ids = itertools.count(secrets.randbits(48))


def as_kernel(function: Callable[..., Any], makes_arrays: bool, is_shared: bool) -> Callable[..., Any]:
    if numba.config.DISABLE_JIT:
        return function
    return _Kernel(function, _OPTIONS | {"_nrt": makes_arrays}, is_shared)


class _Flags(compiler.Flags):
    """Numba compares its flags for each operator that it types. This is the same, and far quicker."""

    def values(self) -> dict[str, Any]:
        return dict(_DEFAULT_FLAGS | self._values)


class _Pipeline(compiler.Compiler):
    """Numba's own, without the passes for what no kernel has."""

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [step for step in pipeline.passes if step[0] not in _UNUSED_PASSES]
        pipeline.finalize()
        return [pipeline]


class _Body(NamedTuple):
    """A kernel for one set of argument types, as other kernels call it.

    Attributes:
        descriptor, environment: Numba's, which name its symbols.
        bitcode: Of itself, and of every kernel that it calls but the shared ones.
        loaders: Each loads the machine code of one of those shared ones.
    """

    signature: Any
    descriptor: Any
    environment: Any
    bitcode: bytes
    loaders: list[Callable[[], object]]


class _Kernel(CPUDispatcher):
    """Numba's dispatcher, with the two steps in place of its one, and with `kept` in place of its cache."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any], is_shared: bool) -> None:
        super().__init__(function, targetoptions=options)
        self._is_shared = is_shared
        self._callable: dict[Arguments, Any] = {}  # The signatures with which other kernels can call it.
        self._bodies: dict[Arguments, _Body] = {}
        self._digest = sources_digest(Path(function.__code__.co_filename))

    def __reduce__(self) -> str:
        return str(self.__name__)

    def compile(self, sig: Arguments) -> Any:
        """Numba calls this when Python calls the kernel with new types."""
        with compiling(), global_compiler_lock:
            if sig not in self.overloads:
                self.targetctx.refresh()
                constants, *machine_code = self._kept("code", sig, self._make_machine_code)
                result = compiler.CompileResult._rebuild(self.targetctx, *machine_code)
                # The wrapper adds these. A process that has the body already keeps its environment, without them.
                result.environment.consts[:] = constants
                self.add_overload(result)
            return self.overloads[sig].entry_point

    def get_call_template(self, args: Arguments, kws: dict[str, Any]) -> tuple[Any, ...]:
        """Numba calls this when another kernel calls this one. It would compile it again for each constant argument."""
        python_signature, args = self.fold_argument_types(args, kws)
        plain = tuple(map(types.unliteral, args))
        if plain not in self._callable:
            body = self._body(plain)
            if self._is_shared:
                loader = partial(_load, self.__module__, self.__name__, plain)
                linked = _Unoptimised.of(self.targetctx, None, [loader])
            else:
                linked = _Unoptimised.of(self.targetctx, body.bitcode, body.loaders)
            self.targetctx.insert_user_function((self, plain), body.descriptor, [linked])
            self._callable[plain] = body.signature
        template = typing.make_concrete_template(self.__name__, self.__name__, [self._callable[plain]])
        return template, python_signature, args, {}

    def get_overload(self, sig: Arguments) -> tuple["_Kernel", Arguments]:
        """The key under which Numba finds the body, as it writes the call."""
        return self, tuple(sig)

    def _body(self, args: Arguments) -> _Body:
        if args not in self._bodies:
            self._bodies[args] = _Body(*self._kept("body", args, self._make_body))
        return self._bodies[args]

    def _make_body(self, args: Arguments) -> _Body:
        flags = self.targetdescr.options.parse_as_flags(_Flags(), self.targetoptions)
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        library = _Unoptimised(self.targetctx.codegen(), self.__name__)
        pipeline = _Pipeline(self.typingctx, self.targetctx, library, args, None, flags, {})
        result = pipeline.compile_extra(self.py_func)
        library.finalize()
        descriptor = result.fndesc
        descriptor.typemap = descriptor.calltypes = None
        # Numba's own name for it has a serial number, which would differ in the process that loads it.
        name = itanium_mangler.mangle(f"{self.__module__}.{self.__name__}_{self._digest}", args)
        library.get_function(descriptor.mangled_name).name = name
        descriptor.mangled_name = name
        bitcode = library._get_module_for_linking().as_bitcode()
        return _Body(result.signature, descriptor, result.environment, bitcode, list(library._reload_init))

    def _make_machine_code(self, args: Arguments) -> tuple[Any, ...]:
        with event.trigger_event("numba:compile", data={"dispatcher": self, "args": args, "return_type": None}):
            body = self._body(args)
            for load in body.loaders:
                load()
            library = _Optimised(self.targetctx.codegen(), self.__name__)
            context = self.targetctx.subtarget(enable_nrt=True)
            with context.push_code_library(library):
                context.create_cpython_wrapper(library, body.descriptor, body.environment, None)
            library.add_linking_library(_Unoptimised.of(context, body.bitcode, []))
            library.add_linking_library(rtsys.library)
            library.exported = (body.descriptor.llvm_func_name, body.descriptor.llvm_cpython_wrapper_name)
            library.finalize()
            code = library.machine_code()
            as_numba_keeps_it = (
                code,
                body.descriptor,
                body.environment,
                body.signature,
                False,
                (),
                "",
                body.loaders,
                (),
            )
            return (list(body.environment.consts), *as_numba_keeps_it)

    def _kept(self, step: str, args: Arguments, make: Callable[[Arguments], tuple[Any, ...]]) -> tuple[Any, ...]:
        """The file's name holds all that its content depends on, the kind of processor included."""
        machine = (self.targetctx.codegen().magic_tuple(), numba.__version__, sys.implementation.cache_tag)
        key = hashlib.sha256(repr((self.__module__, self._digest, args, machine)).encode()).hexdigest()[:16]
        file = self._folder / f"{self.__name__}-{step}-{key}.kernel" if self._folder else None
        return tuple(loads(kept(file, lambda: dumps(tuple(make(args))))))

    @cached_property
    def _folder(self) -> Path | None:
        try:
            return Path(FunctionCache(self.py_func).cache_path)
        except RuntimeError:  # Numba can write neither beside the package nor in the home, as on many compute nodes.
            return private_folder()


def _load(module: str, name: str, args: Arguments) -> None:
    getattr(importlib.import_module(module), name).compile(args)


class _Unoptimised(JITCodeLibrary):
    """LLVM code that is only ever linked into other code. Each function is simplified, and no more is done."""

    @classmethod
    def of(cls, context: Any, bitcode: bytes | None, loaders: list[Callable[[], object]]) -> "_Unoptimised":
        library = cls(context.codegen(), "body")
        library._shared_module = llvm.parse_bitcode(bitcode) if bitcode else library._final_module
        library._reload_init.update(loaders)
        library._finalized = True
        return library

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout
        for function in ll_module.functions:
            if function.name.startswith(_WRAPPER_PREFIX):  # It is long, and only hands the arguments over.
                function.add_function_attribute("noinline")
                function.add_function_attribute("optnone")
            elif not function.is_declaration:  # Numba would set up its passes for each of those too.
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Optimised(_Unoptimised):
    """A body with its wrapper for Python. LLVM drops what it inlines, except for those that are `exported`."""

    exported: tuple[str, ...] = ()

    def _optimize_final_module(self) -> None:
        for name in self.exported:
            self._final_module.get_function(name).linkage = "external"
        JITCodeLibrary._optimize_final_module(self)

    def machine_code(self) -> tuple[str, str, tuple[bytes, bytes]]:
        """As Numba's cache holds it. It reads the bitcode only for the names of the symbols."""
        return self.name, "object", (self._codegen._tm.emit_object(self._final_module), self._final_module.as_bitcode())
