"""The report's waveforms: the best strip and the worst episodes, unfiltered, on ECG paper.

First comes the choice of which seconds to show, then the gain, which all strips share where they
can, and last the drawing.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from device.errors import PatchsqiError
from device.runs import runs
from firmware_model.codes import Cause, Level
from patchsqi.findings.graded import GradedRecording
from patchsqi.findings.intervals import STRIP_S, true_runs
from patchsqi.findings.source_samples import Samples, first_samples, mv_per_step, read_windows
from patchsqi.report.charts import band_chart
from patchsqi.report.clock import Clock
from patchsqi.report.markup import Html, chart, joined, lane, section, tag
from patchsqi.report.timeline_layout import MAX_FULL_SIZE_CHANNELS, Band, second_shades
from patchsqi.wording import capitalised
from stream.messages import CAUSE_WORDS, duration

MAX_EPISODES = 4
LEAD_IN_S = 3  # of signal shown before an episode
MAX_BREAK_S = 2  # between two episodes that are shown as one

# In the SVG's units. A large square of the paper is 0.2 s wide.
SQUARE = 50
SECOND = 5 * SQUARE
SQUARES_HIGH = 4
HEIGHT = SQUARES_HIGH * SQUARE
STANDARD_MV_PER_SQUARE = 0.5
OWN_GAIN_FROM_RATIO = 10  # a channel this many times smaller than the largest gets its own gain
# Outside this range of heights, the arithmetic of scaling would overflow.
MIN_SQUARE_HEIGHT, MAX_SQUARE_HEIGHT = 1e-300, 1e300

PAPER_NOTE = (
    "Unfiltered. A square is 0.2 s, the bar under a trace is its grade, and all traces have the "
    "same gain unless marked."
)


@dataclass(frozen=True)
class MergedEpisode:
    """Neighbouring episodes of one channel, level and cause, taken as one."""

    start: int
    end: int
    channel: int
    level: Level
    cause: Cause

    def matches(self, result: GradedRecording, seconds: range) -> NDArray[np.bool_]:
        """Where these seconds have its level and cause, shaped (seconds, channels)."""
        rows = slice(seconds.start, seconds.stop)
        return (result.level[rows] == self.level) & (result.cause[rows] == self.cause)

    def window(self, result: GradedRecording) -> range:
        """The seconds to show: a lead-in, then the first place where most seconds match."""
        matching = self.matches(result, range(self.start, self.end))[:, self.channel]
        ahead = np.convolve(matching, np.ones(STRIP_S - LEAD_IN_S, int))[-len(matching) :]
        first = self.start + int((ahead * matching).argmax()) - LEAD_IN_S
        first = max(0, min(first, len(result.level) - STRIP_S))
        return range(first, first + STRIP_S)


def waveform_sections(result: GradedRecording, clock: Clock) -> Html:
    """The sections that show samples, or one that says why there are none."""
    recording, fits_one_strip = result.recording, clock.seconds <= STRIP_S
    if not recording or not recording.rereadable:
        return section("best", "Waveforms", "None are shown: the samples were not kept.")
    best = _best_window(result)
    worst = {} if fits_one_strip else {e: e.window(result) for e in worst_episodes(result)}
    windows = sorted([best, *worst.values()], key=lambda window: window.start)
    bounds = first_samples([(window.start, window.stop) for window in windows], result.rate)
    try:
        excerpts = dict(zip(windows, read_windows(recording, bounds.tolist()), strict=True))
    except (PatchsqiError, OSError):
        return section("best", "Waveforms", "None are shown: the source could not be read again.")

    shades, scales_mv = second_shades(result), mv_per_step(recording.format)
    readable = shades[best.start : best.stop].max(axis=0) <= Level.FAIR
    shared_scale, channel_scales = _default_scales(excerpts[best], readable, all(scales_mv))

    def strip(seconds: range, channel: int, episode: MergedEpisode | None = None) -> Html:
        name, samples = result.channels[channel], excerpts[seconds][:, channel]
        focus = samples
        if episode:
            # Only the episode's own seconds set the gain, or a spike beside it would flatten it.
            matching = episode.matches(result, seconds)[:, episode.channel]
            focus = samples[matching[np.arange(len(samples)) * len(seconds) // len(samples)]]
        scale = max(channel_scales[channel], _fitting_scale(focus))
        band = Band(shades[seconds.start : seconds.stop, channel], np.arange(len(seconds) + 1))
        drawing = tag(
            "div",
            _paper_chart(samples, focus, scale, len(seconds), f"ECG of {name}"),
            tag("div.ribbon", band_chart(band, f"Grade of {name} in each second")),
            style=f"width:{len(seconds) / STRIP_S:.0%}",
        )
        gain = tag("span", f"{scale:g} mV a square" if scales_mv[channel] else "scale not known")
        return lane((tag("b", name), gain, _gain_note(scale, shared_scale)), "strip", drawing)

    channels = range(len(result.channels))
    heading, note = "The whole recording", PAPER_NOTE
    if not fits_one_strip:
        heading, note = f"The best {STRIP_S} seconds", f"From {clock.moment(best.start)}. {note}"
    figures = []
    for episode, window in worst.items():
        shown = channels if len(channels) <= MAX_FULL_SIZE_CHANNELS else [episode.channel]
        strips = [strip(window, channel, episode) for channel in shown]
        figures.append(tag("figure", _caption(episode, window, result, clock), strips))
    return joined(
        section("best", heading, note, (strip(best, channel) for channel in channels)),
        section("worst", "The worst episodes", "Each strip leads in to its cause.", figures)
        if figures
        else None,
    )


def _best_window(result: GradedRecording) -> range:
    """If the patch was never worn for a whole strip, this begins where it first was."""
    length = min(STRIP_S, len(result.level))
    best = result.best_strip(length)
    first = best.start if best else min(int(result.worn.argmax()), len(result.level) - length)
    return range(first, first + length)


def worst_episodes(result: GradedRecording) -> list[MergedEpisode]:
    """A pause first, then the longest of each cause, then the next longest. None overlap."""
    candidates = _longest_episodes(result, Level.UNUSABLE) or _longest_episodes(result, Level.FAIR)
    candidates.sort(key=lambda e: (e.cause != Cause.NO_BEATS, e.start - e.end))
    chosen: list[MergedEpisode] = []
    while candidates and len(chosen) < MAX_EPISODES:
        causes_shown = {episode.cause for episode in chosen}
        pick = next((e for e in candidates if e.cause not in causes_shown), candidates[0])
        chosen.append(pick)
        candidates = [e for e in candidates if e.end <= pick.start or e.start >= pick.end]
    return chosen


def _longest_episodes(result: GradedRecording, level: Level) -> list[MergedEpisode]:
    """The longest few for each channel and cause, of those that a strip can show."""
    episodes = []
    affected = (result.level == level) & (result.cause != Cause.NONE) & ~result.off_body[:, None]
    affected &= (result.cause != Cause.NO_BEATS) | ~result.usable().any(axis=1, keepdims=True)
    for channel, flags in enumerate(affected.T):
        lost = np.flatnonzero(flags)
        causes = result.cause[lost, channel]
        for cause in np.unique(causes):
            seconds = lost[causes == cause]
            firsts, stops = runs(np.cumsum(np.diff(seconds, prepend=seconds[0]) > MAX_BREAK_S + 1))
            starts, ends = seconds[firsts], seconds[stops - 1] + 1
            episodes += [
                MergedEpisode(int(starts[k]), int(ends[k]), channel, level, Cause(cause))
                for k in np.argsort(starts - ends, kind="stable")[:MAX_EPISODES]
            ]
    # A grade rests on the last few seconds, so brief noise may be only the edge of something else.
    return [e for e in episodes if e.cause == Cause.NO_BEATS or e.end - e.start >= LEAD_IN_S]


def _caption(episode: MergedEpisode, window: range, result: GradedRecording, clock: Clock) -> Html:
    matching = episode.matches(result, range(episode.start, episode.end))
    where = result.channels[episode.channel]
    if matching.shape[1] > 1 and (matching == matching[:, [episode.channel]]).all():
        where = "every channel"
    effect = f"for {duration(episode.end - episode.start)}"
    if not matching[:, episode.channel].all():
        effect = f"on and off {effect}"
    if episode.cause != Cause.NO_BEATS:
        effect = f"{episode.level} {effect}"
    is_shown_later = window.start > max(episode.start - LEAD_IN_S, 0)
    return tag(
        "figcaption",
        tag("b", capitalised(CAUSE_WORDS[episode.cause])),
        f" on {where}, {effect}. Begins at {clock.moment(episode.start)}",
        f"; shown from {clock.moment(window.start)}." if is_shown_later else ".",
    )


def _fitting_scale(samples: Samples) -> float:
    """The smallest round height of a square at which the samples fit; 0 if they never move."""
    present = samples[~np.isnan(samples)]
    height = float(np.ptp(present)) / SQUARES_HIGH if present.size else 0.0
    if not MIN_SQUARE_HEIGHT < height < MAX_SQUARE_HEIGHT:
        return 0.0
    decade = 10.0 ** math.floor(math.log10(height))
    return next(step * decade for step in (1, 2, 5, 10, 20) if step * decade >= height)


def _default_scales(
    best: Samples, readable: Sequence[bool], is_in_mv: bool
) -> tuple[float, list[float]]:
    """The height of a square that suits the best strip's readable ECG, and each channel's.

    A channel takes the shared scale, unless its ECG would be too small to see there. An unreadable
    channel always takes it, so that a still heart or a loose lead is not magnified into noise.
    """
    fitting = [_fitting_scale(samples) for samples in best.T]
    own = [scale * is_readable for scale, is_readable in zip(fitting, readable, strict=True)]
    shared = max(own) or (STANDARD_MV_PER_SQUARE if is_in_mv else max(fitting)) or 1.0
    return shared, [scale if 0 < scale * OWN_GAIN_FROM_RATIO <= shared else shared for scale in own]


def _gain_note(scale: float, shared_scale: float) -> Html | None:
    if np.isclose(scale / shared_scale, 1):
        return None
    if scale > shared_scale:
        return tag("em", f"reduced {scale / shared_scale:g}×")
    return tag("em", f"enlarged {shared_scale / scale:g}×")


def _paper_chart(samples: Samples, focus: Samples, scale: float, seconds: int, label: str) -> Html:
    """The samples on ECG paper. If not all fit, `focus` is centred and the rest are cut off."""
    centred = samples if _fitting_scale(samples) <= scale else focus
    present = centred[~np.isnan(centred)]
    middle = (present.max() + present.min()) / 2 if present.size else 0.0
    y = (HEIGHT / 2 - (samples - middle) * SQUARE / scale).clip(-HEIGHT, 2 * HEIGHT)
    width = seconds * SECOND
    grid = "".join(f"M{x} 0V{HEIGHT}" for x in range(0, width + 1, SQUARE))
    grid += "".join(f"M0 {y}H{width}" for y in range(0, HEIGHT + 1, SQUARE))
    trace = tag("path.trace", d=_trace_path(y, width))
    return chart(width, HEIGHT, label, tag("path.paper", d=grid), trace)


def _trace_path(y: NDArray[np.float64], width: int) -> str:
    """An SVG path with a break at each gap.

    Where samples outnumber the SVG's units, each unit keeps its lowest and its highest, so the size
    is bounded at any rate and no narrow spike is lost.
    """
    x = np.arange(len(y)) * width / len(y)
    if len(y) > 2 * width:
        starts, _ = runs(x.astype(int))
        low, high = np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)
        rising = y[starts] - low < high - y[starts]
        y = np.where(rising, [low, high], [high, low]).T.ravel()
        x = np.arange(len(y)) / 2
    pieces = []
    for start, end in true_runs(~np.isnan(y)):
        points = np.round([x[start:end], y[start:end]], 1).T
        steps = np.round(np.diff(points, axis=0), 1).ravel().tolist() or [0, 0]
        pieces.append(f"M{points[0, 0]:g} {points[0, 1]:g}l" + " ".join(f"{s:g}" for s in steps))
    return "".join(pieces).replace(" -", "-")
