"""`lines`: one sample time a line of text, as an Arduino prints it. `!`, or words, is lead-off."""

from collections import Counter
from itertools import groupby

import numpy as np

from device.channels import check_count, ecg_channels
from device.protocols import Settings
from device.protocols.decoder import Decoder
from device.protocols.line_rate import RateMeter
from device.protocols.line_text import Line, Meaning, parse_line
from device.protocols.line_words import Speech, gist, quoted, says_lead_off
from device.signal_format import column_names, mv_per_unit
from device.spans import SignalFormat, Span

MAX_LINE_BYTES = 512
# The columns are judged from this many lines.
PROBE_LINES = 64
# So many messages are quoted, and on a link each again after so long.
MAX_QUOTED, QUOTE_AGAIN_S = 10, 60


class LinesDecoder(Decoder):
    """Holds lines back until it knows the columns, and the rate if none was given."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._meter = None if settings.rate_hz else RateMeter()
        self._held: list[Line] = []
        self._heading: tuple[str, ...] = ()
        self._maybe_heading: tuple[str, ...] = ()
        self._width = 0
        self._units: tuple[str, ...] = ()
        self._in_broken_line = False
        self._samples_per_lead_off = 1.0
        self._warned_of_range = False
        self._speech: Speech | None = None
        self._quoted_at: dict[str, int] = {}
        # By the host's clock: the first arrival, and the last one with samples.
        self._first_s: float | None = None
        self._sampled_s: float | None = None

    @property
    def held_bytes(self) -> int:
        """Also the lines that wait for the format."""
        return len(self._pending) + sum(line.size for line in self._held)

    @property
    def needs_times(self) -> bool:
        """Always on a link, where the clock measures how long words last."""
        return self.settings.live or super().needs_times

    @property
    def quiet_s(self) -> float:
        """A sketch may print its words far more slowly than its samples."""
        return self._speech.quiet_s if self._speech and not self._held else 0.0

    def interrupt(self, since_s: float) -> list[Span]:
        """Time that was counted as lead-off is no part of the gap."""
        if self.format is None:  # too early to judge the columns or the rate
            self._probe_afresh()
            self._pending = b""
        elif self.quiet_s:
            since_s = max(since_s, self._now_s or 0)
        spans = super().interrupt(since_s)
        self._speech, self._sampled_s, self.says = None, None, ""
        return spans

    def _decode(self, data: bytes, final: bool) -> bytes:
        end = max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
        texts, tail = data[:end].splitlines(), data[end:]
        if self._in_broken_line and texts:
            self.skipped_bytes += len(texts.pop(0))
            self._in_broken_line = False
        lines = [parse_line(text[: MAX_LINE_BYTES + 1], MAX_LINE_BYTES) for text in texts if text]
        # What is cut off a line that is too long anyway changes nothing.
        self.skipped_bytes += max(len(tail) - MAX_LINE_BYTES - 1, 0)
        self._first_s = self._now_s if self._first_s is None else self._first_s
        if self.format is None:
            lines = self._probe(lines, end, final)
        if self.format is not None:
            self._emit(lines)
            self._give_time(final=final)
        self._in_broken_line |= final
        return tail[: MAX_LINE_BYTES + 1]

    def _probe(self, lines: list[Line], size: int, final: bool) -> list[Line]:
        """Take lines until the format is known. Returns those that are then to be emitted."""
        for at, line in enumerate(lines):
            if self._width and not self._meter:
                self._held += lines[at:]
                break
            if line.meaning == Meaning.TEXT and says_lead_off(line.text):
                self._wait_for_leads(line)
                continue
            if line.meaning == Meaning.TEXT and not self._width:
                self._heading = line.labels or self._heading
            self._held.append(line)
            if not self._width and len(self._held) == PROBE_LINES:
                self._find_width()
        if self._speech and not self._held and (now_s := self._clock_s()) is not None:
            self.waited_s = now_s - (self._speech.since_s or 0)
        if final and not self._width:
            self._find_width()
        if not self._width and not (final and self._speech and self.settings.rate_hz):
            return []
        spoken = self._speech.lines if self._speech else 0
        self._width = self._width or 1
        self.frames = spoken + sum(line.meaning <= Meaning.LEAD_OFF for line in self._held)
        rate_hz = self.settings.rate_hz
        if self._meter:
            self._meter.add(self._now_s, lines, size)
            if not (measured := self._meter.result(len(self._held), final)):
                return []
            rate_hz, self._samples_per_lead_off = measured
        assert rate_hz
        held, self._held, self.frames = self._held, [], spoken
        rows = [line for line in held[:PROBE_LINES] if len(line.values) == self._width]
        if spoken == 1 and len(self._maybe_heading) == self._width > 1:
            self._heading = self._maybe_heading
        self._declare_columns(rate_hz, rows[1:] or rows)
        if self._meter:
            self._notice(f"The lines come at {rate_hz:g} Hz; give --rate if you know better.")
        if len(rows) > 1 and held[0] is rows[0] and not _fits(rows[0], rows[1:]):
            self.skipped_bytes += held.pop(0).size
        first = next((n for n, line in enumerate(held) if line.meaning <= Meaning.LEAD_OFF), 0)
        self.skipped_bytes += sum(line.size for line in held[:first])
        self.waited_s = 0.0
        if self._speech:
            if self._speech.lines > 1:
                self._quote(self._speech.text)
            self._give_time(arriving=len(held) - first, final=True)
        return held[first:]

    def _wait_for_leads(self, line: Line) -> None:
        """Words tell neither the columns nor the rate. A few samples before them join them."""
        self._speech = self._speech or Speech(self._first_s)
        self._speech.lines += sum(line.meaning <= Meaning.LEAD_OFF for line in self._held)
        self._speech.hear(line.text, self._now_s)
        if self._speech.lines == 1:  # which may be a heading, as `time,ecg,lead off` is
            self._maybe_heading = line.labels
        self.says = self._speech.text
        self.frames = self._speech.lines
        self._probe_afresh()

    def _probe_afresh(self) -> None:
        self._held, self._width = [], 0
        self._meter = self._meter and RateMeter()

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
        spelled = Counter(row.units for row in rows).most_common(1)
        units = self._units = spelled[0][0] if spelled else ("",) * self._width
        wanted = self.settings.channels
        if not wanted:
            clocks = [
                units[n].endswith("s") or _counts_up(values[:, n]) for n in range(self._width)
            ]
            signals = [n for n, is_clock in enumerate(clocks) if not is_clock]
            chosen, _ = ecg_channels(names, units, signals or range(self._width))
            check_count(names, chosen)
            wanted = tuple(chosen)
        scales = tuple(map(mv_per_unit, units)) if any(units) else None
        ranges = None if scales or self.settings.unit else tuple(map(_likely_range, values.T))
        format = SignalFormat(rate_hz, names, scales, self.settings.adc, ranges)
        self._declare(self._scaled(format), wanted)

    def _emit(self, lines: list[Line]) -> None:
        def sort(line: Line) -> Meaning:
            misshapen = line.meaning == Meaning.VALUES and not self._is_sample(line)
            return Meaning.GARBLED if misshapen else line.meaning

        arriving = sum(line.meaning == Meaning.VALUES for line in lines)
        for meaning, group in groupby(lines, sort):
            run = list(group)
            if meaning == Meaning.VALUES:
                self._give_time(arriving, final=True)
                self._gap(self._outage(len(lines)))
                self._block(np.array([line.values for line in run]))
                self.frames += len(run)
                self._sampled_s = self._now_s
                arriving -= len(run)
            elif meaning == Meaning.GARBLED:
                self._give_time(arriving)
                self.skipped_bytes += sum(line.size for line in run)
                if self._lost_at_s is None and not self.says:
                    self._gap(len(run))
            else:
                for line in run:
                    self._hear(line, len(lines))

    def _hear(self, line: Line, arriving: int) -> None:
        if line.text:
            since_s = self._now_s if self._sampled_s is None else self._sampled_s
            self._speech = self._speech or Speech(since_s)
            self._speech.hear(line.text, self._now_s)
        speech = self._speech
        if not (line.text and speech and speech.replaces_samples):
            self.skipped_bytes += line.size
            if self.settings.live and " " in line.text:
                self._quote(line.text)
            return
        self.frames += 1
        self._gap(self._outage(arriving))
        self._lost_at_s = None
        if speech.text != "!" and speech.text != self.says:
            self.says = speech.text
            self._quote(speech.text)

    def _give_time(self, arriving: int = 0, final: bool = False) -> None:
        """The time that words have taken so far. If `final`, they are over."""
        if not (speech := self._speech):
            return
        per_line = self._samples_per_lead_off if speech.text == "!" else 1
        owed = speech.length(self._rate_hz, self._clock_s(), per_line, arriving) - speech.paid
        if owed > 0 and (speech.lead_off or final or (self.settings.live and owed > self._rate_hz)):
            speech.paid += owed
            self._lead_off(owed) if speech.lead_off else self._gap(owed)
        if final:
            self._speech, self.says = None, ""

    def _clock_s(self) -> float | None:
        """The host's clock, unless the lines come from a file, or far faster than their rate."""
        if not self.settings.live or self._now_s is None or self._first_s is None:
            return None
        played = self.samples > 2 * (self._now_s - self._first_s + 1) * self._rate_hz
        return None if played else self._now_s

    def _quote(self, text: str) -> None:
        if (key := gist(text)) in self._quoted_at:
            since = self.samples - self._quoted_at[key]
            due = self.settings.live and since > QUOTE_AGAIN_S * self._rate_hz
        else:  # passing messages leave room for those that replace samples
            due = len(self._quoted_at) < (2 * MAX_QUOTED if self.says else MAX_QUOTED)
        if due:
            self._quoted_at[key] = self.samples
            self._notice(quoted(text))

    def _is_sample(self, line: Line) -> bool:
        if len(line.values) != self._width or (any(self._units) and line.units != self._units):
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
