"""The work of `patchsqi simulate`: play the synthetic patch or a recording as `patch` frames."""

import argparse
import math
import shlex
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from device.capture import is_capture
from device.errors import UsageError
from device.feeds import Stopped, recording_feed
from device.files import ReadOptions, open_recording
from device.links.link import POLL_S
from device.protocols.patch import FORMAT
from device.runs import runs
from device.simulated_ecg import Fault, simulated_recording
from device.simulated_link import PtyPort, SimulatedPort, TcpPort, Transmitter
from device.spans import Block, Missing, Notice, Recording, Span, length, part
from firmware_model.codes import LEAD_OFF_MARK, MID_SCALE, MISSING_MARK, RATE_HZ
from patchsqi.cli.shutdown import catch_stop_signals
from patchsqi.outputs import atomic_write
from patchsqi.terminal import print_json, printable, warn
from stream.conditioning import condition_spans
from stream.messages import duration
from stream.profile import load_profile

# How much of the endless synthetic patch goes into a file.
FILE_DURATION_S = 60
# Closing a pseudo-terminal discards what its listener has not yet read.
DRAIN_S = 0.3


def simulate(args: argparse.Namespace, options: ReadOptions) -> None:
    """Play until the recording ends, or the user stops it."""
    if args.output and is_capture(args.output):
        raise UsageError(
            f"{args.output} is a capture, which is never replaced; choose another name."
        )
    recording = _preloaded(_open_as_patch(args, options))
    transmitter = Transmitter(args.drop, args.corrupt, args.seed)
    endless = recording.samples is None and not args.recording
    seconds = args.duration or (FILE_DURATION_S if args.output and endless else None)
    speed = args.speed or (math.inf if args.output else 1)
    with catch_stop_signals() as stopped:
        items = recording_feed(recording, seconds, speed, stopped).items
        spans = (item for item in items if isinstance(item, Block | Missing | Notice))
        pieces = _encode(spans, transmitter, args.disconnect_every, args.disconnect_for)
        if args.output == "-":
            for data in filter(None, pieces):
                sys.stdout.buffer.write(data)
                sys.stdout.buffer.flush()
        elif args.output:
            with atomic_write(args.output, recording.files) as file:
                for data in filter(None, pieces):
                    file.write(data)
                    file.flush()
            done = (
                f"Wrote {duration(transmitter.index / RATE_HZ)} of patch frames. Grade them with:"
            )
            _announce(args, done, "grade", args.output)
        else:
            with PtyPort(args.pty) if args.tcp is None else TcpPort(args.tcp) as port:
                ready = f"Playing {recording.name} as soon as this runs in another terminal:"
                _announce(args, ready, "monitor", port.source)
                _play(pieces, port, stopped)


def _announce(args: argparse.Namespace, sentence: str, verb: str, source: str) -> None:
    """Print the command that reads what is played."""
    command = f"patchsqi {verb} {shlex.quote(source)}"
    if args.json:
        print_json({"event": "simulate", "source": source, "command": command})
    else:
        print(printable(sentence), file=sys.stderr)
        print(printable(command), flush=True)


def _open_as_patch(args: argparse.Namespace, options: ReadOptions) -> Recording:
    if not args.recording:
        return simulated_recording(None, [Fault(*fault) for fault in args.fault], args.seed)
    if args.fault:
        raise UsageError("--fault spoils the synthetic patch only; for a recording, use 'stress'.")
    source = open_recording(args.recording, options)
    names = source.format.names
    if len(names) == 1:
        warn(f"A patch has two channels, so both carry {names[0]}.")
    elif len(names) > 2:
        warn(f"A patch has two channels, {names[0]} and {names[1]}; choose with --channels.")
    return replace(source, format=FORMAT, spans=lambda: _patch_spans(source))


def _preloaded(recording: Recording) -> Recording:
    """Read the first span now, since a listener would time out while the kernels compile."""
    spans = recording.spans()
    first = list(islice(spans, 1))
    return replace(recording, spans=lambda: chain(first, spans))


def _patch_spans(source: Recording) -> Iterator[Span]:
    """Any recording at 512 Hz, in 12 bits and two channels."""
    profile = load_profile(source.format.profile)
    for counts in condition_spans(source.spans(), source.format, profile, warn):
        yield from _two_channel_spans(counts)


def _two_channel_spans(counts: NDArray[np.uint16]) -> Iterator[Span]:
    """Frames have no marks, so lead-off becomes a flat line and a gap takes both channels."""
    pairs = counts[:, [0, min(1, counts.shape[1] - 1)]]
    pairs[pairs == LEAD_OFF_MARK] = MID_SCALE
    missing = (pairs == MISSING_MARK).any(axis=1)
    for start, stop in np.transpose(runs(missing)).tolist():
        yield Missing(stop - start) if missing[start] else Block(pairs[start:stop])


def _encode(
    spans: Iterator[Span], transmitter: Transmitter, every_s: float | None, for_s: float
) -> Iterator[bytes | None]:
    """The bytes to send, and None for a span of time in which the patch is unplugged."""
    plugged = max(round(every_s * RATE_HZ), 1) if every_s else sys.maxsize
    period = plugged + max(round(for_s * RATE_HZ), 1)
    for span in spans:
        if isinstance(span, Notice):
            warn(span.text)
        done = 0
        while done < length(span):
            phase = transmitter.index % period
            piece = part(span, done, done + (plugged if phase < plugged else period) - phase)
            done += length(piece)
            data = transmitter.send(piece)
            yield data if phase < plugged else None


def _play(pieces: Iterator[bytes | None], port: SimulatedPort, stopped: Stopped) -> None:
    """Wait for a listener, and then send the pieces."""
    while not port.has_listener() and not stopped():
        time.sleep(POLL_S / 5)
    plugged = True
    for data in pieces:
        if plugged != (data is not None):
            plugged = not plugged
            port.plug() if plugged else port.unplug()
        while data and not stopped():
            data = data[port.write(data, POLL_S) :]
    time.sleep(DRAIN_S)
