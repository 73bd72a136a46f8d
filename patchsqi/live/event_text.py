"""Events in words, for plain lines and for the live view's log."""

from firmware_model.codes import Cause
from patchsqi.wording.phrases import counted
from patchsqi.wording.terminal import printable
from stream.advice import CAUSE_WORDS
from stream.events import Alert, Event, Gap, Hour, Link, Minute, Second


def clock(seconds: float) -> str:
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def describe(event: Event, names: tuple[str, ...]) -> str | None:
    """One line that begins with the event's time; None for one that is not worth a line."""
    match event:
        case Second():
            grades = zip(names, event.score, event.level, event.cause, strict=True)
            text = "  ".join(
                f"{name} {score:3} {level!s:<4}"
                + (f" ({CAUSE_WORDS[cause]})" if cause not in (Cause.NONE, Cause.MISSING) else "")
                for name, score, level, cause in grades
            )
        case Alert():
            text = f"{'ALERT' if event.active else 'Recovered'}: {event.message}"
        case Link() if event.state != "lost":  # whose alert says the same
            text = event.message
        case Gap():
            text = f"Gap of {counted(event.samples, 'sample')}."
        case Minute() if event.verdict:
            return f"{clock(event.t + 60)}  Bayes class so far: {event.verdict}."
        case Hour():
            return f"{clock(event.t + 3600)}  The last hour was {event.verdict}. " + printable(
                event.reason
            )
        case _:
            return None
    return f"{clock(event.t)}  {printable(text).rstrip()}"
