"""Every use of Numba's private modules: a leaner compiler, and the hook for the disk cache.

Any release of Numba may move these names. Importing this module then raises an ImportError, and
`boats.native.compile` falls back to plain `njit`.

Numba optimises each function that a kernel calls and turns it into machine code, its own versions
of NumPy's functions included. It then does both again inside every caller. Here a function stays as
LLVM code until something asks for its address, so each kernel is optimised once, as a whole.
"""

import contextlib
import functools
import gc
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen, RuntimeLinker
from numba.core.compiler import Compiler, CompileResult, Flags
from numba.core.cpu import CPUTargetOptions
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.core.typing.templates import AttributeTemplate, infer_getattr

from boats.native.cache import KernelCache, defining_files

# What is called or overridden below. Otherwise its loss would show only in the middle of a run.
_NEEDED: list[tuple[object, str]] = [
    (JITCodeLibrary, "_ensure_finalized _finalize_final_module _optimize_final_module"),
    (JITCodeLibrary, "_optimize_functions finalize get_defined_functions get_pointer_to_function"),
    (JITCodeLibrary, "has_dynamic_globals serialize_using_object_code"),
    (JITCPUCodegen, "_add_module _create_empty_module _function_pass_manager _library_class"),
    (JITCPUCodegen, "magic_tuple"),
    (RuntimeLinker, "PREFIX"),
    (Compiler, "compile_extra"),
    (CompileResult, "_rebuild _reduce codegen"),
    (Flags, "noalias"),
    (CPUTargetOptions, "_nrt forceinline no_cfunc_wrapper no_cpython_wrapper"),
    (CPUDispatcher, "_numba_type_ get_call_template"),
    (NullCache, "load_overload save_overload"),
    (rtsys, "initialize"),
]
for _owner, _names in _NEEDED:
    for _name in _names.split():
        if not hasattr(_owner, _name):
            raise ImportError(f"{_owner} has no {_name}")

# Nothing is called from C, and leaving that wrapper out shortens the compilation.
_OPTIONS = {"nopython": True, "no_cfunc_wrapper": True}
_ENVIRONMENT_PREFIX = "_ZN08NumbaEnv"
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


class _WaitingLibrary(JITCodeLibrary):
    """Code that can be linked into other code at once, and is compiled only if it is to be run."""

    _waits = False

    def finalize(self) -> None:
        self._waits = True
        super().finalize()
        # Functions that call each other find one another by their addresses.
        if self._globals_named(RuntimeLinker.PREFIX):
            self._compile()

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        if any(function.name == name for function in self.get_defined_functions()):
            self._compile()
        elif self._waits:
            self._define_environments()
        address: int = super().get_pointer_to_function(name)
        return address

    def serialize_using_object_code(self) -> Any:
        self._ensure_finalized()
        self._compile()
        return super().serialize_using_object_code()

    def _optimize_functions(self, module: Any) -> None:
        """A light tidying only, since the kernel as a whole is optimised in full."""
        module.data_layout = self._codegen._data_layout
        if not hasattr(type(self._codegen), "_pass_builder"):  # an older Numba
            super()._optimize_functions(module)
            return
        for function in module.functions:
            if not function.is_declaration:
                manager, builder = self._codegen._function_pass_manager(opt=1)
                manager.run(function, builder)

    def _optimize_final_module(self) -> None:
        if not self._waits:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        if self._waits:
            self._finalized = True
        else:
            super()._finalize_final_module()

    def _compile(self) -> None:
        if self._waits:
            self._waits = False
            self._optimize_final_module()
            self._finalize_final_module()

    def _globals_named(self, prefix: str) -> list[str]:
        names = (variable.name for variable in self._final_module.global_variables)
        return [name for name in names if name.startswith(prefix)]

    def _define_environments(self) -> None:
        """Numba goes on to write to a variable of each function, which must therefore exist."""
        module = self._codegen._create_empty_module("environments")
        for name in self._globals_named(_ENVIRONMENT_PREFIX):
            variable = ir.GlobalVariable(module, ir.IntType(8).as_pointer(), name)
            variable.linkage = "common"
            variable.initializer = variable.value_type(None)
        self._codegen._add_module(binding.parse_assembly(str(module)))
        self._codegen._engine.finalize_object()


def _pass_builder(machine: Any, opt: int = 3, loop_vectorize: bool = True, **_: Any) -> Any:
    """Unrolling takes much of LLVM's time, and most loops here are too short to gain from it."""
    options = binding.create_pipeline_tuning_options(speed_level=opt)
    options.loop_vectorization = loop_vectorize
    options.slp_vectorization = False
    options.loop_unrolling = False
    options.loop_interleaving = False
    return binding.create_pass_builder(machine, options)


@contextlib.contextmanager
def _compiling_once(codegen: Any) -> Iterator[None]:
    """Numba's lock is held throughout, so no other code is compiled under these settings."""
    if codegen._library_class is _WaitingLibrary:  # a caller is being compiled
        yield
        return
    thresholds = gc.get_threshold()
    codegen._library_class = _WaitingLibrary
    codegen._pass_builder = functools.partial(_pass_builder, codegen._tm)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)  # the compiler makes millions of small objects
    try:
        yield
    finally:
        del codegen._library_class, codegen._pass_builder  # those of its class show again
        gc.set_threshold(*thresholds)


class _Pipeline(Compiler):
    def compile_extra(self, func: Any) -> Any:
        with _compiling_once(self.state.targetctx.codegen()):
            return super().compile_extra(func)


class _SeparateArguments(_Pipeline):
    """Tells LLVM that no two pointer arguments reach the same memory."""

    def compile_extra(self, func: Any) -> Any:
        self.state.flags.noalias = True
        return super().compile_extra(func)


class _Callee(CPUDispatcher):
    """A function that only compiled code calls."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Numba would compile it again for each constant that it is called with."""
        args = [types.unliteral(kind) for kind in args]
        kws = {name: types.unliteral(kind) for name, kind in kws.items()}
        return super().get_call_template(args, kws)


class _EntryPoint(CPUDispatcher):
    """A function that Python calls. Compiled code that names it gets its `callee` instead."""

    callee: Any

    @property
    def _numba_type_(self) -> Any:
        return self.callee._numba_type_


class _CacheHook(NullCache):
    """What Numba asks for compiled code, and hands it to."""

    def __init__(self, function: Callable[..., Any]) -> None:
        # This file shapes the code too, and is imported where a fingerprint does not look.
        self._files = KernelCache(function, [*defining_files(function), Path(__file__)])

    def load_overload(self, sig: Any, target_context: Any) -> CompileResult | None:
        def rebuild(code: Any) -> CompileResult:
            # Numba would first import all that a compiler needs, which takes a second.
            rtsys.initialize(target_context)
            return CompileResult._rebuild(target_context, *code)

        return self._files.load(sig, target_context.codegen().magic_tuple(), rebuild)

    def save_overload(self, sig: Any, cres: Any) -> None:
        if not cres.library.has_dynamic_globals:  # addresses that hold only in this process
            self._files.save(sig, cres.codegen.magic_tuple(), dumps((sig, cres._reduce())))


@functools.cache
def type_attributes(kind: type, type_of: Callable[[Any, str], Any]) -> None:
    """Give each attribute of this kind of value the type `type_of(its type, name)`."""

    @infer_getattr
    class Attributes(AttributeTemplate):
        key = kind

        def generic_resolve(self, owner: Any, name: str) -> Any:  # type: ignore[override]
            return type_of(owner, name)


def kernel(function: Callable[..., Any], options: dict[str, Any], allocates: bool) -> Any:
    options = options | {"_nrt": allocates}
    compiled: Any = _EntryPoint(
        function, targetoptions=_OPTIONS | options, pipeline_class=_Pipeline
    )
    compiled.callee = _callee(function, options, _Pipeline)
    if os.path.isfile(function.__code__.co_filename):  # without its source, no change would show
        compiled._cache = _CacheHook(function)
    return compiled


def inner(function: Callable[..., Any], options: dict[str, Any], separate: bool) -> Any:
    pipeline = _SeparateArguments if separate else _Pipeline
    return _callee(function, options | {"forceinline": True}, pipeline)


def _callee(
    function: Callable[..., Any], options: dict[str, Any], pipeline: type[_Pipeline]
) -> _Callee:
    options = _OPTIONS | options | {"no_cpython_wrapper": True}
    return _Callee(function, targetoptions=options, pipeline_class=pipeline)
