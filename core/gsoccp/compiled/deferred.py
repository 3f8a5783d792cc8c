"""A numba pipeline that leaves a function as LLVM IR, for the kernel that calls it to optimise.

Numba optimises and emits each function together with all that it calls, so a function is compiled once for every
level of callers above it. Deferring that to the entry point makes a first start several times quicker.
"""

from types import SimpleNamespace
from typing import Any

from numba.core import codegen, compiler


class _DeferredLibrary(codegen.JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        # There is no machine code to attach an environment to.
        return SimpleNamespace(set_env=lambda name, environment: None)

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class DeferredCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _DeferredLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
