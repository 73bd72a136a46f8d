"""Saadi's two per-minute measures, each against its threshold."""

import numpy as np
from numpy.typing import NDArray

from patchsqi.findings.graded import Graded
from patchsqi.report.clock import MINUTE_S, Clock
from patchsqi.report.markup import Html, chart, joined, lane, legend, section, tag
from patchsqi.report.timeline import HEIGHT, MAX_COLUMNS, skyline
from patchsqi.wording.summary import bayes_phrase
from stream.rows import scaled_means

# The threshold is drawn halfway up, and whatever is over twice as high is cut off.
THRESHOLD_Y = HEIGHT // 2

Values = NDArray[np.float64]


def measures(result: Graded, clock: Clock) -> Html | None:
    """The ePatch measures and their Bayes class: folded away, unless that method graded."""
    minutes = result.rows.minutes
    if not len(minutes):
        return None
    peaks = np.where(minutes["counted"], minutes["peaks"], np.nan)
    scaled_mean = scaled_means(minutes)
    # A minute that is there but has no scale counts as above the threshold.
    scaled_mean[np.isnan(scaled_mean) & ~np.isnan(peaks)] = np.inf
    step = -(-len(minutes) // MAX_COLUMNS)
    charts = (
        ("F2, scaled mean", "rises when the baseline moves", scaled_mean, result.profile.t2),
        ("F3, peaks a minute", "rises with fast, fine noise", peaks, result.profile.t3),
    )
    figures = (
        tag(
            "figure",
            tag("figcaption", tag("b", name), f" {meaning}. The threshold is {threshold:.4g}."),
            (
                _lane(channel, name, column, threshold, step, clock)
                for channel, column in zip(result.channels, values.T, strict=True)
            ),
            clock.axis(),
        )
        for name, meaning, values, threshold in charts
    )
    note = f"Their Bayes class is {bayes_phrase(result.summary.epatch)}."
    key = [("under", "At or under the threshold", ""), ("over", "Above it", "")]
    if step > 1:
        key.append(("highest", f"Highest of {step} minutes", "in front is their median"))
    heading = "The ePatch measures, minute by minute"
    if result.summary.method == "epatch":
        return section("measures", heading, note, figures, legend(key))
    preface = tag("p.note", f"They play no part in the verdict above. {note}")
    return tag("details", tag("summary", heading), preface, figures, legend(key), id="measures")


def _lane(
    channel: str, name: str, values: Values, threshold: float, step: int, clock: Clock
) -> Html:
    judged = int(np.sum(~np.isnan(values)))
    above = f"{np.sum(values > threshold):,} of {judged:,} min above"
    columns = np.pad(values, (0, -len(values) % step), constant_values=np.nan).reshape(-1, step)
    ordered = np.sort(columns, axis=1)
    last = np.maximum(np.sum(~np.isnan(columns), axis=1) - 1, 0)
    median, highest = (ordered[np.arange(len(ordered)), k] / threshold for k in (last // 2, last))
    edges = np.minimum(np.arange(len(columns) + 1) * step, len(values)) * MINUTE_S
    layers = {"highest": highest, "under": median, "over": np.where(median > 1, median, 0)}
    drawing = chart(
        clock.seconds,
        HEIGHT,
        f"{name} of {channel}: {above} the threshold",
        (tag(f"path.{style}", d=_columns(edges, heights)) for style, heights in layers.items()),
        tag("path.threshold", d=f"M0 {THRESHOLD_Y}H{clock.seconds}"),
    )
    label = joined(tag("b", channel), tag("span", above))
    return lane(label, "measure", drawing, tag("span.limit.warning", f"{threshold:.4g}"))


def _columns(edges: NDArray[np.int64], thresholds: Values) -> str:
    heights = np.round(np.nan_to_num(thresholds.clip(0, 2)) * THRESHOLD_Y)
    return skyline(edges, HEIGHT, HEIGHT - heights)
