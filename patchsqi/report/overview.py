"""The top of the page, which is all that many will read: the verdict, usable time and causes."""

from pathlib import PurePath

import numpy as np
from numpy.typing import NDArray

from device.spans import NO_DATE
from firmware_model.codes import Level
from firmware_model.recording.verdict import WORN_ENOUGH_S, WORN_PERCENT
from patchsqi.findings.graded import Graded
from patchsqi.findings.stretches import true_runs
from patchsqi.report.clock import Clock
from patchsqi.report.excerpts import pauses
from patchsqi.report.markup import Html, joined, section, table, tag
from patchsqi.report.shades import CAUSE_SHADES
from patchsqi.wording.phrases import counted, duration, percent
from patchsqi.wording.summary import losses, off_body_phrase

MOSTLY = 0.5
SIGNS = {"clean": "✓", "noisy": "✕", "silent": "!"}


def shown_name(result: Graded) -> str:
    """The page gets sent on, so it leaves out the folders of an absolute path."""
    source = result.summary.source or "Recording"
    return PurePath(source).name if PurePath(source).is_absolute() else source


def extent(result: Graded) -> str:
    """The recording's length, start and number of channels."""
    facts = f"{duration(result.summary.seconds)} recorded"
    if start := result.start:
        day = "" if start.date() == NO_DATE else f"{start:%A} {start.day} {start:%B %Y}, "
        facts += f" from {day}{start:%H:%M %Z}".rstrip()
    return f"{facts} · {counted(len(result.channels), 'channel')}"


def title(result: Graded) -> Html:
    """The page's heading."""
    kind = tag("p.kind", "ECG signal quality")
    return tag("header.title", kind, tag("h1", shown_name(result)), tag("p.note", extent(result)))


def headline(result: Graded) -> tuple[str, str]:
    """A key of SIGNS, and the verdict in a few words that blame noise only where there is noise."""
    missing = min(result.summary.share[str(Level.MISSING)])
    if result.verdict == "clean":
        if missing > MOSTLY:
            return "clean", "Clean where recorded, but most is missing"
        return "clean", "Clean: good enough to read"
    if missing == 1 or not result.summary.seconds:
        return "noisy", "Not readable: there is no signal to grade"
    unusable = np.count_nonzero((result.level == Level.UNUSABLE).any(axis=1) & result.worn)
    if not result.worn.any() or pauses(result).sum() > MOSTLY * unusable:
        return "silent", "Not readable: no heartbeat found"
    worn_s = result.summary.worn_seconds
    if worn_s < min(WORN_ENOUGH_S, WORN_PERCENT / 100 * result.summary.seconds):
        return "noisy", "Not enough to judge: hardly worn"
    return "noisy", "Noisy: not good enough as a whole"


def verdict(result: Graded) -> Html:
    """The banner."""
    style, words = headline(result)
    return tag(
        f"div.banner.{style}",
        tag("span.sign", SIGNS[style], aria_hidden="true"),
        tag("div", tag("h2", words), tag("p", result.reason)),
        id="verdict",
    )


def pause_warning(result: Graded, clock: Clock) -> Html | None:
    """Said under any verdict, because a clean recording can hold a pause."""
    silent = pauses(result)
    if not silent.any():
        return None
    length, begins = _longest(silent, clock)
    return joined(
        tag("b", f"▼ No heartbeat was found for {duration(silent.sum())} in all."),
        f" The longest stretch lasts {length} and {begins}. This may be the heart itself: have a "
        "clinician look at it.",
    )


def figures(result: Graded, clock: Clock) -> Html:
    """Usable time, time not worn and the heart rate, as tiles."""
    usable, off_s = result.usable(), np.count_nonzero(result.off_body)
    every, some = np.asarray(usable.all(axis=1)), np.asarray(usable.any(axis=1))
    scopes = {"Usable": every}
    if usable.shape[1] > 1:
        scopes = {"Usable on every channel": every, "Usable on at least one": some}

    def share(flags: NDArray[np.bool_]) -> str:
        whole = "time worn" if off_s else "recording"
        return f"{percent(flags.sum() / (clock.seconds - off_s))} of the {whole}"

    tiles = [_tile(label, duration(flags.sum()), share(flags)) for label, flags in scopes.items()]
    if every.any():
        tiles.append(_tile("Longest usable stretch", *_longest(every, clock)))
    if off_s:
        tiles.append(_tile("Not worn", duration(int(off_s)), off_body_phrase(result.summary)))
    if rate := result.summary.heart_rate:
        given = share(~np.isnan(result.heart_rate))
        tiles.append(_tile("Mean heart rate", f"{rate:.0f}", f"a minute, given for {given}"))
    return tag("dl.tiles", tiles, id="usable")


def time_lost(result: Graded) -> Html:
    """Each cause, its cost and its advice."""
    summary = result.summary
    heading = "Time lost, and what to do about it"
    if not summary.advice:
        return section("causes", heading, "No time was lost.")
    most = max(sum(lost) for lost in summary.lost_seconds.values())
    rows = []
    for cause, name, cost, advice in losses(summary):
        width = f"width:{sum(summary.lost_seconds[str(cause)]) / most:.1%}"
        bar = tag(f"i.bar.{CAUSE_SHADES.get(cause, 'unusable')}", style=width)
        rows.append(joined(tag("th", name, scope="row"), tag("td", bar, cost), tag("td", advice)))
    causes = table("causes", ("Cause", "Time lost", "Advice for the wearer"), rows)
    return section("causes", heading, "The costliest cause comes first.", causes)


def _tile(label: str, figure: str, note: str) -> Html:
    return tag("div", tag("dt", label), tag("dd", tag("b", figure), note))


def _longest(flags: NDArray[np.bool_], clock: Clock) -> tuple[str, str]:
    stretches = true_runs(flags)
    start, end = stretches[np.diff(stretches).argmax()].tolist()
    return duration(end - start), f"begins at {clock.moment(start)}"
