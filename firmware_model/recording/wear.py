"""Is the patch on the body? One state for all channels.

Beats put it on. Only a sign of removal takes it off: the device's own lead-off, or the swings of
electrodes being pulled, and then an empty input, which is one with nobody on it. Beats that just
stop never do. A second that could still go either way stays UNCONFIRMED, so that a result can move
an edge back.
"""

from firmware_model.codes import OFF, UNCONFIRMED, WORN, Cause, Level
from firmware_model.compiler import i32, kernel
from firmware_model.learned.features import QRS_FLOOR, SWING_PEAK, Features
from firmware_model.learned.grading import CLEAR_BEATS_SCORE
from firmware_model.records import Second, Status
from firmware_model.state import Wear

# The class of one channel's second. Of several channels, the highest class stands for all.
ABSENT = 0  # no samples came
LEAD_OFF = 1  # the device says that an electrode is off
CONSTANT = 2  # every sample is the same
QUIET = 3  # no beats and little noise
OPEN_INPUT = 4  # hum, a rail, or strong steady noise
NOISE = 5  # noise that hides the beats
FLOATING_INPUT = 6  # strong noise with swings, as from electrodes in the hand
SWING = 7  # a swing that a wearer can make
LARGE_SWING = 8  # one that a wearer seldom makes
FAINT_BEATS = 9
CLEAR_BEATS = 10

# Sizes in sixteenths of an octave, as the features have them. A millivolt is 183.
SWING_SIZE = 208  # 3 mV within a quarter of a second
LARGE_SWING_SIZE = 230  # 8 mV within the second
FLOATING_SIZE = 192  # 1.5 mV in the QRS band, even in the quietest frames
FLOATING_SWING = 24  # swings of three times that mean that the input is still being handled
STUCK_RAILED = 124  # 128ths of a second at a rail
CLEAR_MISCOUNT = 32  # the most that the probability of a miscount may be, in 128ths

# Evidence of beats that puts the patch on. A second of clear beats adds two, and of faint ones one.
EVIDENCE_AT_START, EVIDENCE_AFTER_REMOVAL = 2, 5
REMOVAL_SWINGS_S = 3  # more than a knock or a shock makes
MIN_PUTTING_ON_S, MAX_PUTTING_ON_S = 4, 20  # of large swings, less the calmer seconds since
SETTLING_S = 15  # an empty input is a removal only this soon after the last swing
EMPTY_S, MIN_OFF_S = 5, 3  # of an empty input, and of lead-off, to be sure of a removal
MAX_UNCONFIRMED_S = 25
NOISE_BEFORE_S, NOISE_AFTER_S = 2, 3  # noise this near to the swings belongs to them
WAITING_S = 3  # without a first beat, until the alert
MAX_COUNT = 255


@kernel
def classify_signal(second: Second, features: Features, miscount_probability: int) -> int:
    """The class of a graded second. `features` are read only where it has some."""
    floor, swing = features.bands[QRS_FLOOR], features.bands[SWING_PEAK]
    is_large = swing >= SWING_SIZE and features.span >= LARGE_SWING_SIZE
    if second.level < Level.UNUSABLE:
        if miscount_probability <= CLEAR_MISCOUNT:
            return i32(CLEAR_BEATS if second.score >= CLEAR_BEATS_SCORE else FAINT_BEATS)
        return i32(LARGE_SWING if is_large and second.cause == Cause.MOTION else FAINT_BEATS)
    if second.fault == Cause.MISSING or second.fault == Cause.LEAD_OFF:
        return i32(ABSENT if second.fault == Cause.MISSING else LEAD_OFF)
    if second.fault == Cause.FLAT:
        return i32(QUIET if features.span else CONSTANT)
    if is_stuck_at_rail(second, features):
        return i32(OPEN_INPUT)
    if floor >= FLOATING_SIZE:
        return i32(OPEN_INPUT if swing < floor + FLOATING_SWING else FLOATING_INPUT)
    if second.cause == Cause.MAINS and swing < SWING_SIZE:
        return i32(OPEN_INPUT)
    if is_large or second.fault == Cause.SATURATION:
        return i32(LARGE_SWING)
    if swing >= SWING_SIZE:
        return i32(SWING)
    return i32(QUIET if second.cause == Cause.NO_BEATS or second.cause == Cause.NOT_ECG else NOISE)


@kernel
def is_stuck_at_rail(second: Second, features: Features) -> bool:
    """For a second that has samples."""
    return second.railed >= STUCK_RAILED and features.span == 0


@kernel
def update_wear(
    wear: Wear, signal_class: int, is_railed: bool, unconfirmed_s: int, status: Status
) -> None:
    """Take one second. `is_railed` says that every channel with samples is stuck at a rail."""
    if signal_class == ABSENT:  # a gap tells nothing
        is_unknown = unconfirmed_s > 0 or not (wear.worn or wear.was_off)
        status.confirmed_state = UNCONFIRMED if is_unknown else WORN if wear.worn else OFF
    else:
        if wear.worn:
            _count_removal_swings(wear, signal_class)
        else:
            _count_putting_on_swings(wear, signal_class)
        _count_empty_input(wear, signal_class, is_railed)
        if wear.worn:
            status.confirmed_state = _while_worn(wear, signal_class, unconfirmed_s)
        else:
            status.confirmed_state = _while_not_worn(wear, signal_class)
    status.worn = wear.worn
    is_coming_off = wear.constant_s >= MIN_OFF_S or wear.empty_s >= MIN_OFF_S
    status.provisional_state = WORN if wear.worn and not is_coming_off else OFF
    status.alert = not wear.worn and (wear.was_off or unconfirmed_s + 1 >= WAITING_S)


@kernel
def _one_more(count: int) -> int:
    return i32(min(count + 1, MAX_COUNT))


@kernel
def _count_removal_swings(wear: Wear, signal_class: int) -> None:
    """While worn. Beats, or a long calm, show that the swings were no removal."""
    is_swing = FLOATING_INPUT <= signal_class <= LARGE_SWING
    wear.since_swing_s = 0 if is_swing else _one_more(wear.since_swing_s)
    if signal_class == SWING:  # swings that a wearer can make count only once
        wear.swing_s = max(wear.swing_s, 1)
    elif is_swing:
        wear.swing_s = _one_more(wear.swing_s)
    elif signal_class == CLEAR_BEATS or wear.since_swing_s > SETTLING_S:
        wear.swing_s = 0
    elif signal_class == FAINT_BEATS:
        wear.swing_s >>= 1


@kernel
def _count_putting_on_swings(wear: Wear, signal_class: int) -> None:
    """While not worn. Swings that a wearer can make count against putting on, and so does calm."""
    if FLOATING_INPUT <= signal_class <= LARGE_SWING and signal_class != SWING:
        wear.since_swing_s, wear.swing_s = 0, _one_more(wear.swing_s)
        return
    wear.since_swing_s = _one_more(wear.since_swing_s)
    if wear.swing_s and (signal_class == SWING or wear.since_swing_s > NOISE_AFTER_S):
        wear.swing_s -= 1


@kernel
def _count_empty_input(wear: Wear, signal_class: int, is_railed: bool) -> None:
    # A quiet input may be a silent heart, so it takes more swings to explain than hum does.
    swings_needed_s = 1 if signal_class == OPEN_INPUT else REMOVAL_SWINGS_S
    is_explained = wear.swing_s >= swings_needed_s or not wear.worn
    if signal_class == LEAD_OFF or is_railed or (signal_class <= OPEN_INPUT and is_explained):
        wear.empty_s = _one_more(wear.empty_s)
    elif signal_class != FLOATING_INPUT:
        wear.empty_s = 0 if signal_class >= FAINT_BEATS else wear.empty_s >> 1
    wear.constant_s = _one_more(wear.constant_s) if signal_class == CONSTANT else 0


@kernel
def _while_worn(wear: Wear, signal_class: int, unconfirmed_s: int) -> int:
    """Returns the second's confirmed state."""
    if wear.empty_s >= (MIN_OFF_S if signal_class == LEAD_OFF else EMPTY_S):
        wear.worn, wear.was_off, wear.beat_evidence = False, True, 0
        return i32(OFF)
    wait_s = MAX_UNCONFIRMED_S if wear.swing_s else NOISE_BEFORE_S if signal_class == NOISE else 0
    may_be_removal = unconfirmed_s < wait_s
    # An exactly constant run waits for the end, where it is padding; anywhere else it is a fault.
    return i32(UNCONFIRMED if may_be_removal or wear.empty_s or wear.constant_s else WORN)


@kernel
def _while_not_worn(wear: Wear, signal_class: int) -> int:
    """Returns the second's confirmed state."""
    # Noise at the start is the wearer's own, unless it is an empty input or ends in putting on.
    has_beats = signal_class >= FAINT_BEATS
    was_put_on = has_beats and MIN_PUTTING_ON_S <= wear.swing_s <= MAX_PUTTING_ON_S
    was_empty = wear.empty_s >= (1 if signal_class == LARGE_SWING else MIN_OFF_S)
    if not wear.was_off and (was_put_on or was_empty):
        wear.was_off, wear.beat_evidence = True, 0
        return i32(OFF)
    if has_beats:
        wear.beat_evidence += 2 if signal_class == CLEAR_BEATS else 1
    elif wear.beat_evidence:
        wear.beat_evidence -= 1
    if wear.beat_evidence >= (EVIDENCE_AFTER_REMOVAL if wear.was_off else EVIDENCE_AT_START):
        wear.worn, wear.swing_s = True, 0
        return i32(WORN)
    may_be_on = wear.beat_evidence and wear.since_swing_s > NOISE_AFTER_S
    return i32(OFF if wear.was_off and not may_be_on else UNCONFIRMED)
