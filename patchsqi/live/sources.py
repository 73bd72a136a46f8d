"""What a source's name means: a link, a pipe, a capture or a recording, and how it is opened."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from pathlib import Path

from device import feeds
from device.capture import CAPTURE_MAGIC, CaptureHeader, Recorder, is_capture
from device.errors import UsageError
from device.feeds import Feed, Stopped
from device.files import ReadOptions, open_recording
from device.links.link import Link
from device.protocols import Settings, make_decoder
from device.replay import CaptureReader, check_dumpable, peek, read_chunks, source_name
from stream.pipeline import beating_seconds

BLE, LSL = "ble:", "lsl:"
# A serial port takes five file descriptors and its capture one, and `select` handles 1,024.
MAX_SOURCES = 128
MAX_LABEL_LENGTH = 60
# Bytes that are being recorded are read in pieces as small as a link's.
RECORDED_CHUNK_BYTES = 512


@dataclass(frozen=True)
class SourceOptions:
    """The options that hold for every source of a session."""

    protocol: str | None = None
    settings: Settings = field(default_factory=Settings)
    baud: int | None = None
    pair: bool = False
    duration_s: float | None = None
    speed: float | None = None
    real_time: bool = False  # whether a file plays at speed 1 unless told otherwise


@dataclass(frozen=True)
class Source:
    """A source that has not been opened yet. `open` gives its feed, or None if stopped first.

    A link cannot wait for whoever reads its events. A paced source runs against the clock, so the
    kernels are loaded before it is opened.
    """

    name: str
    open: Callable[[Recorder | None, Stopped], AbstractContextManager[Feed | None]]
    is_link: bool = False
    is_paced: bool = True
    capture: Path | None = None
    captions: Mapping[int, str] = field(default_factory=dict)  # by the second when each appears


def resolve_sources(
    names: Sequence[str], options: SourceOptions, record: Path | None
) -> list[Source]:
    """The source for each name. This checks the whole call, and opens nothing yet."""
    if not 1 <= len(names) <= MAX_SOURCES:
        raise UsageError(f"Give from 1 to {MAX_SOURCES} sources; 'patchsqi scan' lists them.")
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise UsageError(f"{twice[0]} is given twice; name each source once.")
    if options.pair and not any(name.lower().startswith(BLE) for name in names):
        raise UsageError("--pair is for BLE sensors; leave it out, or give ble:NAME.")
    return [
        replace(_resolve(name, options, len(names) > 1), capture=capture)
        for name, capture in zip(names, _capture_paths(names, record), strict=True)
    ]


def _resolve(name: str, options: SourceOptions, one_of_several: bool) -> Source:
    if name.lower().startswith((BLE, LSL)) or not _is_file_or_pipe(name):
        make_link = _link_factory(name, options)
        make_link()  # to check the settings now
        return Source(name, partial(_link_feed, make_link, options), is_link=True)
    return Source(
        source_name(name),
        lambda recorder, stopped: nullcontext(_file_feed(name, options, recorder, stopped)),
        is_paced=_is_pipe(name) or options.real_time or one_of_several,
    )


def _capture_paths(names: Sequence[str], record: Path | None) -> Sequence[Path | None]:
    """With several sources, `night.cap` gives `night-ttyUSB0.cap`, and a folder `ttyUSB0.cap`."""
    if record is None or len(names) == 1:
        return [record] * len(names)
    basenames = [re.split(r"[/\\]", name.rstrip("/"))[-1] for name in names]
    words = [re.sub(r"\W+", "-", basename).strip("-") for basename in basenames]
    labels = [word[-MAX_LABEL_LENGTH:] or "input" for word in words]
    if len({label.casefold() for label in labels}) < len(labels):
        labels = [f"{number}-{label}" for number, label in enumerate(labels, 1)]
    if record.is_dir():
        return [record / f"{label}.cap" for label in labels]
    return [record.with_name(f"{record.stem}-{label}{record.suffix}") for label in labels]


def _link_factory(name: str, options: SourceOptions) -> Callable[[], Link]:
    """A function that makes the link that the name stands for, without opening it."""
    scheme, target = name[: len(BLE)].lower(), name[len(BLE) :].strip()
    if options.speed not in (None, 1):
        raise UsageError(
            f"There is no file {name}, and a live link sets its own pace; "
            "check the path, or leave out --speed."
        )
    protocol, settings = options.protocol, replace(options.settings, live=True)
    if scheme == LSL:
        from device.links.lsl_link import LslLink

        return partial(LslLink, target, settings)
    if scheme != BLE:
        from device.links.serial_link import SerialLink

        check_dumpable(protocol or "patch")
        return partial(SerialLink, name, protocol or "patch", settings, options.baud)
    if not target:
        raise UsageError("A name or an address must follow ble:; run 'patchsqi scan' to find it.")
    from device.links.ble_link import BleLink

    # This checks the settings, and loads the likeliest decoder before samples can wait for it.
    make_decoder(protocol or "patch", settings if protocol else None)
    return partial(BleLink, target, protocol, settings, options.pair)


def _is_file_or_pipe(name: str) -> bool:
    if re.fullmatch(r"(\\\\\.\\)?COM\d+", name, re.IGNORECASE):  # a stat would open the port
        return False
    path = Path(name)
    try:
        exists = path.exists() and not path.is_char_device()
        return name == "-" or exists or Path(f"{name}.hea").is_file()
    except OSError:  # opening it as a port will say why
        return False


def _is_pipe(name: str) -> bool:
    path = Path(name)
    return name == "-" or (path.exists() and not (path.is_file() or path.is_dir()))


@contextmanager
def _link_feed(
    make_link: Callable[[], Link],
    options: SourceOptions,
    recorder: Recorder | None,
    stopped: Stopped,
) -> Iterator[Feed | None]:
    with make_link() as link:
        is_open = link.open(stopped)
        yield feeds.link_feed(link, options.duration_s, recorder, stopped) if is_open else None


def _file_feed(
    source: str, options: SourceOptions, recorder: Recorder | None, stopped: Stopped
) -> Feed | None:
    """The feed of a recording, a dump of bytes or a capture. The last two may come by a pipe."""
    name, is_pipe = source_name(source), _is_pipe(source)
    protocol, settings, duration_s = options.protocol, options.settings, options.duration_s
    # Bytes with no times of their own are slowed down only for someone who is watching.
    speed = options.speed or (1 if options.real_time and not is_pipe else math.inf)
    if not (is_pipe or protocol or recorder or is_capture(source)):
        given = settings.rate_hz, settings.unit, settings.adc, settings.channels
        reading = ReadOptions(None, *given, settings.uv_per_count, beating_seconds)
        return feeds.recording_feed(open_recording(source, reading), duration_s, speed, stopped)

    chunks = read_chunks(source, RECORDED_CHUNK_BYTES) if recorder else read_chunks(source)
    head, chunks = peek(feeds.polled(chunks, stopped) if is_pipe else chunks)
    if stopped():
        return None
    if not head.startswith(CAPTURE_MAGIC):
        check_dumpable(protocol or "patch")
        if protocol == "lines" and not (settings.rate_hz or is_pipe):
            raise UsageError(f"{name} does not tell its sample rate; give it with --rate.")
        start = datetime.now().replace(microsecond=0) if is_pipe and recorder else None
        header = CaptureHeader(protocol or "patch", settings, name, start, duration_s)
        return feeds.bytes_feed(name, chunks, header, recorder, speed, stopped)
    if recorder:
        raise UsageError(f"{name} is a capture already; copy the file, and leave out --record.")
    capture = CaptureReader(name, chunks)
    receiver = capture.receiver(settings, protocol)
    receiver.duration_s = min(filter(None, (receiver.duration_s, duration_s)), default=None)
    return feeds.capture_feed(capture, receiver, options.speed or 1, stopped)
