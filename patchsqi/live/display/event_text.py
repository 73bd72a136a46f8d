"""Events in words, for plain lines and for the log of the live view and the page."""

from firmware_model.codes import Cause
from patchsqi.wording.phrases import counted
from patchsqi.wording.terminal import printable
from stream.advice import CAUSE_WORDS
from stream.events import Alert, Event, Gap, Hour, Link, Minute, Second

# A second is graded this long after it began, so nothing can be said sooner.
DELAY_S = 2


def clock(seconds: float) -> str:
    """As in 1:02:03."""
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def stamped(now: float, text: str) -> str:
    """A line of a log."""
    return f"{clock(now)}  {text}"


def describe(event: Event, now: float, names: tuple[str, ...], method: str) -> str | None:
    """An event as it is told at `now`; None for one that is not worth a line."""
    match event:
        case Second(worn=False):
            text = "not worn"
        case Second():
            grades = zip(names, event.score, event.level, event.cause, strict=True)
            text = "  ".join(
                f"{name} {score:3} {level!s:<4}"
                + (f" ({CAUSE_WORDS[cause]})" if cause not in (Cause.NONE, Cause.MISSING) else "")
                for name, score, level, cause in grades
            )
            text += f"  {event.heart_rate:.0f} bpm" if event.heart_rate else ""
        case Alert():
            since = f" (since {clock(event.t)})" if now - event.t > DELAY_S else ""
            ending = "Recovered" if event.kind == "link" else "Cleared"
            text = f"{'ALERT' if event.active else ending}: {event.message}{since}"
        case Link() if event.state != "lost":  # whose alert says the same
            text = event.message
        case Gap():
            text = f"Gap of {counted(event.samples, 'sample')} from {clock(event.t)}."
        case Minute() if event.verdict and method == "epatch":
            text = f"Bayes class so far: {event.verdict}."
        case Hour():
            text = f"The last hour was {event.verdict}. {event.reason}"
        case _:
            return None
    return printable(text).rstrip()
