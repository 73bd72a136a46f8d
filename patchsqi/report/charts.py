"""The HTML charts that run from the start of a recording to its end.

They are the timeline, whose bands and heart rate the notebook view shows too, and the two
per-minute measures of Saadi's ePatch method. Each is an SVG whose x is in seconds.
"""

import numpy as np
from numpy.typing import NDArray

from device.runs import runs
from firmware_model.codes import Level
from patchsqi.findings.graded import GradedRecording
from patchsqi.findings.intervals import true_runs
from patchsqi.report import timeline_layout as layout
from patchsqi.report.clock import MAX_TICKS, Clock
from patchsqi.report.markup import Html, chart, joined, lane, legend, section, tag
from patchsqi.wording import MINUTE_S, bayes_phrase, percent
from stream.messages import duration
from stream.rows import scaled_means

HEIGHT = 100
TICK_EVERY_SECOND_UP_TO_S = 10  # without a clock, labels such as "5 s" are short enough
# A measure's threshold is drawn halfway up, and whatever is over twice as high is cut off.
THRESHOLD_Y = HEIGHT // 2
PAUSE_MARKER_STYLE = (
    "position:absolute;top:-.3em;color:#4534bd;line-height:1;transform:translateX(-50%);"
    "text-shadow:0 0 2px #fff,0 0 2px #fff"
)


def timeline_section(result: GradedRecording, clock: Clock) -> Html:
    """The section "Quality over time"."""
    timeline = layout.lay_out(result)
    band_classes, suffix = ("band.slim", "") if timeline.is_compact else ("band", " usable")
    lanes = []
    for channel in timeline.lanes:
        label = tag("b", channel.name), tag("span", percent(channel.usable_share) + suffix)
        lanes.append(lane(label, band_classes, lane_chart(channel)))
    if limits := timeline.rate_limits_bpm:
        scale = tag("span.limit.high", str(limits[1])), tag("span.limit.low", str(limits[0]))
        label = tag("b", "Heart rate"), tag("span", "a minute")
        lanes.append(lane(label, "measure", heart_rate_chart(timeline, *limits), scale))
    note = "Each column is one second."
    if (column_s := timeline.edges[1]) > 1:
        note = f"Each column is {duration(column_s)}, divided by how that time was graded."
    if timeline.is_compact:
        note += " Beside each name is its usable share."
    figure = tag("figure.timeline", lanes, _time_axis(clock), shade_legend(timeline.legend))
    return section("timeline", "Quality over time", note, figure)


def lane_chart(channel: layout.Lane) -> Html:
    """A channel's band, with a marker over each pause."""
    label = f"Quality of {channel.name} over time: {percent(channel.usable_share)} usable"
    markers = (
        tag("span", "▼", style=f"{PAUSE_MARKER_STYLE};left:{x:.2%}")
        for x in channel.band.pause_positions()
    )
    return joined(band_chart(channel.band, label), markers)


def band_chart(band: layout.Band, label: str) -> Html:
    """A band whose edges start at 0. It needs no style sheet.

    A pattern would stretch with the SVG, so the patterned layers are left open in it, and show
    through from elements behind it.
    """
    seconds = len(band.shades)
    x = band.edges / seconds
    patterns: list[Html] = []
    paths: list[Html] = []
    for shade, top, bottom in band.layers(HEIGHT):
        fill = layout.SHADES[shade].fill
        if shade in (Level.MISSING, layout.NOT_WORN):
            starts, ends = runs(top)
            steps = zip(x[starts], x[ends], top[starts], strict=True)
            outline = "".join(f"{left:.2%} {y}%,{right:.2%} {y}%," for left, right, y in steps)
            style = f"background:{fill};clip-path:polygon({outline}100% 100%,0 100%)"
            patterns.append(tag("div", style=f"position:absolute;inset:0;{style}"))
        elif shade <= Level.FAIR:
            # Usable layers are filled from the top edge, so an upper one is painted over a lower.
            paths.insert(0, tag("path", d=_step_path(band.edges, 0, bottom), fill=fill))
        else:
            paths.append(tag("path", d=_step_path(band.edges, HEIGHT, top), fill=fill))
    drawing = chart(seconds, HEIGHT, label, tag("g", paths, shape_rendering="crispEdges"))
    return tag("div", patterns, drawing, style="position:relative;height:100%")


def heart_rate_chart(timeline: layout.Timeline, low_bpm: int, high_bpm: int) -> Html:
    """The heart rate as a line, with a break wherever none is given."""
    edges, rates = timeline.edges, timeline.rates_bpm
    x, y = (edges[:-1] + edges[1:]) / 2, (high_bpm - rates) / (high_bpm - low_bpm) * HEIGHT
    path = "".join(
        f"M{edges[first]} {y[first]:.0f}"
        + "".join(f"L{x[k]:.1f} {y[k]:.0f}" for k in range(first, stop))
        + f"H{edges[stop]}"
        for first, stop in true_runs(~np.isnan(rates))
    )
    line = tag(
        "path", d=path, fill="none", stroke=layout.MUTED_COLOUR, vector_effect="non-scaling-stroke"
    )
    label = f"Heart rate over time, {np.nanmin(rates):.0f} to {np.nanmax(rates):.0f} a minute"
    return chart(edges[-1], HEIGHT, label, line)


def shade_legend(shades: list[layout.Shade]) -> Html:
    """The legend that says what these shades mean."""
    return legend((shade.name, shade.label, shade.meaning) for shade in shades)


def tick_labels(clock: Clock, max_ticks: int, style: str = "") -> Html:
    """Round times, each placed along the width of the whole recording."""
    return joined(
        tag("span", label, style=f"{style}left:{second / clock.seconds:.2%}")
        for second, label in clock.ticks(0, clock.seconds, max_ticks).items()
    )


def epatch_section(result: GradedRecording, clock: Clock) -> Html | None:
    """The ePatch measures and their Bayes class: folded away, unless that method graded."""
    minutes = result.rows.minutes
    if not len(minutes):
        return None
    peaks = np.where(minutes["counted"], minutes["peaks"], np.nan)
    scaled_mean = scaled_means(minutes)
    # A minute that is there but has no scale counts as above the threshold.
    scaled_mean[np.isnan(scaled_mean) & ~np.isnan(peaks)] = np.inf
    column_minutes = -(-len(minutes) // layout.MAX_COLUMNS)
    measures = (
        ("F2, scaled mean", "rises when the baseline moves", scaled_mean, result.profile.t2),
        ("F3, peaks a minute", "rises with fast, fine noise", peaks, result.profile.t3),
    )
    figures = (
        tag(
            "figure",
            tag("figcaption", tag("b", name), f" {meaning}. The threshold is {threshold:.4g}."),
            (
                _measure_lane(channel, name, column, threshold, column_minutes, clock.seconds)
                for channel, column in zip(result.channels, values.T, strict=True)
            ),
            _time_axis(clock),
        )
        for name, meaning, values, threshold in measures
    )
    note = f"Their Bayes class is {bayes_phrase(result.summary.epatch)}."
    key = [("under", "At or under the threshold", ""), ("over", "Above it", "")]
    if column_minutes > 1:
        key.append(("highest", f"Highest of {column_minutes} minutes", "in front is their median"))
    heading = "The ePatch measures, minute by minute"
    if result.summary.method == "epatch":
        return section("measures", heading, note, figures, legend(key))
    preface = tag("p.note", f"They play no part in the verdict above. {note}")
    return tag("details", tag("summary", heading), preface, figures, legend(key), id="measures")


def _measure_lane(
    channel: str,
    name: str,
    values: NDArray[np.float64],
    threshold: float,
    column_minutes: int,
    seconds: int,
) -> Html:
    """One value a minute, drawn as the median and the highest of each column's minutes."""
    above = f"{np.sum(values > threshold):,} of {np.sum(~np.isnan(values)):,} min above"
    padded = np.pad(values, (0, -len(values) % column_minutes), constant_values=np.nan)
    ordered = np.sort(padded.reshape(-1, column_minutes), axis=1)  # NaN sorts last
    last = np.maximum(np.sum(~np.isnan(ordered), axis=1) - 1, 0)
    median, highest = (ordered[np.arange(len(ordered)), k] / threshold for k in (last // 2, last))
    edges = np.minimum(np.arange(len(ordered) + 1) * column_minutes, len(values)) * MINUTE_S
    layers = {"highest": highest, "under": median, "over": np.where(median > 1, median, 0)}
    paths = []
    for css_class, ratios in layers.items():
        heights = np.round(np.nan_to_num(ratios * THRESHOLD_Y).clip(0, HEIGHT))
        paths.append(tag(f"path.{css_class}", d=_step_path(edges, HEIGHT, HEIGHT - heights)))
    paths.append(tag("path.threshold", d=f"M0 {THRESHOLD_Y}H{seconds}"))
    drawing = chart(seconds, HEIGHT, f"{name} of {channel}: {above} the threshold", paths)
    label = tag("b", channel), tag("span", above)
    return lane(label, "measure", drawing, tag("span.limit.warning", f"{threshold:.4g}"))


def _time_axis(clock: Clock) -> Html:
    every_second = clock.seconds <= TICK_EVERY_SECOND_UP_TO_S and not clock.start
    return lane(None, "axis", tick_labels(clock, clock.seconds if every_second else MAX_TICKS))


def _step_path(edges: NDArray[np.int64], base: int, y: NDArray[np.number]) -> str:
    """An SVG path around columns that reach from `base` to each `y`."""
    starts, ends = runs(y)
    steps = "".join(f"V{height:g}H{x}" for height, x in zip(y[starts], edges[ends], strict=True))
    return f"M0 {base}{steps}V{base}Z"
