"""Is the patch on the body? One state for all channels.

Beats put it on. Only a sign of removal takes it off: the device's own lead-off, or the swings of
electrodes being pulled, and then an input with nobody on it. Beats that just stop never do.
A second that could still go either way stays unsettled, so that a result can move an edge back.
"""

from firmware_model.codes import Cause, Level
from firmware_model.compiler import i32, kernel
from firmware_model.learned.bands import QRS_FLOOR, SWAY_PEAK
from firmware_model.learned.grading import PLAIN_SCORE
from firmware_model.learned.state import Traits
from firmware_model.recording.state import OFF, UNSETTLED, WORN, Status, Wear
from firmware_model.records import Second

# What one channel's second looks like. Of several channels, the highest speaks for all.
ABSENT, LEAD_OFF, CONSTANT, QUIET, OPEN, NOISE, CHURN, SWING, WRENCH = range(9)
FAINT_BEATS, PLAIN_BEATS = 9, 10

# Sizes in sixteenths of an octave, as the traits have them. A millivolt is 183.
SWING_SIZE = 208  # 3 mV within a quarter of a second
WRENCH_SIZE = 230  # 8 mV within the second, which a wearer's own motion seldom makes
FLOATING_SIZE = 192  # bends of 1.5 mV even in the quietest frames
FLOATING_SWAY = 24  # and swings of under three times that; with more, it may still be handled
STUCK = 124  # 128ths of a second at a rail
PLAIN_DOUBT = 32  # in 128ths

SURE_AT_FIRST, SURE_AGAIN = 2, 5  # a plain second counts two, and a faint one one
SWINGS_OF_HANDLING = 3  # more than a knock or a shock
FEWEST_WRENCHES, MOST_WRENCHES = 4, 20  # of putting on, less the calmer seconds since
SETTLING_S = 15  # from the last swing, within which an empty input is its sequel
EMPTY_S, SHORTEST_OFF_S = 5, 3
MOST_UNSETTLED_S = 25
FIRST_TUG_S, LAST_TUG_S = 2, 3  # of noise on each side of the swings, which goes with them
WAITING_S = 3


@kernel
def look_of(second: Second, traits: Traits, doubt: int) -> int:
    """What a graded second says of wear. `traits` are read only where it has some."""
    floor, sway = traits.bands[QRS_FLOOR], traits.bands[SWAY_PEAK]
    is_wrench = sway >= SWING_SIZE and traits.span >= WRENCH_SIZE
    if second.level < Level.UNUSABLE:
        if doubt <= PLAIN_DOUBT:
            return i32(PLAIN_BEATS if second.score >= PLAIN_SCORE else FAINT_BEATS)
        return i32(WRENCH if is_wrench and second.cause == Cause.MOTION else FAINT_BEATS)
    if second.fault == Cause.MISSING or second.fault == Cause.LEAD_OFF:
        return i32(ABSENT if second.fault == Cause.MISSING else LEAD_OFF)
    if second.fault == Cause.FLAT:
        return i32(QUIET if traits.span else CONSTANT)
    if is_stuck(second, traits):
        return i32(OPEN)
    if floor >= FLOATING_SIZE:
        return i32(OPEN if sway < floor + FLOATING_SWAY else CHURN)
    if second.cause == Cause.MAINS and sway < SWING_SIZE:
        return i32(OPEN)
    if is_wrench or second.fault == Cause.SATURATION:
        return i32(WRENCH)
    if sway >= SWING_SIZE:
        return i32(SWING)
    return i32(QUIET if second.cause == Cause.NO_BEATS or second.cause == Cause.NOT_ECG else NOISE)


@kernel
def is_stuck(second: Second, traits: Traits) -> bool:
    """Whether a second that has samples stays at a rail."""
    return second.railed >= STUCK and traits.span == 0


@kernel
def follow_wear(wear: Wear, look: int, is_railed: bool, unsettled_s: int, status: Status) -> None:
    """Take one second. `is_railed` says that every channel with samples is stuck at a rail."""
    if look == ABSENT:  # a gap tells nothing
        is_open = unsettled_s > 0 or not (wear.was_worn or wear.was_off)
        status.settles = UNSETTLED if is_open else WORN if wear.worn else OFF
    else:
        _count(wear, look, is_railed)
        if wear.worn:
            status.settles = _while_worn(wear, look, unsettled_s)
        else:
            status.settles = _while_not_worn(wear, look)
    status.worn = wear.worn
    is_leaving = wear.constant >= SHORTEST_OFF_S or wear.empty >= SHORTEST_OFF_S
    status.leaning = WORN if wear.worn and not is_leaving else OFF
    status.alert = not wear.worn and (wear.was_off or unsettled_s + 1 >= WAITING_S)


@kernel
def _count(wear: Wear, look: int, is_railed: bool) -> None:
    is_swing = CHURN <= look <= WRENCH and (look != SWING or wear.worn != 0)
    wear.calm = 0 if is_swing else min(wear.calm + 1, 255)
    if is_swing:  # swings that a wearer can make count only once
        wear.swings = max(wear.swings, 1) if look == SWING else min(wear.swings + 1, 255)
    elif not wear.worn:
        wear.swings -= wear.swings > 0 and (look == SWING or wear.calm > LAST_TUG_S)
    elif look == PLAIN_BEATS or wear.calm > SETTLING_S:
        wear.swings = 0
    elif look == FAINT_BEATS:
        wear.swings >>= 1
    # A quiet input may be a silent heart, so it takes more swings to explain than hum does.
    is_sequel = wear.swings >= (1 if look == OPEN else SWINGS_OF_HANDLING) or not wear.worn
    if look == LEAD_OFF or is_railed or (look <= OPEN and is_sequel):
        wear.empty = min(wear.empty + 1, 255)
    elif look != CHURN:
        wear.empty = 0 if look >= FAINT_BEATS else wear.empty >> 1
    wear.constant = min(wear.constant + 1, 255) if look == CONSTANT else 0


@kernel
def _while_worn(wear: Wear, look: int, unsettled_s: int) -> int:
    if wear.empty >= (SHORTEST_OFF_S if look == LEAD_OFF else EMPTY_S):
        wear.worn, wear.was_off, wear.beating = False, True, 0
        return i32(OFF)
    # An exactly constant run waits for the end, where it is padding; anywhere else it is a fault.
    patience_s = MOST_UNSETTLED_S if wear.swings else FIRST_TUG_S if look == NOISE else 0
    is_in_doubt = unsettled_s < patience_s
    return i32(UNSETTLED if is_in_doubt or wear.empty or wear.constant else WORN)


@kernel
def _while_not_worn(wear: Wear, look: int) -> int:
    # Noise at the start is the wearer's own, unless it is an empty input or ends in putting on.
    was_put_on = look >= FAINT_BEATS and FEWEST_WRENCHES <= wear.swings <= MOST_WRENCHES
    was_empty = wear.empty >= (1 if look == WRENCH else SHORTEST_OFF_S)
    if not wear.was_off and (was_put_on or was_empty):
        wear.was_off, wear.beating = True, 0
        return i32(OFF)
    if look >= FAINT_BEATS:
        wear.beating += 2 if look == PLAIN_BEATS else 1
    elif wear.beating:
        wear.beating -= 1
    if wear.beating >= (SURE_AGAIN if wear.was_off else SURE_AT_FIRST):
        wear.worn, wear.was_worn, wear.swings = True, True, 0
        return i32(WORN)
    may_be_on = wear.beating and wear.calm > LAST_TUG_S
    return i32(OFF if wear.was_off and not may_be_on else UNSETTLED)
