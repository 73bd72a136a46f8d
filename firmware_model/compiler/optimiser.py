"""Has LLVM optimise the kernels once, all together, and for short loops.

Left to itself, Numba optimises each kernel and makes machine code of it, and again inside each of
its callers. That doubles the first run's wait. It also unrolls a loop of 8 or 16 steps before the
vectoriser has seen it, and the loop then stays scalar.
"""

from operator import attrgetter
from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, Flags
from numba.core.cpu import CPUTargetOptions


class _Unoptimised(JITCodeLibrary):
    """IR that is only ever linked into a caller's. It has no machine code, and no address."""

    def _optimize_functions(self, ll_module: llvm.ModuleRef) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None)


class _Whole(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        module = self._final_module
        for function in module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = "internal"
        # Two rounds. The first vectorises, and proves that nothing can raise; the second unrolls.
        for unrolling in (False, True):
            options = llvm.create_pipeline_tuning_options(speed_level=2)
            options.loop_unrolling, options.loop_interleaving = unrolling, not unrolling
            options.loop_vectorization, options.slp_vectorization = True, False
            builder = llvm.create_pass_builder(self._codegen._tm, options)
            builder.getModulePassManager().run(module, builder)


def _compiler_for(library_class: type, restrict: bool = False) -> type:
    class WithLibrary(Compiler):
        def compile_extra(self, func: Any) -> Any:
            self.state.flags.noalias = restrict
            self.state.library = library_class(self.state.targetctx.codegen(), func.__qualname__)
            self.state.library.enable_object_caching()
            return super().compile_extra(func)

    return WithLibrary


# Raises AttributeError where Numba no longer has what the classes above replace or use.
attrgetter("_optimize_functions", "_optimize_final_module", "_finalize_final_module")(
    JITCodeLibrary
)
attrgetter("_nrt", "no_cfunc_wrapper", "no_cpython_wrapper")(CPUTargetOptions)
attrgetter("noalias")(Flags)

# Options for numba.njit. There is no allocator.
ENTRY: dict[str, Any] = {
    "pipeline_class": _compiler_for(_Whole),
    "_nrt": False,
    "no_cfunc_wrapper": True,
}
KERNEL = ENTRY | {"pipeline_class": _compiler_for(_Unoptimised), "no_cpython_wrapper": True}
RESTRICT = KERNEL | {"pipeline_class": _compiler_for(_Unoptimised, restrict=True)}
