"""A Lab Streaming Layer stream, found by its name or its type."""

import time
from types import ModuleType
from typing import Any

import numpy as np

from device.capture import MAX_RECORD_DATA_BYTES
from device.channel_names import (
    abridged,
    check_channel_count,
    ecg_channels,
    is_ecg,
    is_other_signal,
    requested_channels,
)
from device.errors import LinkError, UsageError
from device.links.link import POLL_S, Link, Timeouts
from device.protocols import Settings
from device.protocols.lsl import describe
from device.receiver import ArrivalKind
from device.signal_format import column_names

# An outlet may push a few seconds at a time, and a new connection drops what it still holds.
LSL_TIMEOUTS = Timeouts(first_bytes_s=20, first_frame_s=20, stall_s=6)
SEARCHES, SEARCH_S = 4, 1.0
ANSWER_WITHIN_S = 5
GATHER_S = 0.02
MAX_LISTED = 10


def load_pylsl() -> ModuleType:
    """Import pylsl, which is an extra and needs liblsl, or say how to install what is missing."""
    try:
        import pylsl
    except ImportError:
        raise LinkError(
            "Lab Streaming Layer needs pylsl; install it with: pip install 'patchsqi[lsl]'"
        ) from None
    except (RuntimeError, OSError):
        raise LinkError(
            "pylsl cannot load liblsl; install it with: conda install -c conda-forge liblsl"
        ) from None
    module: ModuleType = pylsl
    return module


class LslLink(Link):
    """Delivers the stream's description, and then its chosen channels with their timestamps."""

    def __init__(self, wanted: str, settings: Settings, timeouts: Timeouts = LSL_TIMEOUTS) -> None:
        super().__init__(f"lsl:{wanted}", "lsl", settings, timeouts)
        self._pylsl = load_pylsl()
        self._wanted_stream = wanted
        self._identity: tuple[str, ...] | None = None

    def advice(self) -> str:
        """A stream can be offered before its program sends any samples."""
        return "start the recording in the program that offers the stream"

    def _run_connection(self) -> None:
        if (stream := self._find()) is None:
            return
        inlet = self._pylsl.StreamInlet(stream, recover=False)
        try:
            columns, description = self._describe(inlet.info(ANSWER_WITHIN_S))
            inlet.open_stream(ANSWER_WITHIN_S)
            self._identity = _identity(stream)
            self._report_connected(
                f"Connected to the stream {stream.name()} on {stream.hostname()}."
            )
            self._deliver(description, ArrivalKind.REPLY)
            self._read(inlet, columns)
        except RuntimeError:  # the root of pylsl's errors
            raise LinkError(
                f"The stream {stream.name()} was lost; check the program that offers it."
            ) from None
        finally:
            inlet.close_stream()

    def _read(self, inlet: Any, columns: list[int]) -> None:
        """Deliver rows of float64, the timestamp first, as many as fit a record of a capture."""
        rows = MAX_RECORD_DATA_BYTES // (8 * (len(columns) + 1))
        while self._keep_reading():
            samples, stamps = inlet.pull_chunk(0, rows)
            if stamps:
                table = np.column_stack([stamps, np.array(samples)[:, columns]])
                self._deliver(table.astype("<f8").tobytes())
            if len(stamps) < rows:
                time.sleep(GATHER_S if self._has_delivered else POLL_S / 2)

    def _find(self) -> Any:
        """The wanted stream, or None if the link is closed first.

        After a loss only the same stream will do, since another of its type is another wearer's.
        """
        streams: list[Any] = []
        found: list[Any] = []
        for _ in range(SEARCHES):
            if found or not self._keep_reading():
                break
            streams = self._pylsl.resolve_streams(SEARCH_S)
            found = self._matching(streams)
        if not self._keep_reading():
            return None
        if len(found) > 1:
            raise LinkError(
                f"Several streams match {self.name} ({_list_streams(found)}); give one's name or "
                "source ID."
            )
        if not found:
            there = f"choose from {_list_streams(streams)}" if streams else "none is on the network"
            raise LinkError(f"No stream {self.name} was found; {there}.")
        return found[0]

    def _matching(self, streams: list[Any]) -> list[Any]:
        if self._identity:
            return [stream for stream in streams if _identity(stream) == self._identity]
        wanted = self._wanted_stream
        for fold in (str, str.casefold):
            for field in ("name", "source_id", "type"):
                found = [each for each in streams if fold(getattr(each, field)()) == fold(wanted)]
                if wanted and found:
                    return found
        return []

    def _describe(self, info: Any) -> tuple[list[int], bytes]:
        """The columns to grade, and what a decoder needs to know of them."""
        if info.channel_format() == self._pylsl.cf_string:
            raise LinkError(f"{self.name} carries text, not samples; choose an ECG stream.")
        if not (rate_hz := self.settings.rate_hz or info.nominal_srate()):
            raise UsageError(f"{self.name} does not tell its sample rate; give it with --rate.")
        labels, kinds, units = (_channel_field(info, field) for field in ("label", "type", "unit"))
        names = column_names(labels, len(labels))
        if self.settings.channels:
            columns = requested_channels(names, self.settings.channels)
        else:
            typed = [n for n, kind in enumerate(kinds) if is_ecg(kind)]
            untyped = [n for n, kind in enumerate(kinds) if not is_other_signal(kind)]
            titles = [label or kind for label, kind in zip(labels, kinds, strict=True)]
            columns = typed or ecg_channels(titles, units, untyped)
        check_channel_count(names, columns)
        return columns, describe(rate_hz, [names[n] for n in columns], [units[n] for n in columns])


def _channel_field(info: Any, field: str) -> list[str]:
    """One field of each channel's description, empty where there is none."""
    channel, values = info.desc().child("channels").child("channel"), []
    for _ in range(info.channel_count()):
        values.append(channel.child_value(field).strip())
        channel = channel.next_sibling("channel")
    return values


def _identity(stream: Any) -> tuple[str, ...]:
    return stream.name(), stream.type(), stream.source_id() or stream.hostname()


def _list_streams(streams: list[Any]) -> str:
    names = [stream.name() for stream in streams]
    entries = sorted(
        f"lsl:{each.name()} ({each.type() or 'no type'}"
        + (f", ID {each.source_id()})" if names.count(each.name()) > 1 else ")")
        for each in streams
    )
    return abridged(entries, MAX_LISTED)
