"""The counts that `firmware profile` and `firmware vectors` run on, as a patch would have them."""

import argparse
from dataclasses import dataclass

import numpy as np

from device.errors import InputError, UsageError
from device.files import ReadOptions, open_recording
from device.simulator.patch import Fault, simulated_recording
from device.spans import Recording
from firmware_model.codes import RATE_HZ
from firmware_model.port.layout import Configuration, Counts
from firmware_model.port.portable_ir import cache_file
from patchsqi.wording.terminal import warn
from stream.conditioning import condition_spans
from stream.profile import Profile, load_profile

DEFAULT_S = 600

# Two minutes close. Few seconds are flat or lost, because those are cheaper than any other.
SESSION_S = 125
SESSION = (
    Fault("motion", 15, 8),
    Fault("muscle", 32, 8, channel=1),
    Fault("lost", 45.3, 0.125),
    Fault("mains", 52, 6),
    Fault("saturation", 70, 3, channel=0),
    Fault("baseline", 82, 10),
    Fault("lost", 99.5, 1),
    Fault("lead_off", 110, 2, channel=1),
)


@dataclass(frozen=True)
class Source:
    name: str
    files: tuple[str, ...]
    counts: Counts
    configuration: Configuration


def configuration_of(profile: Profile, channels: int) -> Configuration:
    return Configuration(channels, *profile.constants(), profile.name)


def announce_first_run() -> None:
    """Tell the user why a first build is slow."""
    if not cache_file().exists():
        warn("Compiling the kernels; later runs reuse the result.")


def read_source(args: argparse.Namespace) -> Source:
    options = ReadOptions(args.protocol, args.rate, args.unit, args.adc, args.channels)
    if args.recording is not None:
        recording = open_recording(args.recording, options)
    elif options == ReadOptions():
        recording = simulated_recording(args.duration or SESSION_S, SESSION)
    else:
        raise UsageError("Those options describe a recording; name one, or leave them out.")
    profile = load_profile(args.profile or recording.format.profile)
    counts = patch_counts(recording, profile, args.duration)
    if len(counts) < RATE_HZ:
        raise InputError(f"{recording.name} is under a second long; give a longer recording.")
    configuration = configuration_of(profile, counts.shape[1])
    return Source(recording.name, recording.files, counts, configuration)


def patch_counts(recording: Recording, profile: Profile, duration_s: float | None) -> Counts:
    """The recording's beginning, conditioned just as `patchsqi grade` conditions it."""
    wanted = round((duration_s or DEFAULT_S) * RATE_HZ)
    pieces, length = [], 0
    for piece in condition_spans(recording.spans(), recording.format, profile, warn):
        pieces.append(piece.copy())
        length += len(piece)
        if length > wanted:
            if duration_s is None:
                warn(f"Only the first {DEFAULT_S} s are used; --duration takes more.")
            break
    return np.concatenate(pieces)[:wanted]
