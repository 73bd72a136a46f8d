"""What a stress test finds: the scores at each noise level, and whether they fall.

One method against one noise gives an `Outcome`, which is printed as a table or drawn as the paper's
figure.
"""

import warnings
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import PurePath
from typing import IO, TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from patchsqi.report.timeline_layout import BORDER_COLOUR, MUTED_COLOUR, TEXT_COLOUR
from patchsqi.stress.noise import LEVEL_NAMES, LEVELS_DB, Signal
from patchsqi.terminal import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIGNIFICANT_P = 0.01
SMALLEST_PRINTED_P = 0.001
KIND_WORDS = {"motion": "electrode motion", "muscle": "muscle noise"}
BAR_STEPS = 25

PANELS_PER_ROW = 2
PANEL_WIDTH_IN, PANEL_HEIGHT_IN = 3.75, 2.8
MARGIN_IN = 0.5  # around a panel's axes, for its heading and labels, and again for the title
QUARTILE_COLOUR = "#9fb3c8"
PLOT_STYLE = {
    "svg.fonttype": "none",  # text stays text, and is not turned into outlines
    "svg.hashsalt": "patchsqi",  # the same outcomes give the same bytes
    "text.parse_math": False,  # a file's name may hold dollar signs
    "font.size": 8,
    "text.color": MUTED_COLOUR,
}


@dataclass(frozen=True)
class LevelScores:
    """`fall_p` is Wilcoxon's one-sided p that a segment scores lower than at the level before."""

    level: int
    name: str
    snr_db: int | None
    q1: float
    median: float
    q3: float
    unusable_share: float
    fall_p: float | None


@dataclass(frozen=True)
class Outcome:
    """`noise` is None for the simulator's. `spearman` is positive when the score falls."""

    method: str
    kind: str
    noise: str | None
    segments: int
    segment_seconds: int
    trials: int
    levels: tuple[LevelScores, ...]
    kruskal_h: float
    kruskal_p: float
    spearman: float | None

    @property
    def falls_at_every_level(self) -> bool:
        """Whether each level scores significantly lower than the one before."""
        return all(row.fall_p is None or row.fall_p < SIGNIFICANT_P for row in self.levels)

    def to_dict(self) -> dict[str, Any]:
        """The outcome as JSON data."""
        return asdict(self) | {"falls_at_every_level": self.falls_at_every_level}


def describe_levels(scores: Signal, unusable: Signal, kind: str) -> tuple[LevelScores, ...]:
    """Both arrays are shaped (levels, trials)."""
    rows = []
    for level, snr_db in enumerate((None, *LEVELS_DB[kind])):
        q1, median, q3 = np.percentile(scores[level], (25, 50, 75)).tolist()
        fall_p = _fall_p(scores[level - 1] - scores[level]) if level else None
        share = float(unusable[level].mean())
        rows.append(LevelScores(level, LEVEL_NAMES[level], snr_db, q1, median, q3, share, fall_p))
    return tuple(rows)


def compare_levels(scores: Signal) -> tuple[float, float, float | None]:
    """Kruskal-Wallis H and p, and Spearman's correlation. SciPy has none for a constant score."""
    if np.ptp(scores) == 0:
        return 0.0, 1.0, None
    h, p = stats.kruskal(*scores)
    levels = np.repeat(np.arange(len(scores)), scores.shape[1])
    return float(h), float(p), float(-stats.spearmanr(scores.ravel(), levels).statistic)


def _fall_p(falls: Signal) -> float:
    return float(stats.wilcoxon(falls, alternative="greater").pvalue) if falls.any() else 1.0


def format_table(outcome: Outcome) -> str:
    """A table for the terminal, with each level's quartiles drawn beside it."""
    kind = KIND_WORDS[outcome.kind]
    noise = f"{kind} from {outcome.noise}" if outcome.noise else f"simulated {kind}"
    scale = f"{'0':<{BAR_STEPS // 2}}50{'100':>{BAR_STEPS // 2}}"
    lines = [
        printable(f"{outcome.method}, with {noise}"),
        f"  level          SNR  median  quartiles  {scale}  fall",
        *map(_table_row, outcome.levels),
        f"  Kruskal-Wallis H = {outcome.kruskal_h:.1f}, p {_format_p(outcome.kruskal_p)}, "
        f"on {outcome.trials} trials of {outcome.segment_seconds} s"
        + ("." if outcome.spearman is None else f". Spearman {outcome.spearman:.2f}."),
        f"  {_conclusion(outcome)}",
    ]
    return "\n".join(lines)


def _table_row(row: LevelScores) -> str:
    q1, median, q3 = (round(score * BAR_STEPS / 100) for score in (row.q1, row.median, row.q3))
    bar = "".join(
        "#" if step == median else "=" if q1 <= step <= q3 else "." for step in range(BAR_STEPS + 1)
    )
    snr = "" if row.snr_db is None else f"{row.snr_db} dB"
    fall = "" if row.fall_p is None else f"  p {_format_p(row.fall_p)}"
    quartiles = f"{row.q1:.0f} to {row.q3:.0f}"
    return f"  {row.level} {row.name:<9}{snr:>7}{row.median:8.0f}{quartiles:>11}  {bar}{fall}"


def _conclusion(outcome: Outcome) -> str:
    if outcome.falls_at_every_level:
        return f"The score falls at every level (p < {SIGNIFICANT_P})."
    steady = [str(row.level) for row in outcome.levels if (row.fall_p or 0) >= SIGNIFICANT_P]
    return f"No fall (p < {SIGNIFICANT_P}) at level{'s' * (len(steady) > 1)} {', '.join(steady)}."


def _format_p(p: float) -> str:
    return f"< {SMALLEST_PRINTED_P}" if p < SMALLEST_PRINTED_P else f"= {p:.3f}"


def write_plot(source: str, outcomes: Sequence[Outcome], file: IO[bytes]) -> None:
    """An SVG with a panel for each outcome: the median and the quartiles at each level."""
    # Matplotlib is slow to import, and only --plot needs it.
    from matplotlib import style
    from matplotlib.figure import Figure

    columns = min(len(outcomes), PANELS_PER_ROW)
    rows = -(-len(outcomes) // columns)
    width_in, height_in = columns * PANEL_WIDTH_IN, MARGIN_IN + rows * PANEL_HEIGHT_IN
    title = printable(f"Noise stress test of {PurePath(source).name}")
    with style.context(["default", PLOT_STYLE]), warnings.catch_warnings():
        # The viewer's fonts draw the text, so a letter that Matplotlib's font lacks does no harm.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=(width_in, height_in))
        # Fixed margins, so that a long name cannot squeeze the panels.
        x, y = MARGIN_IN / width_in, MARGIN_IN / height_in
        margins = {"left": x, "right": 1 - x / 2, "bottom": y, "top": 1 - 2 * y}
        grid = figure.add_gridspec(rows, columns, hspace=0.55, wspace=0.25, **margins)
        figure.text(x / 3, 1 - y / 2, title, size="x-large", weight="bold", color=TEXT_COLOUR)
        figure.text(x / 3, 1 - 0.85 * y, "Median score, in the band between its quartiles")
        for place, outcome in enumerate(outcomes):
            _draw_panel(figure.add_subplot(grid[place]), outcome)
        figure.savefig(file, format="svg", metadata={"Title": title, "Date": None})


def _draw_panel(ax: "Axes", outcome: Outcome) -> None:
    x, q1, median, q3 = np.transpose([(r.level, r.q1, r.median, r.q3) for r in outcome.levels])
    ax.fill_between(x, q1, q3, color=QUARTILE_COLOUR, alpha=0.55, linewidth=0)
    ax.plot(x, median, color=TEXT_COLOUR, marker="o", markersize=4, clip_on=False)
    labels = [r.name if r.snr_db is None else f"{r.name}\n{r.snr_db} dB" for r in outcome.levels]
    ax.set(xticks=x, xticklabels=labels, yticks=range(0, 101, 25), ylim=(0, 100), axisbelow=True)
    ax.grid(axis="y", color=BORDER_COLOUR, clip_on=False)
    ax.tick_params(length=0, pad=6, labelcolor=MUTED_COLOUR)
    ax.spines[:].set_visible(False)
    heading = f"{outcome.method}: {KIND_WORDS[outcome.kind]}"
    ax.set_title(heading, loc="left", pad=20, color=TEXT_COLOUR)
    noise = printable(PurePath(outcome.noise).name) if outcome.noise else "simulated"
    note = f"{noise}; Kruskal-Wallis p {_format_p(outcome.kruskal_p)}"
    ax.text(0, 1.06, note, transform=ax.transAxes)
