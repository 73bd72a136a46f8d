"""The best strip and the worst episodes, drawn on ECG paper as they were recorded."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from device.errors import PatchsqiError
from device.runs import runs
from firmware_model.codes import Cause, Level
from patchsqi.findings.graded import Graded
from patchsqi.findings.strips import STRIP_S
from patchsqi.report.clock import Clock
from patchsqi.report.excerpts import Trouble, read_windows, worst_troubles
from patchsqi.report.markup import Html, chart, joined, lane, section, tag
from patchsqi.report.shades import shades
from patchsqi.report.timeline import MANY_CHANNELS, band
from patchsqi.wording.phrases import capitalised, duration
from stream.advice import CAUSE_WORDS

# Drawing units: a large square of the paper is 0.2 s wide.
SQUARE = 50
SECOND = 5 * SQUARE
SQUARES_HIGH = 4
HEIGHT = SQUARES_HIGH * SQUARE
STANDARD_MV_A_SQUARE = 0.5

Samples = NDArray[np.float64]


def waveforms(result: Graded, clock: Clock) -> Html:
    best = result.best_strip(min(STRIP_S, clock.seconds))
    assert best
    whole = clock.seconds <= STRIP_S
    troubles = [] if whole else worst_troubles(result)
    windows = [range(best.start, best.end), *(t.window(clock.seconds) for t in troubles)]
    recording = result.recording
    if not recording or not recording.rereadable:
        return section("best", "Waveforms", "None are shown: the samples were not kept.")
    try:
        excerpts = read_windows(recording, windows)
    except (PatchsqiError, OSError):
        return section("best", "Waveforms", "None are shown: the source could not be read again.")

    names = result.summary.channels
    mv_per_step = recording.format.mv_per_step or (None,) * len(names)
    readable = result.level[best.start : best.end].max(axis=0) <= Level.FAIR
    channels = [
        Channel(name, mv, _extent(samples)[1] if is_readable else 0.0)
        for name, mv, samples, is_readable in zip(
            names, mv_per_step, excerpts[0].T, readable, strict=True
        )
    ]
    shade = shades(result)

    def strips(number: int, shown: Sequence[int]) -> Html:
        seconds = windows[number]
        return joined(
            channels[c].strip(excerpts[number][:, c], shade[seconds.start : seconds.stop, c])
            for c in shown
        )

    everything = range(len(names))
    paper = "Unfiltered. A square is 0.2 s, and the bar under each trace is its grade."
    where = f"Begins at {clock.moment(best.start)}."
    heading = "The whole recording" if whole else f"The best {STRIP_S} seconds"
    episodes = [
        tag(
            "figure",
            _caption(trouble, result, clock),
            strips(number, everything if len(names) <= MANY_CHANNELS else [trouble.channel]),
        )
        for number, trouble in enumerate(troubles, 1)
    ]
    return joined(
        section("best", heading, paper if whole else f"{where} {paper}", strips(0, everything)),
        section("worst", "The worst episodes", "Each strip shows how one began.", episodes)
        if episodes
        else None,
    )


@dataclass(frozen=True)
class Channel:
    """`usual_span` is the height of the channel's readable ECG in its own units, 0 if unknown."""

    name: str
    mv_per_step: float | None
    usual_span: float

    def strip(self, samples: Samples, shade: NDArray[np.uint8]) -> Html:
        """Never magnified beyond the readable ECG, so that a still heart cannot look like noise."""
        middle, span = _extent(samples)
        span = max(span, self.usual_span)
        if self.mv_per_step:
            needed_mv = span * abs(self.mv_per_step) / SQUARES_HIGH
            if not self.usual_span:
                needed_mv = max(needed_mv, STANDARD_MV_A_SQUARE)
            mv_a_square = _round_up(needed_mv)
            gain, scale = SQUARE * self.mv_per_step / mv_a_square, f"{mv_a_square:g} mV a square"
        else:
            gain, scale = 0.9 * HEIGHT / (span or 1), "scale not known"
        width = len(shade) * SECOND
        paper = "".join(f"M{x} 0V{HEIGHT}" for x in range(0, width + 1, SQUARE))
        paper += "".join(f"M0 {y}H{width}" for y in range(0, HEIGHT + 1, SQUARE))
        trace = _trace(HEIGHT / 2 - (samples - middle) * gain, width)
        drawing = chart(
            width,
            HEIGHT,
            f"ECG of {self.name}",
            tag("path.paper", d=paper),
            tag("path.trace", d=trace),
        )
        grades = tag("div.ribbon", band(shade, 1, f"Grade of {self.name} in each second"))
        label = joined(tag("b", self.name), tag("span", scale))
        return lane(
            label, "strip", tag("div", drawing, grades, style=f"width:{len(shade) / STRIP_S:.0%}")
        )


def _caption(trouble: Trouble, result: Graded, clock: Clock) -> Html:
    seconds = slice(trouble.start, trouble.end)
    alike = (result.cause[seconds] == trouble.cause) & (result.level[seconds] == trouble.level)
    everywhere = alike.shape[1] > 1 and alike.all()
    where = "every channel" if everywhere else result.summary.channels[trouble.channel]
    length = duration(trouble.end - trouble.start)
    unbroken = (result.level[seconds, trouble.channel] == trouble.level).all()
    effect = f"for {length}" if unbroken else f"on and off for {length}"
    if trouble.cause != Cause.NO_BEATS:
        effect = f"{trouble.level} {effect}"
    return tag(
        "figcaption",
        tag("b", capitalised(CAUSE_WORDS[trouble.cause])),
        f" on {where}, {effect}. Begins at {clock.moment(trouble.start)}.",
    )


def _extent(samples: Samples) -> tuple[float, float]:
    """The middle of the samples' range, and its size."""
    present = samples[np.isfinite(samples)]
    if not present.size:
        return 0.0, 0.0
    return float(present.max() + present.min()) / 2, float(np.ptp(present))


def _round_up(value: float) -> float:
    decade = 10.0 ** math.floor(math.log10(value))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= value)


def _trace(y: Samples, width: int) -> str:
    """A path with a break at each gap.

    Where samples outnumber drawing units, each unit keeps its lowest and its highest, so the size
    is bounded at any rate and no narrow spike is lost.
    """
    x = np.arange(len(y)) * width / len(y)
    y = np.where(np.isfinite(y), y, np.nan)
    if len(y) > 2 * width:
        starts, _ = runs(x.astype(int))
        low, high = np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)
        rising = y[starts] - low < high - y[starts]
        y = np.where(rising, [low, high], [high, low]).T.ravel()
        x = np.arange(len(y)) / 2
    present = ~np.isnan(y)
    pieces = []
    for start, end in zip(*runs(present), strict=True):
        if present[start]:
            points = np.round([x[start:end], y[start:end]], 1).T
            steps = np.round(np.diff(points, axis=0), 1).ravel().tolist() or [0, 0]
            pieces.append(
                f"M{points[0, 0]:g} {points[0, 1]:g}l" + " ".join(f"{s:g}" for s in steps)
            )
    return "".join(pieces).replace(" -", "-")
