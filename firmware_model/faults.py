"""Plain rules for the seconds that need no model. They hold for every method."""

from firmware_model.codes import RATE_HZ, Cause, Level
from firmware_model.compiler import kernel
from firmware_model.records import Second

QUARTER = RATE_HZ // 4
FLAT_COUNTS = 1  # anything livelier may be asystole


@kernel
def absence(present: int, lead_off: int) -> int:
    """MISSING or LEAD_OFF where over a quarter of the second has no reading, else NONE."""
    absent = RATE_HZ - present
    if absent <= QUARTER:
        return Cause.NONE.value
    return (
        Cause.MISSING.value if absent - lead_off > QUARTER or not lead_off else Cause.LEAD_OFF.value
    )


@kernel
def signal_fault(railed: int, span: int) -> int:
    """SATURATION for over a quarter of the second at a rail, FLAT for no movement, else NONE."""
    if railed > QUARTER:
        return Cause.SATURATION.value
    return Cause.FLAT.value if span <= FLAT_COUNTS else Cause.NONE.value


@kernel
def apply_fault(second: Second) -> None:
    """Grade a second by its fault alone, for every method."""
    level = Level.MISSING if second.fault == Cause.MISSING else Level.UNUSABLE
    second.score = second.activity_score = 0
    second.level = second.activity_level = level
    second.cause = second.activity_cause = second.fault
