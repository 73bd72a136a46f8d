"""Has LLVM optimise an entry's kernels once, all together, and for short loops.

Left to itself, Numba optimises each function and then the whole twice. It also unrolls a loop of 8
or 16 steps before the vectoriser has seen it, and the loop then stays scalar.
"""

from operator import attrgetter
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.cpu import CPUTargetOptions


class _Whole(JITCodeLibrary):
    def _optimize_functions(self, ll_module: llvm.ModuleRef) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        module = self._final_module
        for function in module.functions:
            if function.linkage in (llvm.Linkage.linkonce_odr, llvm.Linkage.weak_odr):
                function.linkage = "internal"
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_unrolling, options.loop_interleaving = False, True
        options.loop_vectorization, options.slp_vectorization = True, False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(module, builder)

        unrolling = llvm.create_new_module_pass_manager()
        unrolling.add_loop_unroll_pass()
        unrolling.add_sroa_pass()
        unrolling.add_instruction_combine_pass()
        unrolling.add_simplify_cfg_pass()
        unrolling.run(module, llvm.create_pass_builder(self._codegen._tm, options))


class _WholeCompiler(Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _Whole(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)


# Raises AttributeError where Numba no longer has what the classes above replace or use.
attrgetter("_optimize_functions", "_optimize_final_module")(JITCodeLibrary)
attrgetter("_nrt", "no_cfunc_wrapper")(CPUTargetOptions)

# Options for numba.njit. There is no allocator.
ENTRY: dict[str, Any] = {"pipeline_class": _WholeCompiler, "_nrt": False, "no_cfunc_wrapper": True}
