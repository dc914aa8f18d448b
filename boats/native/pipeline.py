"""Numba's compiler, without the work that a kernel has no use for.

Numba optimises each function that a kernel calls and turns it into machine code, its own versions
of NumPy's functions included. It then does both again inside every caller. Here a function stays as
LLVM code until something asks for its address, so each kernel is optimised once, as a whole.
"""

import contextlib
import functools
import gc
from collections.abc import Iterator
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core.codegen import JITCodeLibrary, RuntimeLinker
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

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


class Pipeline(Compiler):
    def compile_extra(self, func: Any) -> Any:
        with _compiling_once(self.state.targetctx.codegen()):
            return super().compile_extra(func)


class SeparateArguments(Pipeline):
    """Tells LLVM that no two pointer arguments reach the same memory."""

    def compile_extra(self, func: Any) -> Any:
        self.state.flags.noalias = True
        return super().compile_extra(func)


class Callee(CPUDispatcher):
    """A function that only compiled code calls."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Numba would compile it again for each constant that it is called with."""
        args = [types.unliteral(kind) for kind in args]
        kws = {name: types.unliteral(kind) for name, kind in kws.items()}
        return super().get_call_template(args, kws)


class Kernel(CPUDispatcher):
    """A function that Python calls. Compiled code that names it gets its `callee` instead."""

    callee: Any

    @property
    def _numba_type_(self) -> Any:
        return self.callee._numba_type_
