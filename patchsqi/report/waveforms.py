"""The best strip and the worst episodes, as they were recorded."""

import numpy as np

from device.errors import PatchsqiError
from firmware_model.codes import Cause, Level
from patchsqi.findings.graded import Graded
from patchsqi.findings.samples import Samples, first_samples, mv_per_step, read_windows
from patchsqi.findings.strips import STRIP_S
from patchsqi.report.clock import Clock
from patchsqi.report.excerpts import LEAD_IN_S, Trouble, worst_troubles
from patchsqi.report.markup import Html, joined, lane, section, tag
from patchsqi.report.paper import fitting_scale, on_paper, usual_scales
from patchsqi.report.shades import shades
from patchsqi.report.timeline import MANY_CHANNELS, band
from patchsqi.wording.phrases import capitalised, duration
from stream.advice import CAUSE_WORDS

PAPER_NOTE = (
    "Unfiltered. A square is 0.2 s, the bar under a trace is its grade, and all traces have the "
    "same gain unless marked."
)


def waveforms(result: Graded, clock: Clock) -> Html:
    """The sections that show samples, or one that says why there are none."""
    recording, whole = result.recording, clock.seconds <= STRIP_S
    if not recording or not recording.rereadable:
        return section("best", "Waveforms", "None are shown: the samples were not kept.")
    best, troubles = _best_window(result), [] if whole else worst_troubles(result)
    windows = [best, *(trouble.window(result) for trouble in troubles)]
    ordered = sorted(windows, key=lambda window: window.start)
    bounds = first_samples([(window.start, window.stop) for window in ordered], result.rate)
    try:
        excerpts = dict(zip(ordered, read_windows(recording, bounds.tolist()), strict=True))
    except (PatchsqiError, OSError):
        return section("best", "Waveforms", "None are shown: the source could not be read again.")

    shade, mv = shades(result), mv_per_step(recording)
    readable = shade[best.start : best.stop].max(axis=0) <= Level.FAIR
    shared, usual = usual_scales(excerpts[best], readable, all(mv))

    def strip(seconds: range, channel: int, trouble: Trouble | None = None) -> Html:
        name, samples = result.channels[channel], excerpts[seconds][:, channel]
        focus = _focus(samples, trouble, seconds, result)
        scale = max(usual[channel], fitting_scale(focus))
        ribbon = band(
            shade[seconds.start : seconds.stop, channel],
            np.arange(len(seconds) + 1),
            f"Grade of {name} in each second",
        )
        drawing = tag(
            "div",
            on_paper(samples, focus, scale, len(seconds), f"ECG of {name}"),
            tag("div.ribbon", ribbon),
            style=f"width:{len(seconds) / STRIP_S:.0%}",
        )
        gain = tag("span", f"{scale:g} mV a square" if mv[channel] else "scale not known")
        return lane(joined(tag("b", name), gain, _departure(scale, shared)), "strip", drawing)

    channels = range(len(result.channels))
    heading, note = "The whole recording", PAPER_NOTE
    if not whole:
        heading, note = f"The best {STRIP_S} seconds", f"From {clock.moment(best.start)}. {note}"
    episodes = [
        tag(
            "figure",
            _caption(trouble, window, result, clock),
            (
                strip(window, channel, trouble)
                for channel in (channels if len(channels) <= MANY_CHANNELS else [trouble.channel])
            ),
        )
        for trouble, window in zip(troubles, windows[1:], strict=True)
    ]
    return joined(
        section("best", heading, note, (strip(best, channel) for channel in channels)),
        section("worst", "The worst episodes", "Each strip leads in to its cause.", episodes)
        if episodes
        else None,
    )


def _best_window(result: Graded) -> range:
    """If the patch was never on for a whole strip, this begins where it first was."""
    length = min(STRIP_S, len(result.level))
    best = result.best_strip(length)
    first = best.start if best else min(int(result.worn.argmax()), len(result.level) - length)
    return range(first, first + length)


def _focus(samples: Samples, trouble: Trouble | None, seconds: range, result: Graded) -> Samples:
    """The samples that a strip is shown for: a knock beside them must not flatten them."""
    if not trouble:
        return samples
    seen = trouble.seen_in(result, seconds)[:, trouble.channel]
    return samples[seen[np.arange(len(samples)) * len(seconds) // len(samples)]]


def _departure(scale: float, shared: float) -> Html | None:
    if np.isclose(scale / shared, 1):
        return None
    if scale > shared:
        return tag("em", f"reduced {scale / shared:g}×")
    return tag("em", f"enlarged {shared / scale:g}×")


def _caption(trouble: Trouble, window: range, result: Graded, clock: Clock) -> Html:
    seen = trouble.seen_in(result, range(trouble.start, trouble.end))
    where = result.channels[trouble.channel]
    if seen.shape[1] > 1 and (seen == seen[:, [trouble.channel]]).all():
        where = "every channel"
    effect = f"for {duration(trouble.end - trouble.start)}"
    if not seen[:, trouble.channel].all():
        effect = f"on and off {effect}"
    if trouble.cause != Cause.NO_BEATS:
        effect = f"{trouble.level} {effect}"
    later = window.start > max(trouble.start - LEAD_IN_S, 0)
    return tag(
        "figcaption",
        tag("b", capitalised(CAUSE_WORDS[trouble.cause])),
        f" on {where}, {effect}. Begins at {clock.moment(trouble.start)}",
        f"; shown from {clock.moment(window.start)}." if later else ".",
    )
