"""Compiling a kernel's helpers no further than it takes to link them.

Numba optimises every function and turns it into machine code, and does so again in each caller. That took
half of a first run's wait, for code that nothing calls by itself.
"""

from types import SimpleNamespace
from typing import Any

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.cpu import CPUTargetOptions
from numba.core.registry import CPUDispatcher

from optled.kernels.internals import require

require(JITCodeLibrary, "_optimize_final_module", "_finalize_final_module", "_ensure_finalized", "codegen")
require(JITCodeLibrary, "add_ir_module")
require(CPUTargetOptions, "_nrt", "forceinline", "no_cpython_wrapper", "no_cfunc_wrapper")
require(CPUDispatcher, "_numba_type_", "get_call_template")


class _ForLinking(JITCodeLibrary):
    def add_ir_module(self, ir_module: Any) -> None:
        """What is not marked for inlining stays a call, and so is optimised once and not at each."""
        for function in ir_module.functions:
            if not function.is_declaration and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(ir_module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, env: None) if self._finalized else self._codegen


class HelperCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        super().__init__(typing, target, library or _ForLinking(target.codegen(), "helper"), *rest)


class Helper(CPUDispatcher):
    """What only kernels call. Numba would compile it again for each constant that it is given."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        return super().get_call_template([types.unliteral(one) for one in args], kws)


class Kernel(CPUDispatcher):
    """What Python calls. Other kernels call its `helper`."""

    helper: Any

    @property
    def _numba_type_(self) -> Any:
        return self.helper._numba_type_
