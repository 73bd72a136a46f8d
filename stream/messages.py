"""The words that every view shares: causes, advice to the wearer, alerts and lengths of time."""

from firmware_model.codes import Cause

CAUSE_WORDS = {
    Cause.NONE: "no fault",
    Cause.SATURATION: "saturation",
    Cause.FLAT: "a flat line",
    Cause.LEAD_OFF: "an electrode off",
    Cause.BASELINE: "baseline wander",
    Cause.MOTION: "electrode motion",
    Cause.MUSCLE: "muscle noise",
    Cause.MAINS: "mains hum",
    Cause.NO_BEATS: "no heartbeat found",
    Cause.MISSING: "missing data",
    Cause.NO_CONTACT: "no contact",
    Cause.NOT_ECG: "a signal that is no ECG",
}

# One line that a wearer can act on.
ADVICE = {
    Cause.NONE: "Nothing to do.",
    Cause.SATURATION: "Press each electrode down; replace any that is dry or lifting.",
    Cause.FLAT: "Check that the sensor is on the skin and its leads are plugged in.",
    Cause.LEAD_OFF: "Put the loose electrode back on clean, dry skin.",
    Cause.BASELINE: "Breathe calmly, and press the electrodes flat on dry skin.",
    Cause.MOTION: "Keep still for a moment, and tape down the patch and its cables.",
    Cause.MUSCLE: "Relax your arms and shoulders, and keep warm.",
    Cause.MAINS: "Unplug chargers, move away from power cables, and press the electrodes down.",
    Cause.NO_BEATS: "Check the wearer first; if they are well, check the electrodes.",
    Cause.MISSING: "Bring the sensor closer, and check its cable and battery.",
    Cause.NO_CONTACT: "Press this lead's electrodes onto the skin, and check its wire.",
    Cause.NOT_ECG: "Check that this channel is an ECG lead; if it is, check the wearer.",
}

WAITING_FOR_BEATS = "Waiting for a heartbeat; if the patch is on, check the wearer."
PATCH_IS_OFF = "The patch seems to be off; if it is on, check the wearer."
PATCH_IS_ON = "The patch is on."


def duration(seconds: float) -> str:
    """The two largest units, as in "45 s", "2 min 5 s" or "19 h 30 min". Never rounded up."""
    minutes, second = divmod(int(seconds), 60)
    hours, minute = divmod(minutes, 60)
    if hours:
        return f"{hours} h {minute} min" if minute else f"{hours} h"
    if minutes:
        return f"{minute} min {second} s" if second else f"{minute} min"
    return f"{second} s"
