"""The text that the commands, the live views and the report share, so that all say the same.

First come lengths of time, shares and counts. Then a summary, whole for a terminal 80 columns wide
and in phrases for the report. Last, a live session's events as the lines of a log.
"""

import textwrap
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import PurePath

from device.spans import NO_DATE
from firmware_model.codes import Cause, Level
from patchsqi.terminal import display_width, fit_to_width, printable, widest
from stream.events import Alert, EpatchFeatures, Event, Gap, Hour, Link, Minute, Second, Summary
from stream.messages import CAUSE_WORDS, duration

MINUTE_S, HOUR_S, DAY_S = 60, 3600, 86_400
WIDTH = 80
NAME_WIDTH = 24
MAX_CHANNELS_NAMED = 3
MAX_BREAKS_NAMED = 2
# A second is graded this long after it began. An alert that is older says when it started.
GRADING_DELAY_S = 2


def elapsed(seconds: int) -> str:
    """As in "2 h 5 s". Unlike `duration` it keeps the seconds, so that it can name a place."""
    parts = (
        (seconds // HOUR_S, "h"),
        (seconds % HOUR_S // MINUTE_S, "min"),
        (seconds % MINUTE_S, "s"),
    )
    return " ".join(f"{count} {unit}" for count, unit in parts if count) or "0"


def format_clock(seconds: float) -> str:
    """A time since the start, as in 1:02:03."""
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def percent(share: float) -> str:
    """A share from 0 to 1. "0%" and "100%" are kept for none at all and for all."""
    if 0 < share < 0.01:
        return "<1%"
    if 0.99 < share < 1:
        return ">99%"
    return f"{share:.0%}"


def counted(count: int, noun: str) -> str:
    """As in "1 channel" or "1,200 samples"."""
    return f"{count} {noun}" if count == 1 else f"{count:,} {noun}s"


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, this leaves the rest of the text as it is."""
    return text[:1].upper() + text[1:]


def format_summary(summary: Summary) -> str:
    """The verdict and why, what to do, and then the facts. Notices are left out."""
    parts = [
        _verdict_lines(summary),
        _time_lost_lines(summary),
        _fact_lines(summary),
        _channel_lines(summary),
    ]
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def shareable_name(summary: Summary) -> str:
    """The source's name without the folders of an absolute path, for a page that is sent on."""
    source = summary.source or "Recording"
    return PurePath(source).name if PurePath(source).is_absolute() else source


def off_body_phrase(summary: Summary) -> str:
    """As in "the first 5 min, 9 min starting at 22:10:00 and the last 2 h", or empty."""
    off = summary.off_body
    between = [span for span in off.spans if span[0] > 0 and span[1] < summary.seconds]
    parts = [
        f"{duration(end - start)} starting at {_moment(summary, start)}" for start, end in between
    ]
    if len(between) > MAX_BREAKS_NAMED:
        total = summary.seconds - summary.worn_seconds - off.lead_in - off.tail
        parts = [f"{duration(total)} in several breaks"]
    if off.lead_in:
        parts.insert(0, f"the first {duration(off.lead_in)}")
    if off.tail:
        parts.append(f"the last {duration(off.tail)}")
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _moment(summary: Summary, second: int) -> str:
    if not summary.start:
        return elapsed(second)
    time = datetime.fromisoformat(summary.start) + timedelta(seconds=second)
    return _timestamp(time) if summary.seconds > DAY_S else f"{time:%H:%M:%S}"


def _timestamp(time: datetime) -> str:
    day = f"{time:%Y-%m-%d}" if time.year > NO_DATE.year else ""
    return f"{day} {time:%H:%M:%S}".lstrip()


def bayes_phrase(epatch: EpatchFeatures) -> str:
    """The ePatch class with its three features."""
    if epatch.verdict is None:
        return "none, since it needs a whole minute of signal"
    features = (("F1", epatch.f1), ("F2", epatch.f2), ("F3", epatch.f3))
    values = ", ".join(f"{name} {value:.2g}" for name, value in features if value is not None)
    return f"{epatch.verdict} ({values})"


def _wrapped(text: str, label: str = "") -> list[str]:
    """Lines that follow `label`. Text with double-width characters gets half as many a line."""
    text = printable(text)
    width = WIDTH if display_width(text) <= len(text) else (WIDTH + len(label)) // 2
    indent = " " * len(label)
    return textwrap.wrap(
        text, width, initial_indent=label, subsequent_indent=indent, break_on_hyphens=False
    )


def _verdict_lines(summary: Summary) -> list[str]:
    name = fit_to_width(summary.source or "Recording", WIDTH - len(": clean")).rstrip()
    return [f"{name}: {summary.verdict}", *_wrapped(summary.reason, "  ")]


def _fact_lines(summary: Summary) -> list[str]:
    recorded = duration(summary.seconds)
    if summary.start:
        recorded += f" from {_timestamp(datetime.fromisoformat(summary.start))}"
    facts = {
        "Recorded": f"{recorded}, {counted(len(summary.channels), 'channel')} "
        f"at {summary.rate:g} Hz",
        "Not worn": off_body_phrase(summary),
        "Heart rate": f"{summary.heart_rate:.0f} a minute on average" if summary.heart_rate else "",
        "Missing": counted(summary.missing_samples, "sample") if summary.missing_samples else "",
    }
    if summary.method != "patch":
        facts["Method"] = f"{summary.method}, with the {summary.profile} profile"
    if summary.method == "epatch":
        facts["Bayes class"] = bayes_phrase(summary.epatch)
    return [line for label, fact in facts.items() for line in _wrapped(fact, f"  {label:<13}")]


def _channel_lines(summary: Summary) -> list[str]:
    if not summary.seconds:
        return []
    width = min(widest(["Channel", *summary.channels]), NAME_WIDTH)
    headings = "".join(f"{capitalised(str(level)):>9}" for level in Level)
    lines = [f"  {'Channel':<{width}}{headings}{'Usable time':>16}"]
    for channel, name in enumerate(summary.channels):
        shares = "".join(f"{percent(share):>9}" for share in _worn_shares(summary, channel))
        usable = duration(summary.usable_seconds[channel])
        lines.append(f"  {fit_to_width(name, width)}{shares}{usable:>16}")
    if 0 < summary.worn_seconds < summary.seconds:
        lines.append(f"  The shares are of the {duration(summary.worn_seconds)} worn.")
    return lines


def _worn_shares(summary: Summary, channel: int) -> list[float]:
    """Each level's share of the time worn. The summary's own shares are of all the time."""
    usable, total = summary.usable_seconds[channel], summary.worn_seconds or summary.seconds
    good = min(round(summary.share[str(Level.GOOD)][channel] * summary.seconds), usable)
    lost = summary.lost_seconds.get(str(Cause.MISSING))
    missing = lost[channel] if lost else 0
    return [n / total for n in (good, usable - good, total - usable - missing, missing)]


def loss_phrase(seconds: tuple[int, ...], names: tuple[str, ...]) -> str:
    """Where one cause cost time, as in "4 min on V1, 2 s on V2". The costliest channel leads."""
    if len(set(seconds)) == 1:
        return duration(seconds[0]) + (" on every channel" if len(seconds) > 1 else "")
    affected = sorted((c for c, lost in enumerate(seconds) if lost), key=lambda c: -seconds[c])
    phrase = ", ".join(
        f"{duration(seconds[c])} on {names[c]}" for c in affected[:MAX_CHANNELS_NAMED]
    )
    others = len(affected) - MAX_CHANNELS_NAMED
    return f"{phrase}, and time on {counted(others, 'more channel')}" if others > 0 else phrase


def losses(summary: Summary) -> Iterator[tuple[Cause, str, str, str]]:
    """Each cause that cost time, the costliest first, with its name, its cost and its advice."""
    for key, advice in summary.advice.items():
        cause, cost = Cause[key.upper()], loss_phrase(summary.lost_seconds[key], summary.channels)
        yield cause, capitalised(CAUSE_WORDS[cause]), cost, advice


def _time_lost_lines(summary: Summary) -> list[str]:
    lines = []
    for _, name, cost, advice in losses(summary):
        lines += _wrapped(cost, f"  {name}: ") + _wrapped(advice, "    ")
    return ["Time lost", *lines] if lines else []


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
