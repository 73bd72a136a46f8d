"""The library's C functions. Like `host.py`, they only hand samples and reports to the kernels."""

import gc
import sys
from typing import Any

import numba
import numpy as np
from numba import types

from firmware_model.codes import LEAD_OFF_MARK, MAX_CHANNELS, MISSING_MARK, RATE_HZ
from firmware_model.compiler import kernel, u16, u32
from firmware_model.compiler.c_linkage import in_flash, linked_ir
from firmware_model.compiler.narrow_loops import count_in_32_bits
from firmware_model.fields import Array
from firmware_model.learned.state import NETWORK
from firmware_model.port.layout import BUILD, minute_report, second_report, state_record
from firmware_model.saadi.bayes import bayes_class
from firmware_model.settings import SETTINGS
from firmware_model.step import (
    MINUTE_READY,
    SECOND_READY,
    close_second,
    finish,
    take_marks,
    take_samples,
)

_settings = in_flash("patchsqi_settings", SETTINGS)
_network = in_flash("patchsqi_network", NETWORK)
_build = in_flash("patchsqi_build", BUILD)


@kernel
def _post(state: Any, ready: int) -> None:
    state.mailbox.ready |= ready
    if ready & MINUTE_READY:
        state.mailbox.minute_t = state.shared.seconds - 61


@kernel
def _close_if_whole(state: Any) -> None:
    if state.shared.filled == RATE_HZ:
        _post(
            state,
            close_second(state.shared, state.channel[: _build().channels], _settings(), _network()),
        )


@kernel
def _mark(state: Any, mark: int, count: int) -> int:
    if state.mailbox.finished:
        return u32(count)
    taken = take_marks(state.shared, state.channel[: _build().channels], mark, count)
    _close_if_whole(state)
    return u32(taken)


@kernel
def _collect(state: Any, flag: int) -> bool:
    waiting = state.mailbox.ready & flag
    state.mailbox.ready ^= waiting
    return waiting != 0


def c_functions() -> dict[str, Any]:
    """Each C name, with its signature and its function.

    A record argument is a pointer in C. Each is typed for the most channels, which come last in
    it, so one IR serves any count: the build's own is a constant that the optimiser folds in.
    """
    state_type = numba.from_dtype(state_record(MAX_CHANNELS))
    # A bare pointer cannot become an array without Numba's runtime, but a record's field can.
    block_type = numba.from_dtype(np.dtype([("samples", "u2", RATE_HZ * MAX_CHANNELS)], align=True))
    exported = {}

    def export(name: str, result: Any, *arguments: Any) -> Any:
        def add(function: Any) -> None:
            exported[f"patchsqi_{name}"] = result(*arguments), function

        return add

    @export("init", types.void, types.CPointer(u32))
    def _init(state: Array) -> None:
        for word in range(_build().state_words):
            state[word] = 0

    @export("push", u32, state_type, block_type, u32)
    def _push(state: Any, block: Any, count: int) -> int:
        if state.mailbox.finished:
            return count
        taken = take_samples(state.shared, state.channel[: _build().channels], block.samples, count)
        _close_if_whole(state)
        return u32(taken)

    @export("gap", u32, state_type, u32)
    def _gap(state: Any, count: int) -> int:
        return _mark(state, u16(MISSING_MARK), count)

    @export("lead_off", u32, state_type, u32)
    def _lead_off(state: Any, count: int) -> int:
        return _mark(state, u16(LEAD_OFF_MARK), count)

    @export("finish", types.void, state_type)
    def _finish(state: Any) -> None:
        if not state.mailbox.finished:
            _post(
                state,
                finish(state.shared, state.channel[: _build().channels], _settings(), _network()),
            )
            state.mailbox.finished = True

    @export("read_second", u32, state_type, numba.from_dtype(second_report(MAX_CHANNELS)))
    def _read_second(state: Any, report: Any) -> int:
        if not _collect(state, SECOND_READY):
            return 0
        report.t = state.shared.seconds - 2
        for c in range(_build().channels):
            report.channel[c] = state.channel[c].second
        return 1

    @export("read_minute", u32, state_type, numba.from_dtype(minute_report(MAX_CHANNELS)))
    def _read_minute(state: Any, report: Any) -> int:
        if not _collect(state, MINUTE_READY):
            return 0
        report.t = state.mailbox.minute_t
        for c in range(_build().channels):
            report.channel[c] = state.channel[c].saadi.minute
        return 1

    @export("class", u32, state_type)
    def _class(state: Any) -> int:
        return bayes_class(state.shared.totals, _settings())

    return exported


def main() -> None:
    """Print the IR; see `portable_ir.py`."""
    gc.disable()  # the process is short-lived, and this saves it a tenth of its time
    count_in_32_bits()
    sys.stdout.buffer.write(linked_ir(c_functions()).encode())
