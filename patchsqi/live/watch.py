"""`watch`: the sources of `patchsqi monitor`, as an iterator of events."""

import asyncio
import logging
import math
import os
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import ExitStack
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from device.capture import Recorder
from device.channel_names import as_list
from device.errors import PatchsqiError, UsageError
from device.links.link import POLL_S
from device.protocols import Settings, check_protocol
from device.signal_format import checked_adc
from device.spans import Notice
from patchsqi.live.source_thread import EventQueue, SourceThread
from patchsqi.live.sources import Source, SourceOptions, resolve_sources
from patchsqi.outputs import FilePath
from stream.event_stream import warm_up
from stream.events import Event, Summary
from stream.methods import check_method
from stream.profile import Profile, load_profile

if TYPE_CHECKING:
    from patchsqi.live.display_state import DisplayState

_log = logging.getLogger("patchsqi")


def watch(
    *source: FilePath | Sequence[FilePath],
    protocol: str | None = None,
    baud: int | None = None,
    pair: bool = False,
    record: FilePath | None = None,
    duration: float | None = None,
    speed: float | str | None = None,
    rate: float | None = None,
    unit: str | None = None,
    adc: tuple[int, int] | None = None,
    uv_per_count: float | None = None,
    channels: Sequence[str | int] | str | int | None = None,
    method: str = "patch",
    profile: FilePath | Profile | None = None,
    web: int | str | None = None,
    lsl_out: bool = False,
    real_time: bool = False,
) -> "Watch":
    """Grade one or more sources as they run. The options are those of `patchsqi monitor`.

        with patchsqi.watch("/dev/ttyUSB0", protocol="lines") as session:
            for event in session:
                print(event.to_dict())

    `async with` and `async for` work too. Leaving stops the sensors and closes the captures.
    With `real_time`, a file takes as long as it lasts, as in the live view. A pipe is not slowed.
    """
    names = [
        name for each in source for name in (each if isinstance(each, list | tuple) else [each])
    ]
    if not all(isinstance(name, str | os.PathLike) for name in names):
        raise UsageError("A source is a name or a path; for samples in memory, use Monitor.")
    if protocol is not None:
        check_protocol(protocol)
    settings = Settings(
        _positive("rate", rate),
        unit,
        checked_adc(adc),
        None if channels is None else tuple(map(str, as_list(channels))),
        uv_per_count=_positive("uv_per_count", uv_per_count),
    )
    options = SourceOptions(
        protocol,
        settings,
        baud and math.ceil(_positive("baud", baud) or 0),
        pair,
        _positive("duration", duration),
        math.inf if speed in ("max", 0, math.inf) else _positive("speed", speed),
        real_time=real_time or web is not None or lsl_out,
    )
    capture = None if record is None else Path(record)
    return Watch(
        resolve_sources(list(map(str, names)), options, capture), method, profile, web, lsl_out
    )


def _positive(name: str, value: Any) -> float | None:
    if value is not None and not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise UsageError(f"{name}={value!r} is not a positive number; give one, or leave it out.")
    return None if value is None else float(value)


class Watch:
    """A live session, made by `watch`. Each source's last event is its summary.

    With several sources each event has a `source`, and one that fails gives a "failed" link event
    and is tried again while the others go on. Notices go to the logger "patchsqi".
    """

    def __init__(
        self,
        sources: Sequence[Source],
        method: str = "patch",
        profile: FilePath | Profile | None = None,
        web: int | str | None = None,
        lsl_out: bool = False,
    ) -> None:
        check_method(method)
        self.sources, self.method = tuple(sources), method
        self.url: str | None = None
        self.is_open = False
        loaded = None if profile is None else load_profile(profile)
        self._address = None
        if web is not None:
            from patchsqi.live.page_server import parse_address

            self._address = parse_address(web)
        self._lsl_out = lsl_out
        self._queue = EventQueue(len(sources))
        self._has_several = len(sources) > 1
        self._threads = [
            SourceThread(source, self._queue, method, loaded, self._has_several)
            for source in sources
        ]
        self._display_states: list[DisplayState] = []
        self._cleanup = ExitStack()
        self._was_entered = self._is_stopping = self._has_raised = False

    @property
    def summaries(self) -> dict[str, Summary]:
        """The summary of each source that has ended with something graded, also after leaving."""
        return {each.source.name: each.summary for each in self._threads if each.summary}

    @property
    def failures(self) -> dict[str, Exception]:
        """The error of each source that could not be opened, read or recorded."""
        return {each.source.name: each.failure for each in self._threads if each.failure}

    def channels(self, source: str | None = None) -> tuple[str, ...]:
        """The names of a source's channels, which are known by its first second."""
        thread = next(each for each in self._threads if source in (None, each.source.name))
        return thread.monitor.format.names if thread.monitor else ()

    def stop(self) -> None:
        """End every source, from any thread. The last events and the summaries still come."""
        self._is_stopping = True

    def __enter__(self) -> Self:
        """Start the sources. This waits for a single source to open, but not for several."""
        if self._was_entered:
            raise UsageError("This session has been opened before; call watch() again.")
        self._was_entered = True
        try:
            self._open()
        except BaseException:
            self._close()
            raise
        self.is_open = True
        return self

    def __exit__(self, kind: type[BaseException] | None = None, *_: object) -> None:
        self._close()
        if kind is None:
            self._raise_failure()

    def __iter__(self) -> Iterator[Event]:
        if not self._was_entered:
            with self:
                yield from self
        yield from filter(None, map(_event_or_log, self.mail()))

    async def __aenter__(self) -> Self:
        opening = asyncio.ensure_future(asyncio.to_thread(self.__enter__))
        try:
            return await asyncio.shield(opening)
        except asyncio.CancelledError:
            self.stop()
            await asyncio.gather(opening, return_exceptions=True)
            await asyncio.to_thread(self._close)
            raise

    async def __aexit__(self, kind: type[BaseException] | None = None, *_: object) -> None:
        await asyncio.to_thread(self.__exit__, kind)

    async def __aiter__(self) -> AsyncIterator[Event]:
        if not self._was_entered:
            async with self:
                async for each in self:
                    yield each
        while not self._queue.is_finished:
            if (item := self._queue.take()) is None:
                await asyncio.to_thread(self._queue.wait, POLL_S)
            elif event := _event_or_log(item):
                yield event
                await asyncio.sleep(0)
        self._raise_failure()

    def mail(self) -> Iterator[Event | Notice]:
        """The events with the notices among them, for a program that shows both."""
        while not self._queue.is_finished:
            if item := self._queue.take():
                yield item
            else:
                self._queue.wait(POLL_S)
        self._raise_failure()

    def boards(self) -> list["DisplayState"]:
        """What a display shows of each source. The first call must come before entering."""
        from patchsqi.live.display_state import DisplayState

        if not self._display_states:
            for thread in self._threads:
                self._display_states.append(state := DisplayState(thread.source, self.method))
                thread.listeners.append(state)
        return self._display_states

    def _open(self) -> None:
        if self._lsl_out:
            from patchsqi.live.lsl_outlet import LslOutlet

            for thread in self._threads:
                thread.listeners.append(LslOutlet(self._has_several))
        if self._address:
            from patchsqi.live.page_server import PageServer

            server = self._cleanup.enter_context(PageServer(self._address, self.boards()))
            self.url = server.url
            for thread in self._threads:
                thread.listeners.append(server.events)
        # Every capture is created before any source starts, since any of them may be refused.
        for thread in self._threads:
            thread.recorder = Recorder(thread.source.capture) if thread.source.capture else None
        if any(source.is_paced for source in self.sources):
            warm_up(self.method)
        for thread in self._threads:
            thread.start(lambda: self._is_stopping, self._any_running)
        if not self._has_several:
            (only,) = self._threads
            while not only.opened_or_ended.wait(POLL_S):  # in steps, so that Ctrl-C gets through
                pass
            if not only.has_opened:
                self._raise_failure()

    def _any_running(self) -> bool:
        return any(thread.is_running for thread in self._threads)

    def _close(self) -> None:
        self.stop()
        self._queue.close()
        with self._cleanup:
            for thread in self._threads:
                thread.join()
        self.is_open = False

    def _raise_failure(self) -> None:
        """Raise a single source's failure, or an unexpected error of any source, but only once."""
        errors = list(self.failures.values())
        if self._has_several:
            errors = [error for error in errors if not isinstance(error, PatchsqiError | OSError)]
        if errors and not self._has_raised:
            self._has_raised = True
            raise errors[-1]


def _event_or_log(item: Event | Notice) -> Event | None:
    """An event is passed on, and a notice is logged instead."""
    if isinstance(item, Notice):
        _log.warning("%s", item.text)
        return None
    return item
