"""`lines`: one sample time a line of text, as an Arduino prints it. `!` is lead-off."""

from collections import Counter
from itertools import groupby

import numpy as np

from device.channels import check_count, ecg_channels
from device.protocols import Settings
from device.protocols.decoder import Decoder
from device.protocols.line_rate import RateMeter
from device.protocols.line_text import Line, Meaning, parse_line
from device.signal_format import checked_unit, column_names
from device.spans import SignalFormat, Span

MAX_LINE_BYTES = 512
# The columns are judged from this many lines.
PROBE_LINES = 64


class LinesDecoder(Decoder):
    """Holds lines back until it knows the columns, and the rate if none was given."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._meter = None if settings.rate_hz else RateMeter()
        self._held: list[Line] = []
        self._heading: tuple[str, ...] = ()
        self._width = 0
        self._in_broken_line = False
        self._lead_off_debt = 0.0
        self._samples_per_lead_off = 1.0
        self._warned_of_range = False

    @property
    def held_bytes(self) -> int:
        return len(self._pending) + sum(line.size for line in self._held)

    def interrupt(self, since_s: float) -> list[Span]:
        if self.format is None:  # too early to judge the columns or the rate, so begin again
            self._held, self._width, self._pending = [], 0, b""
            self._meter = self._meter and RateMeter()
        return super().interrupt(since_s)

    def _decode(self, data: bytes, final: bool) -> bytes:
        end = max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
        texts, tail = data[:end].splitlines(), data[end:]
        if self._in_broken_line and texts:
            self.skipped_bytes += len(texts.pop(0))
            self._in_broken_line = False
        lines = [parse_line(text[: MAX_LINE_BYTES + 1], MAX_LINE_BYTES) for text in texts if text]
        # What is cut off a line that is too long anyway changes nothing.
        self.skipped_bytes += max(len(tail) - MAX_LINE_BYTES - 1, 0)
        if self.format is None:
            lines = self._probe(lines, end, final)
        if self.format is not None:
            self._emit(lines)
        self._in_broken_line |= final
        return tail[: MAX_LINE_BYTES + 1]

    def _probe(self, lines: list[Line], size: int, final: bool) -> list[Line]:
        """Take lines until the format is known. Returns those that are then to be emitted."""
        for line in lines:
            if line.meaning == Meaning.TEXT and not self._width:
                self._heading = line.labels or self._heading
            self._held.append(line)
            if not self._width and len(self._held) == PROBE_LINES:
                self._find_width()
        if final and not self._width:
            self._find_width()
        if not self._width:
            return []
        self.frames = sum(line.meaning <= Meaning.LEAD_OFF for line in self._held)
        rate_hz = self.settings.rate_hz
        if self._meter:
            self._meter.add(self._now_s, lines, size)
            if not (measured := self._meter.result(len(self._held), final)):
                return []
            rate_hz, self._samples_per_lead_off = measured
        assert rate_hz
        held, self._held, self.frames = self._held, [], 0
        rows = [line for line in held[:PROBE_LINES] if len(line.values) == self._width]
        self._declare_columns(rate_hz, rows[1:] or rows)
        if self._meter:
            self._notice(f"The lines come at {rate_hz:g} Hz; give --rate if you know better.")
        if len(rows) > 1 and held[0] is rows[0] and not _fits(rows[0], rows[1:]):
            self.skipped_bytes += held.pop(0).size
        first = next(n for n, line in enumerate(held) if line.meaning <= Meaning.LEAD_OFF)
        self.skipped_bytes += sum(line.size for line in held[:first])
        return held[first:]

    def _find_width(self) -> None:
        """Most lines must agree on their number of values, or the older half is dropped."""
        widths = Counter(len(line.values) for line in self._held if line.values)
        width, agreeing = widths.most_common(1)[0] if widths else (1, 0)
        agreeing += sum(line.meaning == Meaning.LEAD_OFF for line in self._held)
        if agreeing >= max(0.75 * len(self._held), 4):
            self._width = width
        else:
            self.skipped_bytes += sum(line.size for line in self._held[: PROBE_LINES // 2])
            del self._held[: PROBE_LINES // 2]

    def _declare_columns(self, rate_hz: float, rows: list[Line]) -> None:
        labels = rows[-1].labels if rows and any(rows[-1].labels) else self._heading
        names = column_names(labels if len(labels) == self._width else None, self._width)
        values = np.array([row.values for row in rows]).reshape(-1, self._width)
        wanted = self.settings.channels
        if not wanted:
            signals = [n for n in range(self._width) if not _counts_up(values[:, n])]
            chosen, _ = ecg_channels(names, [""] * self._width, signals or range(self._width))
            check_count(names, chosen)
            wanted = tuple(chosen)
        unit = self.settings.unit
        scales = (checked_unit(unit),) * self._width if unit else None
        ranges = None if unit else tuple(map(_likely_range, values.T))
        self._declare(SignalFormat(rate_hz, names, scales, self.settings.adc, ranges), wanted)

    def _emit(self, lines: list[Line]) -> None:
        def sort(line: Line) -> Meaning:
            misshapen = line.meaning == Meaning.VALUES and not self._is_sample(line)
            return Meaning.GARBLED if misshapen else line.meaning

        for meaning, group in groupby(lines, sort):
            run = list(group)
            if meaning > Meaning.LEAD_OFF:
                self.skipped_bytes += sum(line.size for line in run)
                if meaning == Meaning.GARBLED and self._lost_at_s is None:
                    self._gap(len(run))
                continue
            self.frames += len(run)
            self._gap(self._outage(len(lines)))
            if meaning == Meaning.VALUES:
                self._block(np.array([line.values for line in run]))
                continue
            for _ in run:
                self._lead_off_debt += self._samples_per_lead_off
            if whole := int(self._lead_off_debt):
                self._lead_off_debt -= whole
                self._lead_off(whole)
            self._lost_at_s = None

    def _is_sample(self, line: Line) -> bool:
        if len(line.values) != self._width:
            return False
        if not self.settings.adc:
            return True
        low, high = self.settings.adc
        if all(low <= line.values[column] <= high for column in self._columns or ()):
            return True
        if not self._warned_of_range:
            self._warned_of_range = True
            self._notice(f"Lines with a value outside {low}:{high} count as missing; check --adc.")
        return False


def _counts_up(column: np.ndarray) -> bool:
    """Whether a column is a counter or a clock: it rises evenly, as no heart's signal does."""
    steps = np.diff(column)
    return len(steps) > 8 and bool(steps.min() > 0 and steps.max() <= 3 * steps.min())


def _likely_range(column: np.ndarray) -> tuple[int, int] | None:
    """A 10-bit or a 12-bit converter's, if the values could be its counts."""
    if (column % 1).any() or not 0 <= column.min(initial=0) <= column.max(initial=0) <= 4095:
        return None
    return 0, 1023 if column.max(initial=0) <= 1023 else 4095


def _fits(first: Line, others: list[Line]) -> bool:
    """Whether the first line is whole, and not the end of one that began before we listened."""
    column = [line.values[0] for line in others]
    margin = max(column) - min(column)
    as_long = first.size >= min(line.size for line in others)
    return as_long and min(column) - margin <= first.values[0] <= max(column) + margin
