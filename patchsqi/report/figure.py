"""A result as a Matplotlib figure, made without pyplot."""

import io
import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.transforms import Bbox, TransformedBbox
from numpy.typing import NDArray

from device.errors import PatchsqiError
from patchsqi.findings.graded import Graded, rereadable, sample_range
from patchsqi.findings.samples import Samples, envelope, mv_per_step
from patchsqi.report import shades, timeline
from patchsqi.report.clock import Clock
from patchsqi.report.overview import shown_name
from patchsqi.report.shades import INK, NO_BEATS, SHADES, SOFT, TOP_DOWN, Shade
from patchsqi.wording.summary import fitted

WIDTH_IN = 11
ENVELOPE_COLUMNS = 1500
ENVELOPE_INK = "#66788a"
EVERY_SAMPLE_UP_TO = 20_000
HATCHES = {shades.HATCHED: "////", shades.DOTTED: "..."}
# Under each trace are its levels. These are percentages of the axes' height.
BAND_HEIGHT, BAND_TOP, TRACE_FLOOR = 16, 18, 22


class NotebookFigure(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        with io.BytesIO() as picture:
            self.savefig(picture, format="png")
            return picture.getvalue()


def draw(result: Graded, start: float | None, end: float | None) -> Figure:
    """An axes for each channel, and one for the heart rate if it is given. x is in seconds."""
    first, stop = sample_range(result, start, end)
    left, right = first / result.rate, stop / result.rate
    seconds = range(int(left), min(math.ceil(right), len(result.level)))
    shade = shades.shades(result)[seconds.start : seconds.stop]
    edges = timeline.column_edges(seconds.start, seconds.stop)
    rates = timeline.column_rates(result.heart_rate, edges)

    channels = len(result.channels)
    heights = [1.9 if channels <= timeline.MANY_CHANNELS else 0.9] * channels
    heights += [0.8] * bool(np.isfinite(rates).any())
    figure = NotebookFigure(figsize=(WIDTH_IN, sum(heights) + 0.95))
    FigureCanvasAgg(figure)
    axes = _stacked(figure, heights)
    scales = mv_per_step(result.recording) if result.recording else (None,) * channels
    for ax, name, mv, column in zip(axes, result.channels, scales, shade.T, strict=False):
        _label(ax, fitted(name, 20).rstrip() + ("\n(mV)" if mv else ""))
        if seconds:
            _levels(ax, column, edges)
    _traces(axes[:channels], result, first, stop)
    if len(axes) > channels:
        axes[-1].stairs(rates, edges, baseline=None, color=SOFT)
        axes[-1].set_ylim(*timeline.rate_scale(rates))
        _label(axes[-1], "Heart rate\n(a minute)")

    clock = Clock(result.start, len(result.level))
    ticks = clock.ticks(math.ceil(left), int(right))
    axes[-1].set_xticks(list(ticks), list(ticks.values()))
    axes[-1].set_xlim(left, right)
    title = f"{fitted(shown_name(result), 70).rstrip()}: {result.verdict}"
    axes[0].set_title(title, loc="left", parse_math=False)
    key = [Patch(label=s.word, **_paint(s)) for s in shades.in_key(shade)]
    figure.legend(handles=key, loc="lower center", ncols=len(key), frameon=False)
    return figure


def _stacked(figure: Figure, heights: list[float]) -> list[Axes]:
    """Fixed margins, since a layout engine would draw everything twice."""
    inch = 1 / figure.get_figheight()
    margins = {"left": 0.085, "right": 0.955, "top": 1 - 0.35 * inch, "bottom": 0.65 * inch}
    grid = figure.add_gridspec(len(heights), 1, height_ratios=heights, hspace=0.12, **margins)
    axes = list(grid.subplots(sharex=True, squeeze=False)[:, 0])
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return axes


def _label(ax: Axes, text: str) -> None:
    ax.set_ylabel(text, parse_math=False, fontsize="small")


def _paint(shade: Shade) -> dict[str, Any]:
    hatch = HATCHES.get(shade.paint)
    return {"fc": "white" if hatch else shade.paint, "ec": "#8a939e", "hatch": hatch, "lw": 0}


def _levels(ax: Axes, shade: NDArray[np.uint8], edges: NDArray[np.int64]) -> None:
    across = ax.get_xaxis_transform()
    floors = (BAND_TOP - shades.floors(shade, edges - edges[0], BAND_HEIGHT)) / 100
    top = np.full(len(edges) - 1, BAND_TOP / 100)
    for index, floor in zip(TOP_DOWN, floors, strict=True):
        if (floor < top).any():
            low, high = (np.r_[y, y[-1]] for y in (floor, top))
            ax.fill_between(
                edges, low, high, step="post", transform=across, **_paint(SHADES[index])
            )
        top = floor
    x = edges[0] + timeline.pause_places(shade) * len(shade)
    colour = SHADES[NO_BEATS].paint
    ax.scatter(x, np.full(len(x), TRACE_FLOOR / 100), c=colour, marker="v", transform=across)


def _traces(axes: list[Axes], result: Graded, first: int, stop: int) -> None:
    step = 1 if stop - first <= EVERY_SAMPLE_UP_TO else -((first - stop) // ENVELOPE_COLUMNS)
    try:
        extremes = envelope(rereadable(result), first, stop, step)
    except (PatchsqiError, OSError):
        for ax in axes:
            ax.text(0.02, 0.6, "The samples could not be read again.", transform=ax.transAxes)
            ax.set_yticks([])
        return
    edges = np.minimum(first + step * np.arange(len(extremes) + 1), stop) / result.rate
    # Whether every second that a column touches is usable.
    lost = np.pad(~result.usable(), ((1, 1), (0, 0))).cumsum(axis=0)
    after = np.ceil(edges[1:]).astype(int).clip(max=len(lost) - 1)
    usable = lost[after] == lost[edges[:-1].astype(int)]
    above_band = Bbox.from_extents(0, TRACE_FLOOR / 100, 1, 1)
    for channel, ax in enumerate(axes):
        trace = extremes[..., channel]
        low, high = _limits(trace, usable[:, channel])
        ink = INK if step == 1 else ENVELOPE_INK
        [line] = ax.plot(np.repeat(edges[:-1], 2), trace.ravel(), color=ink, lw=0.6)
        line.set_clip_box(TransformedBbox(above_band, ax.transAxes))
        ax.set_ylim(low - (high - low) * TRACE_FLOOR / (100 - TRACE_FLOOR), high)


def _limits(trace: Samples, usable: NDArray[np.bool_]) -> tuple[float, float]:
    """Room for the whole trace, unless that would flatten the readable ECG."""
    present = ~np.isnan(trace).any(axis=1)
    if not present.any():
        return -1, 1
    ecg = trace[usable & present] if (usable & present).any() else trace[present]
    room = np.ptp(ecg) / 2
    low = max(trace[present].min(), ecg.min() - room)
    high = min(trace[present].max(), ecg.max() + room)
    span = (high - low) or abs(high) or 1
    return low - span / 20, high + span / 20
