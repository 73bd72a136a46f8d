"""A Matplotlib figure of each channel's trace over its band of the timeline. It needs no pyplot."""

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
from patchsqi.findings.graded import GradedRecording, rereadable_recording, sample_range
from patchsqi.findings.source_samples import Samples, envelope, mv_per_step
from patchsqi.report import timeline_layout as layout
from patchsqi.report.clock import Clock
from patchsqi.terminal import fit_to_width
from patchsqi.wording import shareable_name

WIDTH_IN, EXTRA_HEIGHT_IN = 11, 0.95
TITLE_MARGIN_IN, LEGEND_MARGIN_IN = 0.35, 0.65
TRACE_HEIGHT_IN, COMPACT_TRACE_HEIGHT_IN, RATE_HEIGHT_IN = 1.9, 0.9, 0.8
# Under each trace is its band. These are percentages of the axes' height.
BAND_HEIGHT, BAND_TOP, TRACE_FLOOR = 16, 18, 22
MAX_LABEL_CHARACTERS, MAX_TITLE_CHARACTERS = 20, 70
# A longer trace is drawn as its envelope.
MAX_SAMPLES_DRAWN = 20_000
ENVELOPE_COLUMNS = 1500
ENVELOPE_COLOUR, HATCH_COLOUR = "#66788a", "#8a939e"
HATCHES = {layout.HATCHED: "////", layout.DOTTED: "..."}


class NotebookFigure(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        with io.BytesIO() as picture:
            self.savefig(picture, format="png")
            return picture.getvalue()


def draw_figure(result: GradedRecording, start: float | None, end: float | None) -> Figure:
    """An axes for each channel, and one for the heart rate if it is given. x is in seconds."""
    first, stop = sample_range(result, start, end)
    left_s, right_s = first / result.rate, stop / result.rate
    timeline = layout.lay_out(result, int(left_s), math.ceil(right_s))
    rate_limits, channels = timeline.rate_limits_bpm, len(timeline.lanes)

    heights_in = [COMPACT_TRACE_HEIGHT_IN if timeline.is_compact else TRACE_HEIGHT_IN] * channels
    if rate_limits:
        heights_in.append(RATE_HEIGHT_IN)
    figure = NotebookFigure(figsize=(WIDTH_IN, sum(heights_in) + EXTRA_HEIGHT_IN))
    FigureCanvasAgg(figure)
    axes = _stacked_axes(figure, heights_in)
    scales_mv = mv_per_step(result.recording.format) if result.recording else (None,) * channels
    for ax, lane, mv in zip(axes, timeline.lanes, scales_mv, strict=False):
        name = fit_to_width(lane.name, MAX_LABEL_CHARACTERS).rstrip()
        ax.set_ylabel(f"{name}\n(mV)" if mv else name, parse_math=False, fontsize="small")
        if len(lane.band.shades):
            _draw_band(ax, lane.band)
    _draw_traces(axes[:channels], result, first, stop)
    if rate_limits:
        axes[-1].stairs(
            timeline.rates_bpm, timeline.edges, baseline=None, color=layout.MUTED_COLOUR
        )
        axes[-1].set_ylim(*rate_limits)
        axes[-1].set_ylabel("Heart rate\n(a minute)", fontsize="small")

    ticks = Clock(result).ticks(math.ceil(left_s), int(right_s))
    axes[-1].set_xticks(list(ticks), list(ticks.values()))
    axes[-1].set_xlim(left_s, right_s)
    name = fit_to_width(shareable_name(result.summary), MAX_TITLE_CHARACTERS).rstrip()
    axes[0].set_title(f"{name}: {result.verdict}", loc="left", parse_math=False)
    key = [Patch(label=shade.label, **_fill_style(shade)) for shade in timeline.legend]
    figure.legend(handles=key, loc="lower center", ncols=len(key), frameon=False)
    return figure


def _stacked_axes(figure: Figure, heights: list[float]) -> list[Axes]:
    """Fixed margins, since a layout engine would draw everything twice."""
    inch = 1 / figure.get_figheight()
    top, bottom = 1 - TITLE_MARGIN_IN * inch, LEGEND_MARGIN_IN * inch
    margins = {"left": 0.085, "right": 0.955, "top": top, "bottom": bottom}
    grid = figure.add_gridspec(len(heights), 1, height_ratios=heights, hspace=0.12, **margins)
    axes = list(grid.subplots(sharex=True, squeeze=False)[:, 0])
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return axes


def _fill_style(shade: layout.Shade) -> dict[str, Any]:
    hatch = HATCHES.get(shade.fill)
    return {"fc": "white" if hatch else shade.fill, "ec": HATCH_COLOUR, "hatch": hatch, "lw": 0}


def _draw_band(ax: Axes, band: layout.Band) -> None:
    transform = ax.get_xaxis_transform()  # x in seconds, and y as a share of the axes' height
    for shade, top, bottom in band.layers(BAND_HEIGHT):
        low, high = ((BAND_TOP - np.r_[y, y[-1]]) / 100 for y in (bottom, top))
        style = _fill_style(layout.SHADES[shade])
        ax.fill_between(band.edges, low, high, step="post", transform=transform, **style)
    x = band.edges[0] + band.pause_positions() * len(band.shades)
    y = np.full(len(x), TRACE_FLOOR / 100)
    ax.scatter(x, y, c=layout.SHADES[layout.NO_BEATS].fill, marker="v", transform=transform)


def _draw_traces(axes: list[Axes], result: GradedRecording, first: int, stop: int) -> None:
    step = 1 if stop - first <= MAX_SAMPLES_DRAWN else -((first - stop) // ENVELOPE_COLUMNS)
    try:
        extremes = envelope(rereadable_recording(result), first, stop, step)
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
        low, high = _trace_limits(trace, usable[:, channel])
        colour = layout.TEXT_COLOUR if step == 1 else ENVELOPE_COLOUR
        [line] = ax.plot(np.repeat(edges[:-1], 2), trace.ravel(), color=colour, lw=0.6)
        line.set_clip_box(TransformedBbox(above_band, ax.transAxes))
        ax.set_ylim(low - (high - low) * TRACE_FLOOR / (100 - TRACE_FLOOR), high)


def _trace_limits(trace: Samples, usable: NDArray[np.bool_]) -> tuple[float, float]:
    """Limits that hold the whole trace, unless those would flatten the readable ECG."""
    present = ~np.isnan(trace).any(axis=1)
    if not present.any():
        return -1, 1
    ecg = trace[usable & present] if (usable & present).any() else trace[present]
    margin = np.ptp(ecg) / 2
    low = max(trace[present].min(), ecg.min() - margin)
    high = min(trace[present].max(), ecg.max() + margin)
    span = (high - low) or abs(high) or 1
    return low - span / 20, high + span / 20
