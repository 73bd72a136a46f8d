"""Events as lines of text, for plain output and for the logs of the terminal view and the page."""

from firmware_model.codes import Cause
from patchsqi.wording.phrases import counted
from patchsqi.wording.terminal import printable
from stream.events import Alert, Event, Gap, Hour, Link, Minute, Second
from stream.messages import CAUSE_WORDS

# A second is graded this long after it began. An alert that is older says when it started.
GRADING_DELAY_S = 2


def format_clock(seconds: float) -> str:
    """A time since the start, as in 1:02:03."""
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def log_line(now_s: float, text: str) -> str:
    """The text with its time in front."""
    return f"{format_clock(now_s)}  {text}"


def describe_event(event: Event, now_s: float, names: tuple[str, ...], method: str) -> str | None:
    """The text for an event that is logged at `now_s`, or None if it is not worth a line."""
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
            since = f" (since {format_clock(event.t)})" if now_s - event.t > GRADING_DELAY_S else ""
            ending = "Recovered" if event.kind == "link" else "Cleared"
            text = f"{'ALERT' if event.active else ending}: {event.message}{since}"
        case Link() if event.state != "lost":  # a loss is told by its alert
            text = event.message
        case Gap():
            text = f"Gap of {counted(event.samples, 'sample')} from {format_clock(event.t)}."
        case Minute() if event.verdict and method == "epatch":
            text = f"Bayes class so far: {event.verdict}."
        case Hour():
            text = f"The last hour was {event.verdict}. {event.reason}"
        case _:
            return None
    return printable(text).rstrip()
