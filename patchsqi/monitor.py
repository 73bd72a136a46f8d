"""`Monitor`: samples as they arrive, events as they fall due."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

from device import spans
from device.errors import InputError, UsageError
from device.files.in_memory import as_numbers, check_table, table_block
from device.signal_format import signal_format
from patchsqi.outputs import FilePath
from stream.event_stream import EventStream
from stream.events import Event
from stream.profile import Profile, load_profile


class Monitor:
    """Grades one recording live, in fixed memory. The options are those of `grade`.

    `channels` is how many there are, or their names. A second's event comes once the second after
    it is whole.

        monitor = patchsqi.Monitor(rate=512, channels=2, adc=(0, 4095))
        for event in monitor.push(block):
            print(event.to_dict())
    """

    def __init__(
        self,
        rate: float = 512,
        channels: int | Sequence[str] | None = None,
        *,
        adc: tuple[int, int] | None = None,
        unit: str | None = None,
        uv_per_count: float | None = None,
        names: Sequence[str] | None = None,
        method: str = "patch",
        profile: FilePath | Profile | None = None,
    ) -> None:
        if isinstance(channels, Sequence):
            names, channels = [channels] if isinstance(channels, str) else channels, None
        if channels is None:
            channels = 2 if names is None else 1 if isinstance(names, str) else len(names)
        format = signal_format(
            rate, channels, adc=adc, unit=unit, names=names, uv_per_count=uv_per_count
        )
        profile = None if profile is None else load_profile(profile)
        self._events, self._columns = EventStream(format, method, profile), list(range(channels))

    def push(self, block: Any) -> list[Event]:
        """Samples shaped (samples, channels), or 1-D for one channel. NaN or masked means lost."""
        samples = as_numbers(block)
        width = len(self._columns)
        if samples.ndim == 1 and (width == 1 or not samples.size):
            samples = samples.reshape(-1, width)
        if samples.ndim != 2 or samples.shape[1] != width:
            raise InputError(
                f"The block is shaped {samples.shape}, but this monitor takes (samples, {width})."
            )
        check_table((1,), samples.dtype)
        return self._events.feed(table_block(samples, self._columns))

    def gap(self, samples: int) -> list[Event]:
        """So many sample times passed with nothing received."""
        return self._events.feed(spans.Missing(_sample_count(samples)))

    def lead_off(self, samples: int) -> list[Event]:
        """For so many sample times, the device itself said that an electrode was off."""
        return self._events.feed(spans.LeadOff(_sample_count(samples)))

    def finish(self) -> list[Event]:
        """End the recording. The last event is the summary."""
        return self._events.finish()


def _sample_count(samples: Any) -> int:
    if not isinstance(samples, Real) or not float(samples).is_integer() or samples < 0:
        raise UsageError(f"{samples!r} is not a count of samples; give a whole number from 0.")
    return int(float(samples))
