"""The top of the page, which is all that many will read: the verdict, usable time and causes."""

from pathlib import PurePath

import numpy as np

from device.runs import runs
from firmware_model.codes import Cause, Level
from patchsqi.findings.graded import Graded
from patchsqi.report.clock import Clock
from patchsqi.report.excerpts import pauses
from patchsqi.report.markup import Html, joined, section, table, tag
from patchsqi.wording.phrases import capitalised, counted, duration, percent
from patchsqi.wording.summary import loss_phrase, off_body_phrase
from stream.advice import CAUSE_WORDS

MOSTLY = 0.5
BAR_SHADES = {Cause.NO_BEATS: "no-beats", Cause.MISSING: "missing"}


def shown_name(result: Graded) -> str:
    """The page gets sent on, so it leaves out the folders of an absolute path."""
    source = result.summary.source or "Recording"
    return PurePath(source).name if PurePath(source).is_absolute() else source


def title(result: Graded) -> Html:
    summary, start = result.summary, result.start
    facts = f"{duration(summary.seconds)} recorded"
    if start:
        facts += f" from {start:%A} {start.day} {start:%B %Y, %H:%M %Z}".rstrip()
    return tag(
        "header.title",
        tag("p.kind", "ECG signal quality"),
        tag("h1", shown_name(result)),
        tag("p.note", f"{facts} · {counted(len(summary.channels), 'channel')}"),
    )


def verdict(result: Graded) -> Html:
    unusable = (result.level == Level.UNUSABLE).any(axis=1)
    missing = min(result.summary.share[str(Level.MISSING)])
    if result.verdict == "clean":
        style, sign, words = "clean", "✓", "Clean: good enough to read"
        if missing > MOSTLY:
            words = "Clean where recorded, but most is missing"
    elif missing == 1 or not result.summary.seconds:
        style, sign, words = "noisy", "✕", "Not readable: there is no signal to grade"
    elif pauses(result).sum() > MOSTLY * unusable.sum():
        style, sign, words = "silent", "!", "Not readable: no heartbeat found"
    else:
        style, sign, words = "noisy", "✕", "Noisy: not good enough as a whole"
    return tag(
        f"div.banner.{style}",
        tag("span.sign", sign, aria_hidden="true"),
        tag("div", tag("h2", words), tag("p", result.reason)),
        id="verdict",
    )


def beats_warning(result: Graded, clock: Clock) -> Html | None:
    """Shown under any verdict, because a clean recording can hold a pause."""
    silent = result.cause == Cause.NO_BEATS
    if not silent.any():
        return None
    unseen = pauses(result)
    if not unseen.any():
        where = loss_phrase(tuple(silent.sum(axis=0).tolist()), result.summary.channels)
        words = f"No heartbeat was found for {where}, while another channel could be read."
        return tag("p.aside", f"▼ {words}", id="no-beats")
    starts, ends = runs(unseen)
    longest = np.argmax((ends - starts) * unseen[starts])
    return tag(
        "p.aside.urgent",
        tag("b", f"▼ No heartbeat was found for {duration(unseen.sum())} in all."),
        f" The longest stretch lasts {duration(ends[longest] - starts[longest])} and begins at "
        f"{clock.moment(int(starts[longest]))}. This may be the heart itself: have a clinician "
        "look at it.",
        id="no-beats",
    )


def figures(result: Graded, clock: Clock) -> Html:
    usable = result.level <= Level.FAIR
    every = np.asarray(usable.all(axis=1))
    some = np.asarray(usable.any(axis=1))
    scopes = {"Usable": every}
    if usable.shape[1] > 1:
        scopes = {"Usable on every channel": every, "Usable on at least one": some}
    tiles = [
        _tile(label, duration(flags.sum()), f"{percent(flags.mean())} of the recording")
        for label, flags in scopes.items()
    ]
    if every.any():
        starts, ends = runs(every)
        longest = np.argmax((ends - starts) * every[starts])
        length = duration(ends[longest] - starts[longest])
        begins = f"begins at {clock.moment(int(starts[longest]))}"
        tiles.append(_tile("Longest usable stretch", length, begins))
    off_body = result.summary.off_body
    if off_body.lead_in or off_body.tail:
        length = duration(off_body.lead_in + off_body.tail)
        tiles.append(_tile("Not worn", length, off_body_phrase(off_body)))
    return tag("dl.tiles", tiles, id="usable")


def time_lost(result: Graded) -> Html:
    summary = result.summary
    heading = "Time lost, and what to do about it"
    if not summary.advice:
        return section("causes", heading, "No time was lost.")
    most = max(sum(lost) for lost in summary.lost_seconds.values())
    rows = []
    for key, advice in summary.advice.items():
        cause, lost = Cause[key.upper()], summary.lost_seconds[key]
        bar = tag(
            f"i.bar.{BAR_SHADES.get(cause, 'unusable')}", style=f"width:{sum(lost) / most:.1%}"
        )
        rows.append(
            joined(
                tag("th", capitalised(CAUSE_WORDS[cause]), scope="row"),
                tag("td", bar, loss_phrase(lost, summary.channels)),
                tag("td", advice),
            )
        )
    causes = table("causes", ("Cause", "Time lost", "Advice for the wearer"), rows)
    return section("causes", heading, "The costliest cause comes first.", causes)


def _tile(label: str, figure: str, note: str) -> Html:
    return tag("div", tag("dt", label), tag("dd", tag("b", figure), note))
