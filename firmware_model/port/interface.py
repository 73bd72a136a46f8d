"""The library's C functions. Like `host.py`, they only hand samples and reports to the kernels."""

import gc
import sys
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from firmware_model.bayes import bayes_class
from firmware_model.codes import LEAD_OFF_MARK, MAX_CHANNELS, MISSING_MARK, RATE_HZ
from firmware_model.compiler import BARE, Array, Record, kernel, u16, u32
from firmware_model.optimiser import KernelCompiler
from firmware_model.port.layout import BUILD, minute_report, second_report, state_record
from firmware_model.port.lowering import count_in_32_bits
from firmware_model.records import NETWORK, SETTINGS
from firmware_model.step import (
    MINUTE_READY,
    SECOND_READY,
    close_second,
    finish,
    take_marks,
    take_samples,
)


def _in_flash(symbol: str, layout: Any) -> Any:
    """`extern const` in C: a function that gives the record which the build puts at `symbol`."""
    record = numba.from_dtype(layout)

    def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        declared = builder.module.globals.get(symbol)
        return declared or ir.GlobalVariable(builder.module, context.get_data_type(record), symbol)

    return intrinsic(lambda _context: (record(), generate))


_settings = _in_flash("patchsqi_settings", SETTINGS)
_network = _in_flash("patchsqi_network", NETWORK)
_build = _in_flash("patchsqi_build", BUILD)


@kernel
def _post(state: Record, ready: int) -> None:
    state.mailbox.ready |= ready
    if ready & MINUTE_READY:
        state.mailbox.minute_t = state.shared.seconds - 61


@kernel
def _close_if_whole(state: Record) -> None:
    if state.shared.filled == RATE_HZ:
        _post(
            state,
            close_second(state.shared, state.channel[: _build().channels], _settings(), _network()),
        )


@kernel
def _mark(state: Record, mark: int, count: int) -> int:
    if state.mailbox.finished:
        return u32(count)
    taken = take_marks(state.shared, state.channel[: _build().channels], mark, count)
    _close_if_whole(state)
    return u32(taken)


@kernel
def _collect(state: Record, flag: int) -> bool:
    waiting = state.mailbox.ready & flag
    state.mailbox.ready ^= waiting
    return waiting != 0


def compile_interface() -> dict[str, Any]:
    """Each C name, and its compiled function.

    A record argument is a pointer in C. Each is typed for the most channels, which come last in
    it, so one IR serves any count: the build's own is a constant that the optimiser folds in.
    """
    state_type = numba.from_dtype(state_record(MAX_CHANNELS))
    # A bare pointer cannot become an array without Numba's runtime, but a record's field can.
    block_type = numba.from_dtype(np.dtype([("samples", "u2", RATE_HZ * MAX_CHANNELS)], align=True))
    exported = {}

    def export(name: str, result: Any, *arguments: Any) -> Any:
        def add(function: Any) -> None:
            exported[f"patchsqi_{name}"] = numba.cfunc(
                result(*arguments), pipeline_class=KernelCompiler, **BARE
            )(function)

        return add

    @export("init", types.void, types.CPointer(u32))
    def _init(state: Array) -> None:
        for word in range(_build().state_words):
            state[word] = 0

    @export("push", u32, state_type, block_type, u32)
    def _push(state: Record, block: Record, count: int) -> int:
        if state.mailbox.finished:
            return count
        taken = take_samples(state.shared, state.channel[: _build().channels], block.samples, count)
        _close_if_whole(state)
        return u32(taken)

    @export("gap", u32, state_type, u32)
    def _gap(state: Record, count: int) -> int:
        return _mark(state, u16(MISSING_MARK), count)

    @export("lead_off", u32, state_type, u32)
    def _lead_off(state: Record, count: int) -> int:
        return _mark(state, u16(LEAD_OFF_MARK), count)

    @export("finish", types.void, state_type)
    def _finish(state: Record) -> None:
        if not state.mailbox.finished:
            _post(
                state,
                finish(state.shared, state.channel[: _build().channels], _settings(), _network()),
            )
            state.mailbox.finished = True

    @export("read_second", u32, state_type, numba.from_dtype(second_report(MAX_CHANNELS)))
    def _read_second(state: Record, report: Record) -> int:
        if not _collect(state, SECOND_READY):
            return 0
        report.t = state.shared.seconds - 2
        for c in range(_build().channels):
            report.channel[c] = state.channel[c].second
        return 1

    @export("read_minute", u32, state_type, numba.from_dtype(minute_report(MAX_CHANNELS)))
    def _read_minute(state: Record, report: Record) -> int:
        if not _collect(state, MINUTE_READY):
            return 0
        report.t = state.mailbox.minute_t
        for c in range(_build().channels):
            report.channel[c] = state.channel[c].minute
        return 1

    @export("class", u32, state_type)
    def _class(state: Record) -> int:
        return bayes_class(state.shared, _settings())

    return exported


def interface_ir() -> str:
    """One module, in which the C functions have their C names."""
    whole = llvm.parse_assembly("")
    for name, function in compile_interface().items():
        module = llvm.parse_assembly(function.inspect_llvm())
        module.get_function(function.native_name).name = name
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


def main() -> None:
    """Print the IR; see `portable_ir.py`."""
    gc.disable()  # the process is short-lived, and this saves it a tenth of its time
    count_in_32_bits()
    sys.stdout.buffer.write(interface_ir().encode())
