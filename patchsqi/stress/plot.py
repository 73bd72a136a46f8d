"""The paper's figure as SVG: a median and its quartiles by level, one panel an outcome."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import PurePath

from patchsqi.report.markup import Html, tag
from patchsqi.report.timeline_layout import BORDER_COLOUR as RULE
from patchsqi.report.timeline_layout import MUTED_COLOUR as SOFT
from patchsqi.report.timeline_layout import TEXT_COLOUR as INK
from patchsqi.stress.text import KIND_WORDS, p_text
from patchsqi.stress.trial import Outcome

WIDTH, HEIGHT, TITLE = 360, 270, 44
LEFT, STEP, TOP, SPAN = 56, 68, 48, 170
BAND = "#9fb3c8"


def render(source: str, outcomes: Sequence[Outcome]) -> str:
    """The figure, as an SVG document."""
    across = min(len(outcomes), 2)
    width, height = across * WIDTH, TITLE + -(-len(outcomes) // across) * HEIGHT
    title = f"Noise stress test of {PurePath(source).name}"
    panels = (
        tag(
            "g",
            _panel(outcome),
            transform=f"translate({k % across * WIDTH} {TITLE + k // across * HEIGHT})",
        )
        for k, outcome in enumerate(outcomes)
    )
    drawing = tag(
        "svg",
        tag("title", title),
        tag("rect", width=width, height=height, fill="#fff"),
        _text(title, 16, 24, font_size=16, font_weight=600, fill=INK),
        _text("Median score, in the band between its quartiles", 16, 40),
        panels,
        xmlns="http://www.w3.org/2000/svg",
        width=width,
        height=height,
        viewBox=f"0 0 {width} {height}",
        font_family="system-ui, sans-serif",
        font_size=11,
        fill=SOFT,
    )
    return f"{drawing}\n"


def _panel(outcome: Outcome) -> Iterator[Html]:
    rows = outcome.levels
    noise = PurePath(outcome.noise).name if outcome.noise else "simulated"
    band = [(row.level, row.q3) for row in rows] + [(row.level, row.q1) for row in rows[::-1]]
    medians = [(row.level, row.median) for row in rows]
    yield _text(f"{outcome.method}: {KIND_WORDS[outcome.kind]}", LEFT, 22, font_size=13, fill=INK)
    yield _text(f"{noise}; Kruskal-Wallis p {p_text(outcome.kruskal_p)}", LEFT, 37)
    for score in range(0, 101, 25):
        yield tag("polyline", points=_points([(0, score), (len(rows) - 1, score)]), stroke=RULE)
        yield _text(str(score), LEFT - 10, _y(score) + 4, text_anchor="end")
    yield tag("polygon", points=_points(band), fill=BAND, fill_opacity=0.55)
    yield tag("polyline", points=_points(medians), fill="none", stroke=INK, stroke_width=2)
    for row in rows:
        x = LEFT + STEP * row.level
        yield tag("circle", cx=x, cy=_y(row.median), r=3, fill=INK)
        yield _text(row.name, x, TOP + SPAN + 18, text_anchor="middle")
        if row.snr_db is not None:
            yield _text(f"{row.snr_db} dB", x, TOP + SPAN + 32, text_anchor="middle")


def _y(score: float) -> float:
    return round(TOP + SPAN * (1 - score / 100), 1)


def _points(scores: Iterable[tuple[int, float]]) -> str:
    return " ".join(f"{LEFT + STEP * level},{_y(score)}" for level, score in scores)


def _text(words: str, x: float, y: float, **style: object) -> Html:
    return tag("text", words, x=x, y=y, **style)
