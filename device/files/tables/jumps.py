"""The compiled loop that tells lost samples from late time stamps.

A stamp made on arrival can be late but never early, so the earliest stamps trace the true
schedule. After a delay they return to it. After a loss they stay behind, by the time lost.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.compiled import compiled

# How long a stalled link may take to catch up.
HORIZON_S = 20
# A step back of more than this is the clock being set.
RESET_S = 1.0

# `older` and `newer` are when the next row is due, by the earliest stamps of two windows.
STATE = np.dtype(
    [(name, "f8") for name in ("previous", "older", "newer", "first", "reset_s")]
    + [(name, "i8") for name in ("unstamped", "age", "resets")]
)


def new_state() -> NDArray[Any]:
    """The state before the first row."""
    state = np.zeros(1, STATE)
    state["previous"] = np.nan
    return state


@compiled
def find_jumps(
    times_s: NDArray[np.float64],
    period_s: float,
    tolerance_s: float,
    burst_s: float,
    window: int,
    packet: int,
    states: NDArray[Any],
    lost: NDArray[np.float64],
) -> None:
    """Set `lost` to the samples missing before each row. `times_s` runs further, to look ahead."""
    state = states[0]
    previous, older, newer = state.previous, state.older, state.newer
    unstamped, age = state.unstamped, state.age
    for row in range(len(lost)):
        older, newer, unstamped, age = older + period_s, newer + period_s, unstamped + 1, age + 1
        now = times_s[row]
        if np.isnan(now):
            continue
        if np.isnan(previous):
            previous = older = newer = state.first = now
            state.first -= (unstamped - 1) * period_s
        due = min(older, newer)
        late_s = now - previous - unstamped * period_s
        if now < previous - tolerance_s and now < due - tolerance_s:
            if row + 1 == len(times_s) or times_s[row + 1] >= due - tolerance_s:
                continue  # one garbled stamp
            if now < due - RESET_S:
                state.resets += 1
                state.reset_s += due - now
        elif late_s > period_s / 2 and now - due > tolerance_s:
            earliest, ahead, settled = now, 0, False
            while not settled and earliest - due > tolerance_s and row + ahead + 1 < len(times_s):
                ahead += 1
                implied = times_s[row + ahead] - ahead * period_s
                if implied < due - max(RESET_S, tolerance_s):
                    break
                if implied < earliest:
                    earliest = implied
                catching_up = implied < now - 0.1 * ahead * period_s
                settled = ahead >= window and (not catching_up or ahead * period_s >= HORIZON_S)
            # With too few rows to judge by, only a pause longer than the usual ones counts.
            sure = settled or (ahead > 0 and late_s + period_s > burst_s + tolerance_s)
            if sure and earliest - due > tolerance_s:
                lost[row] = np.rint(min(earliest - due, late_s) / period_s / packet) * packet
                older = newer = due + lost[row] * period_s
        if age > window:
            older, newer, age = newer, now, 0
        newer = min(newer, now)
        previous, unstamped = now, 0
    state.previous, state.older, state.newer = previous, older, newer
    state.unstamped, state.age = unstamped, age
