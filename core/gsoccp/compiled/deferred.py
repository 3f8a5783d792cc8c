"""Numba's pipeline, cut down to what our kernels need, since a first start is all compiling.

Numba optimises and emits each function together with all that it calls, so a function is compiled once for every
level of callers above it. Here an inner function stays LLVM IR, for the kernel that calls it to optimise.

That takes overriding private methods. A numba that lacks one of them gets its stock pipeline, which is only slower.
"""

from types import SimpleNamespace
from typing import Any

from llvmlite import binding
from numba.core import codegen, compiler

# They serve closures and whole-array arithmetic, which a kernel cannot use, as it may not allocate.
_NEEDLESS = ("InlineClosureLikes", "NopythonRewrites", "InlineOverloads")


class _KernelLibrary(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Only the two passes that shrink the IR most, as it is copied into every caller."""
        module.data_layout = self._codegen._data_layout
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder(opt=0))

    def _optimize_final_module(self) -> None:
        """Without numba's first round, which is for reference counts."""
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _DeferredLibrary(_KernelLibrary):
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


class KernelCompiler(compiler.Compiler):
    library = _KernelLibrary

    def define_pipelines(self) -> Any:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [entry for entry in pipeline.passes if entry[0].__name__ not in _NEEDLESS]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class DeferredCompiler(KernelCompiler):
    library = _DeferredLibrary


def _is_supported() -> bool:
    overridden = ("_optimize_functions", "_optimize_final_module", "_finalize_final_module")
    called = ("_pass_builder", "_module_pass_manager")
    has_overridden = all(hasattr(codegen.JITCodeLibrary, name) for name in overridden)
    return has_overridden and all(hasattr(codegen.JITCPUCodegen, name) for name in called)


KERNEL_PIPELINE, INNER_PIPELINE = (KernelCompiler, DeferredCompiler) if _is_supported() else (compiler.Compiler,) * 2
