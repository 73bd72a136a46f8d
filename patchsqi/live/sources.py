"""Opens what `patchsqi monitor` was given, and watches it."""

import argparse
import math
import re
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from device import feeds
from device.captures.layout import MAGIC, Header, is_capture
from device.captures.reader import CaptureReader
from device.captures.recorder import Recorder
from device.dump import check_dumpable, peek, read_chunks, source_name
from device.errors import UsageError
from device.feeds import Feed, Stopped
from device.files import ReadOptions, open_recording
from device.links.link import Link
from device.protocols import Settings, make_decoder
from patchsqi.live.display import Display, wants_view
from patchsqi.live.lines import LinesDisplay
from patchsqi.live.printer import BackgroundPrinter, Printer
from patchsqi.live.session import Session
from patchsqi.live.stopping import stop_requests
from patchsqi.wording.terminal import warn
from stream.event_stream import warm_up
from stream.profile import load_profile

BLE = "ble:"
# Bytes that are being recorded are read in pieces as small as a link's.
RECORDED_CHUNK_BYTES = 512


def monitor(args: argparse.Namespace) -> None:
    profile = load_profile(args.profile) if args.profile else None
    settings = Settings(args.rate, args.unit, args.adc, args.channels and tuple(args.channels))
    in_view = wants_view(args.json)
    link = _link(args, settings)
    if link:
        warm_up(args.method)
    # Left in reverse: the sensor is stopped and the capture closed before the output is waited for.
    with stop_requests() as stopped, ExitStack() as showing, ExitStack() as reading:
        recorder = reading.enter_context(Recorder(args.record)) if args.record else None
        if link is None:
            feed = _stored_feed(args, settings, recorder, in_view, stopped)
        elif reading.enter_context(link).open(stopped):
            feed = feeds.link_feed(link, args.duration, recorder, stopped)
        else:
            raise KeyboardInterrupt
        display: Display
        if in_view:
            from patchsqi.live.view import LiveView

            display = LiveView(recorder)
        else:
            display = LinesDisplay(BackgroundPrinter() if link else Printer(), args.json)
        Session(feed, showing.enter_context(display), args.method, profile, recorder).run()


def _link(args: argparse.Namespace, settings: Settings) -> Link | None:
    """The link that the source names, not yet open; None for a file or a pipe."""
    source = args.source
    is_ble = source.lower().startswith(BLE)
    if args.pair and not is_ble:
        raise UsageError("--pair is for BLE sensors; leave it out, or give ble:NAME.")
    if not is_ble and _is_stored(source):
        return None
    if args.speed not in (None, 1):
        raise UsageError(
            f"There is no file {source}, and a live link sets its own pace; "
            "check the path, or leave out --speed."
        )
    settings = replace(settings, live=True)
    if not is_ble:
        from device.links.serial_link import SerialLink

        check_dumpable(args.protocol)
        return SerialLink(source, args.protocol or "patch", settings, args.baud)
    if not (wanted := source[len(BLE) :].strip()):
        raise UsageError("A name or an address must follow ble:; run 'patchsqi scan' to find it.")
    from device.links.ble_link import BleLink

    # Checks the settings, and loads the one compiled decoder that a sensor's services can choose.
    make_decoder(args.protocol or "patch", settings if args.protocol else None)
    if wants_view(args.json):
        warn(f"Looking for {wanted}...")
    return BleLink(wanted, args.protocol, settings, args.pair)


def _is_stored(source: str) -> bool:
    if re.fullmatch(r"(\\\\\.\\)?COM\d+", source, re.IGNORECASE):  # to look at one is to open it
        return False
    path = Path(source)
    try:
        exists = path.exists() and not path.is_char_device()
        return source == "-" or exists or Path(f"{source}.hea").is_file()
    except OSError:  # opening it as a port will say why
        return False


def _stored_feed(
    args: argparse.Namespace,
    settings: Settings,
    recorder: Recorder | None,
    in_view: bool,
    stopped: Stopped,
) -> Feed:
    source, name = args.source, source_name(args.source)
    is_pipe = source == "-" or (Path(source).exists() and not Path(source).is_file())
    is_pipe &= not Path(source).is_dir()
    # Bytes with no times of their own are slowed down only for someone who is watching.
    speed = args.speed or (1 if in_view and not is_pipe else math.inf)
    if not (is_pipe or args.protocol or recorder or is_capture(source)):
        options = ReadOptions(None, args.rate, args.unit, args.adc, args.channels)
        return feeds.recording_feed(open_recording(source, options), args.duration, speed, stopped)

    chunks = read_chunks(source, RECORDED_CHUNK_BYTES) if recorder else read_chunks(source)
    if is_pipe:
        warm_up(args.method)
        chunks = feeds.polled(chunks, stopped)
    head, chunks = peek(chunks)
    if stopped():
        raise KeyboardInterrupt
    if not head.startswith(MAGIC):
        check_dumpable(args.protocol)
        if args.protocol == "lines" and not (args.rate or is_pipe):
            raise UsageError(f"{name} does not tell its sample rate; give it with --rate.")
        start = datetime.now().replace(microsecond=0) if is_pipe and recorder else None
        header = Header(args.protocol or "patch", settings, name, start, args.duration)
        return feeds.bytes_feed(name, chunks, header, recorder, speed, stopped)
    if recorder:
        raise UsageError(f"{name} is a capture already; copy the file, and leave out --record.")
    capture = CaptureReader(name, chunks)
    receiver = capture.receiver(settings, args.protocol)
    receiver.duration_s = min(filter(None, (receiver.duration_s, args.duration)), default=None)
    return feeds.capture_feed(capture, receiver, args.speed or 1, stopped)
