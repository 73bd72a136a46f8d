"""Clean or noisy, for a strip of seconds or for weeks. Missing and off-body time is left out.

A long recording is as good as its worst channel. A strip is read across its leads from a few beats,
so it may have one noisy lead, but not a dead one. Counts stay under 2^23 for 90 days.
"""

from firmware_model.codes import CLEAN, NOISY, OFF, UNCONFIRMED, WORN, Cause, Level
from firmware_model.compiler import i32, kernel
from firmware_model.fields import Array
from firmware_model.state import Channel, Shared

STRIP_UNDER_S = 60
LOST_PERCENT = 10
STRIP_LOST_PERCENT = 20  # of all its channels' seconds
STRIP_DEAD_PERCENT = 40  # of one channel's
DEAD_SCORE = 12  # up to here a second is dead: flat, railed, or all noise
WORN_PERCENT, WORN_ENOUGH_S, WORN_AT_LEAST_S = 25, 3600, 10

# Why a recording is noisy.
PASSED, NEVER_WORN, HARDLY_WORN, TOO_MUCH_LOST = 0, 1, 2, 3


@kernel
def count_second(shared: Shared, channels: Array) -> None:
    """Count the reported second. It waits among the unconfirmed until its wear state is known."""
    for channel in channels:
        _count_grade(channel, shared.status.confirmed_state)
    count_wear_time(shared, i32(1))


@kernel
def _count_grade(channel: Channel, wear_state: int) -> None:
    second, confirmed, unconfirmed = channel.second, channel.confirmed, channel.unconfirmed
    is_unusable = second.level == Level.UNUSABLE
    unconfirmed.graded += second.cause != Cause.MISSING
    unconfirmed.unusable += is_unusable
    unconfirmed.dead += is_unusable and second.score <= DEAD_SCORE
    if wear_state == UNCONFIRMED:
        return
    if wear_state != OFF:
        confirmed.graded += unconfirmed.graded
        confirmed.unusable += unconfirmed.unusable
        confirmed.dead += unconfirmed.dead
    unconfirmed.graded = unconfirmed.unusable = unconfirmed.dead = 0


@kernel
def count_wear_time(shared: Shared, seconds: int) -> None:
    """Count `seconds` that all have the wear state of `shared.status`."""
    wear_time = shared.wear_time
    wear_time.unconfirmed_s += seconds
    if shared.status.confirmed_state != UNCONFIRMED:
        wear_time.worn_s += 0 if shared.status.confirmed_state == OFF else wear_time.unconfirmed_s
        wear_time.unconfirmed_s = 0


@kernel
def verdict(shared: Shared, channels: Array) -> int:
    """CLEAN or NOISY, for the seconds reported so far."""
    return i32(CLEAN if verdict_reason(shared, channels) == PASSED else NOISY)


@kernel
def verdict_reason(shared: Shared, channels: Array) -> int:
    """PASSED, or why the seconds reported so far are noisy."""
    if_worn = i32(shared.status.provisional_state == WORN)  # 1 where the unconfirmed seconds count
    worn_s = i32(shared.wear_time.worn_s + if_worn * shared.wear_time.unconfirmed_s)
    length_s = max(i32(shared.seconds - 1), i32(0))
    if not worn_s:
        return NEVER_WORN
    is_brief = 100 * worn_s < WORN_PERCENT * length_s and worn_s < WORN_ENOUGH_S
    if is_brief or worn_s < min(length_s, WORN_AT_LEAST_S):
        return HARDLY_WORN
    longest = all_graded = all_unusable = 0
    has_lost = has_dead = False
    for channel in channels:
        graded = channel.confirmed.graded + if_worn * channel.unconfirmed.graded
        unusable = channel.confirmed.unusable + if_worn * channel.unconfirmed.unusable
        dead = channel.confirmed.dead + if_worn * channel.unconfirmed.dead
        has_lost = has_lost or 100 * unusable > LOST_PERCENT * graded
        has_dead = has_dead or 100 * dead > STRIP_DEAD_PERCENT * graded
        longest = max(longest, graded)
        all_graded, all_unusable = all_graded + graded, all_unusable + unusable
    if longest < STRIP_UNDER_S:
        has_lost = has_dead or 100 * all_unusable > STRIP_LOST_PERCENT * all_graded
    return TOO_MUCH_LOST if has_lost else PASSED
