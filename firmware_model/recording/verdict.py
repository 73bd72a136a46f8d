"""Clean or noisy, for a strip of seconds or for weeks. Missing and off-body time is left out.

A long recording is as good as its worst channel. A strip is read across its leads from a few beats,
so it may have one noisy lead, but not a dead one. Counts stay under 2^23 for 90 days.
"""

from firmware_model.codes import Cause, Level
from firmware_model.compiler import kernel
from firmware_model.fields import Array
from firmware_model.recording.state import OFF, UNSETTLED, Account
from firmware_model.records import Second

STRIP_UNDER_S = 60
LOST_PERCENT = 10
STRIP_LOST_PERCENT = 20  # of all its channels' seconds
STRIP_DEAD_PERCENT = 40  # of one channel's
DROWNED_SCORE = 12  # up to here a second is dead: flat, railed, or all noise
WORN_PERCENT, WORN_ENOUGH_S, WORN_AT_LEAST_S = 25, 3600, 10

# Why a recording is noisy.
PASSED, NEVER_WORN, HARDLY_WORN, TOO_MUCH_LOST = 0, 1, 2, 3


@kernel
def count_second(settled: Account, waiting: Account, second: Second, settles: int) -> None:
    """Add a channel's second to those that wait, and settle them all if wear has."""
    is_unusable = second.level == Level.UNUSABLE
    waiting.graded += second.cause != Cause.MISSING
    waiting.unusable += is_unusable
    waiting.dead += is_unusable and second.score <= DROWNED_SCORE
    if settles == UNSETTLED:
        return
    if settles != OFF:
        settled.graded += waiting.graded
        settled.unusable += waiting.unusable
        settled.dead += waiting.dead
    waiting.graded = waiting.unusable = waiting.dead = 0


@kernel
def failing(channels: Array, with_waiting: int, worn_s: int, length_s: int) -> int:
    """PASSED, or why not. With `with_waiting` 1, the unsettled seconds count as worn.

    This calls no other kernel, so that the host can also run it on another method's grades.
    """
    if not worn_s:
        return NEVER_WORN
    is_brief = 100 * worn_s < WORN_PERCENT * length_s and worn_s < WORN_ENOUGH_S
    if is_brief or worn_s < min(length_s, WORN_AT_LEAST_S):
        return HARDLY_WORN
    longest = all_graded = all_unusable = 0
    has_lost = has_dead = False
    for channel in channels:
        graded = channel.settled.graded + with_waiting * channel.waiting.graded
        unusable = channel.settled.unusable + with_waiting * channel.waiting.unusable
        dead = channel.settled.dead + with_waiting * channel.waiting.dead
        has_lost = has_lost or 100 * unusable > LOST_PERCENT * graded
        has_dead = has_dead or 100 * dead > STRIP_DEAD_PERCENT * graded
        longest = max(longest, graded)
        all_graded, all_unusable = all_graded + graded, all_unusable + unusable
    if longest < STRIP_UNDER_S:
        has_lost = has_dead or 100 * all_unusable > STRIP_LOST_PERCENT * all_graded
    return TOO_MUCH_LOST if has_lost else PASSED
