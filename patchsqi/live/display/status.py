"""A source's state now, and what to do about it. The terminal and the page say the same."""

from dataclasses import dataclass
from enum import IntEnum
from itertools import islice

from device.arrivals import host_clock_s
from device.protocols.line_words import quoted
from firmware_model.codes import Cause, Level
from patchsqi.live.display.board import Board
from patchsqi.report.shades import NO_BEATS, OFF, SHADES
from patchsqi.wording.phrases import capitalised, duration
from stream.advice import ADVICE, CAUSE_WORDS
from stream.alerts import OFF as GONE_OFF
from stream.alerts import WAITING
from stream.events import Second

# With nothing from a source for so long, its last grade is no longer shown.
STALE_S = 4
# A source keeps its place among the troubled for so long, or the cards would never stand still.
HOLD_S = 5


class Need(IntEnum):
    """How much attention a source needs, the most first."""

    HEART = 0
    WEAR = 1
    LINK = 2
    SIGNAL = 3
    NONE = 4
    ENDED = 5


@dataclass(frozen=True)
class Status:
    """`shade` is an index into SHADES. `second` is the latest grade, if it holds and is worn."""

    shade: int
    word: str
    advice: str
    need: Need
    finding: str = ""
    second: Second | None = None

    @property
    def sentence(self) -> str:
        """What was found and what to do."""
        return f"{self.finding} {self.advice}".strip()


def status(board: Board) -> Status:
    """Call with the board's lock held."""
    link, second = board.link, board.latest
    says = quoted(board.says) if board.says else ""
    if link and link.state == "failed":
        return Status(Level.MISSING, "Failed", link.message, Need.LINK)
    if board.has_ended:
        return Status(Level.MISSING, "Ended", "This recording has ended.", Need.ENDED)
    if link and link.state == "lost":
        since = f"Down for {duration(int(board.down_s))}." * (board.down_s >= 1)
        return Status(Level.MISSING, "No link", f"{link.message} Reconnecting.", Need.LINK, since)
    if second is None and says:
        return Status(OFF, "Waiting", WAITING, Need.WEAR, says)
    if second is None:
        need = Need.LINK if board.shades else Need.NONE
        return Status(Level.MISSING, "Waiting", "Waiting for samples.", need)
    if host_clock_s() - board.heard_s > STALE_S:
        return Status(Level.MISSING, "No data", ADVICE[Cause.MISSING], Need.LINK, says)
    if not second.worn and min(second.level) < Level.MISSING:
        if board.worn_s:
            return Status(OFF, "Not worn", GONE_OFF, Need.WEAR, says)
        return Status(OFF, "Waiting", WAITING, Need.WEAR, says)
    return _graded(board, second, says)


def _graded(board: Board, second: Second, says: str) -> Status:
    assert board.format
    grades = zip(second.level, second.cause, strict=True)
    level, cause = max(grades, key=lambda g: (g[1] == Cause.NO_BEATS, g[0], g[1] != Cause.NONE))
    recent = {shade for row in islice(reversed(board.shades), HOLD_S) for shade in row}
    troubled = board.alerts or max(recent) >= Level.UNUSABLE
    need = Need.HEART if NO_BEATS in recent else Need.SIGNAL if troubled else Need.NONE
    word = capitalised(str(level))
    if cause == Cause.NONE:
        advice = f"{capitalised(SHADES[level].meaning or 'the signal cannot be read')}."
        return Status(level, word, advice, need, second=second)
    names = board.format.names
    hit = [name for name, why in zip(names, second.cause, strict=True) if why == cause]
    where = "" if cause == Cause.NO_BEATS and len(hit) == len(names) else _where(hit, len(names))
    finding = says or f"{capitalised(CAUSE_WORDS[cause])}{where}."
    if cause == Cause.NO_BEATS:
        return Status(NO_BEATS, "No beats", ADVICE[cause], need, finding, second)
    advice = ADVICE[cause]
    if cause == Cause.FLAT and min(second.level) >= Level.UNUSABLE:
        advice += " If they are, check the wearer."
    return Status(level, word, advice, need, finding, second)


def _where(hit: list[str], channels: int) -> str:
    if len(hit) == channels:
        return {1: "", 2: " on both channels"}.get(channels, " on every channel")
    return f" on {' and '.join(hit)}" if len(hit) <= 2 else f" on {len(hit)} channels"
