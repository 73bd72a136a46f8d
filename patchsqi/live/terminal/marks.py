"""How a terminal shows a grade. Every colour has a word or a shape that says the same."""

from collections.abc import Sequence

from rich.console import Console
from rich.text import Text

from firmware_model.codes import Level
from patchsqi.live.display.status import Status
from patchsqi.report.shades import NO_BEATS, OFF

# In the order of the report's SHADES.
COLOURS = ("green", "yellow", "red", "blue", "magenta", "white")
WORDS = (*map(str, Level), "no beats", "not worn")
MARKS = {True: "█▄x·▼_", False: "#=x.v_"}
BEST_TO_WORST = (Level.GOOD, Level.FAIR, OFF, Level.MISSING, Level.UNUSABLE, NO_BEATS)
BADGE_WIDTH = 10


def has_unicode(console: Console) -> bool:
    """Whether blocks and braille can be drawn."""
    return not console.options.ascii_only and not console.legacy_windows


def badge(word: str, shade: int) -> Text:
    """A word on its colour."""
    return Text.assemble((f" {word.upper():<{BADGE_WIDTH - 1}}", f"bold reverse {COLOURS[shade]}"))


def heart_rate(status: Status) -> str:
    """As in "68 bpm", or a dash where none can be trusted."""
    rate = status.second and status.second.heart_rate
    return f"{rate:.0f} bpm" if rate else "- bpm"


def worst(shades: Sequence[int]) -> int:
    """The shade that most needs to be seen."""
    return max(shades, key=BEST_TO_WORST.index)


def strip(shades: Sequence[int], cells: int, unicode: bool) -> Text:
    """A cell for each shade, the newest at the right."""
    text = Text(" " * (cells - len(shades)))
    for shade in shades[-cells:]:
        text.append(MARKS[unicode][shade], COLOURS[shade])
    return text


def legend(seen: set[int], unicode: bool) -> Text:
    """The three levels, and the other shades that were `seen`."""
    text = Text()
    for shade in sorted({*seen, Level.GOOD, Level.FAIR, Level.UNUSABLE}):
        text.append(MARKS[unicode][shade], COLOURS[shade]).append(f" {WORDS[shade]}  ", "dim")
    return text
