"""Lays a board out for a terminal. Every colour has a word or a shape that says the same."""

from rich.console import Console
from rich.text import Text

from firmware_model.codes import Cause, Level
from patchsqi.live.board import LOG_LINES, Board
from patchsqi.live.event_text import clock
from patchsqi.live.trace import WINDOW_S, plot
from patchsqi.wording.phrases import capitalised, counted, duration
from patchsqi.wording.summary import columns, fitted
from patchsqi.wording.terminal import printable
from stream.advice import ADVICE, CAUSE_WORDS

COLOURS = {Level.GOOD: "green", Level.FAIR: "yellow", Level.UNUSABLE: "red", Level.MISSING: "blue"}
# In the order of Level, for a terminal with Unicode and for one without.
MARKS = {True: "█▄x·", False: "#=x."}
ADVICE_LINES = 2
MAX_WAVE_ROWS = 10
NAME_WIDTH = 12
GRADE_WIDTH = 37
MAX_CELL_S = 4


def draw(board: Board, console: Console) -> list[Text]:
    """No more lines than the console is high, none wider than it is."""
    width, height = max(console.width, 20), console.height
    unicode = not console.options.ascii_only and not console.legacy_windows
    top = [_title(board, width), Text(board.caption, "italic cyan")]
    bottom = [*_advice(board, console), _health(board)]
    room = height - len(top) - len(bottom)
    channels = len(board.format.names) if board.format else 0
    log_rows = max(min(LOG_LINES, room - 1 - 4 * channels), 1)
    log = list(board.log)[-log_rows:]
    middle = _channels(board, width, room - log_rows, unicode)
    lines = [*top, *middle, *bottom, *(Text(line, "dim") for line in log)]
    for line in lines:
        line.truncate(console.width, overflow="ellipsis" if unicode else "crop")
    return lines[:height]


def _title(board: Board, width: int) -> Text:
    right = Text(f"{clock(board.t)}  so far: ")
    colour = {"clean": "bold green", "noisy": "bold red"}
    right.append(board.verdict or "-", colour.get(board.verdict or "", ""))
    right.append(f"  Bayes class: {board.bayes_class or '-':<5}", "dim")
    source = fitted(board.source, max(width - right.cell_len - 11, 4))
    return Text.assemble(("patchsqi  ", "bold"), source, " ", right)


def _channels(board: Board, width: int, room: int, unicode: bool) -> list[Text]:
    if board.format is None or board.trace is None:
        return [Text("Waiting for the first samples..."), Text()]
    names = board.format.names
    name_width = min(max(columns(printable(name)) for name in names), NAME_WIDTH)
    each = max((room - 1) // len(names), 1)
    roomy = each >= 4
    wave_rows = min(each - 1 - roomy, MAX_WAVE_ROWS)
    cells = width if roomy else max(width - name_width - GRADE_WIDTH, 1)
    cell_s = min(-(-len(board.levels) // cells) or 1, MAX_CELL_S)
    low, high = board.trace.envelope(width * (2 if unicode else 1))

    lines = []
    for channel, name in enumerate(names[: max(room - 1, 1)]):
        grade = Text.assemble((fitted(name, name_width), "bold"), " ", _grade(board, channel))
        strip = _strip(board, channel, cells, cell_s, MARKS[unicode])
        if not roomy:
            grade.truncate(name_width + GRADE_WIDTH, pad=True)
        lines.append(grade if roomy else grade + strip)
        if wave_rows:
            lines += map(Text, plot(low[:, channel], high[:, channel], wave_rows, unicode))
        if roomy:
            lines.append(strip)
    legend = Text()
    for level, mark in zip(Level, MARKS[unicode], strict=True):
        legend.append(mark, COLOURS[level]).append(f" {level}  ", "dim")
    spans = f"waves: {WINDOW_S} s  " * bool(wave_rows) + f"strip: {duration(cells * cell_s)}"
    return [*lines, legend.append(spans.rjust(width - legend.cell_len), "dim")]


def _grade(board: Board, channel: int) -> Text:
    if board.link_state == "lost":
        return Text(" NO LINK  ", f"bold reverse {COLOURS[Level.MISSING]}")
    if board.latest is None:
        return Text(" ...", "dim")
    level, cause = board.latest.level[channel], board.latest.cause[channel]
    text = Text.assemble((f" {level.name:<8} ", f"bold reverse {COLOURS[level]}"))
    text.append(f" {board.latest.score[channel]:3}", "bold")
    return text if cause == Cause.NONE else text.append(f"  {CAUSE_WORDS[cause]}", COLOURS[level])


def _strip(board: Board, channel: int, cells: int, cell_s: int, marks: str) -> Text:
    """The newest at the right. A cell of several seconds shows the worst of them."""
    seconds = board.latest.t + 1 if board.latest else 0
    shown = min((cells - 1) * cell_s + (seconds - 1) % cell_s + 1, len(board.levels))
    levels = [row[channel] for row in board.levels][len(board.levels) - shown :]
    worst = [max(levels[start : start + cell_s]) for start in range(0, shown, cell_s)]
    strip = Text(" " * (cells - len(worst)))
    for level in worst:
        strip.append(marks[level], COLOURS[level])
    return strip


def _advice(board: Board, console: Console) -> list[Text]:
    lines = list(_most_pressing(board).wrap(console, max(console.width, 20)))[:ADVICE_LINES]
    return lines + [Text() for _ in range(ADVICE_LINES - len(lines))]


def _most_pressing(board: Board) -> Text:
    if board.link_state == "lost" and None in board.alerts:
        return Text(f"ALERT: {printable(board.alerts[None].message)}", "bold red")
    if board.latest is None or board.format is None:
        return Text()
    grades = zip(board.latest.level, board.latest.cause, board.format.names, strict=True)
    level, cause, name = max(grades, key=lambda grade: (grade[1] == Cause.NO_BEATS, grade[0]))
    if cause == Cause.NONE:
        return Text("The signal is good." if level == Level.GOOD else "", "green")
    words = CAUSE_WORDS[cause]
    finding = f"ALERT: {words}" if name in board.alerts else capitalised(words)
    text = f"{finding} on {printable(name)}. {ADVICE[cause]}"
    return Text(text, f"bold {COLOURS[level]}")


def _health(board: Board) -> Text:
    facts = [f"Link {board.link_state}" if board.link_state else "", board.protocol or ""]
    if board.format:
        facts.append(f"{board.format.rate_hz:g} Hz")
        facts.append(f"{board.missing_samples / board.format.rate_hz:.1f} s missing")
    if board.outages:
        facts.append(counted(board.outages, "outage"))
    if board.skipped_bytes:
        facts.append(counted(board.skipped_bytes, "bad byte"))
    if board.capture and not board.capture_failure:
        facts.append(f"saving {printable(board.capture)}")
    text = Text(", ".join(filter(None, facts)))
    if board.capture_failure:
        return Text.assemble(
            (f" NOT SAVING: {board.capture_failure} ", "bold reverse red"), " ", text
        )
    return text
