"""Kernels as C functions in one LLVM module, with their constants left for a build to fill in."""

from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir

from firmware_model.compiler.intrinsics import intrinsic
from firmware_model.compiler.optimiser import KERNEL


def in_flash(symbol: str, layout: Any) -> Any:
    """`extern const` in C: a function that gives the record which the build puts at `symbol`."""
    record = numba.from_dtype(layout)

    def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        declared = builder.module.globals.get(symbol)
        return declared or ir.GlobalVariable(builder.module, context.get_data_type(record), symbol)

    return intrinsic(lambda _context: (record(), generate))


def external(name: str, address: int | None, signature: Any) -> Any:
    """A C function in this process, for compiled code to call."""
    llvm.add_symbol(name, address)
    return numba.types.ExternalFunction(name, signature)


def linked_ir(functions: dict[str, tuple[Any, Any]]) -> str:
    """One module, from each C name's signature and Python function."""
    whole = llvm.parse_assembly("")
    options: Any = {"pipeline_class": KERNEL["pipeline_class"], "_nrt": False}
    for name, (signature, function) in functions.items():
        compiled = numba.cfunc(signature, error_model="numpy", **options)(function)
        module = llvm.parse_assembly(compiled.inspect_llvm())
        module.get_function(compiled.native_name).name = name
        whole.link_in(module)
    return str(_tidied(whole))


def _tidied(module: llvm.ModuleRef) -> llvm.ModuleRef:
    """With variables in registers and dead code gone, which is right for every core."""
    for symbol in [*module.functions, *module.global_variables]:
        if not symbol.is_declaration and not symbol.name.startswith("patchsqi_"):
            symbol.linkage = "internal"  # so that Numba's CPython glue can be dropped
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.add_ipsccp_pass()
    passes.add_simplify_cfg_pass()
    passes.add_dead_arg_elimination_pass()
    passes.add_aggressive_dce_pass()
    passes.add_global_dead_code_eliminate_pass()
    machine = llvm.Target.from_default_triple().create_target_machine()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(0)))
    return module
