"""The samples that `firmware profile` and `firmware vectors` run on, as a patch would get them."""

import argparse
from dataclasses import dataclass

import numpy as np

from device.errors import InputError, UsageError
from device.files import open_recording
from device.simulator.patch import Fault, simulated_recording
from device.spans import Recording
from firmware_model.codes import RATE_HZ
from firmware_model.port.layout import Configuration, Counts, FrontEnd, Samples
from firmware_model.port.methods import METHODS
from patchsqi.cli.commands.options import read_options
from patchsqi.cli.firmware.converter import as_converted, front_end_of, raw_samples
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
    """What to run, and on which build. `files` are those that it was read from."""

    name: str
    files: tuple[str, ...]
    samples: Samples
    configuration: Configuration

    @property
    def seconds(self) -> float:
        """Its length."""
        return len(self.samples) / self.configuration.rate_hz


def configuration_of(
    profile: Profile, channels: int, method: str = "patch", front_end: FrontEnd | None = None
) -> Configuration:
    """A build with this profile's constants."""
    return Configuration(channels, *profile.constants(), profile.name, METHODS[method], front_end)


def default_profile(args: argparse.Namespace) -> str:
    """As `grade` chooses it for a converter's counts."""
    return "epatch" if args.adc is None else "generic"


def read_source(args: argparse.Namespace, as_frames: bool = False) -> Source:
    """The recording that the options name, or else the simulated session.

    With `as_frames` it is the two channels of counts that a `patch` frame holds.
    """
    method = getattr(args, "method", "patch")
    if args.recording is None:
        if args.protocol or args.unit or args.channels or (as_frames and args.adc):
            raise UsageError("Those options describe a recording; name one, or leave them out.")
        profile = load_profile(args.profile or default_profile(args))
        front_end = front_end_of(args, profile)
        recording = simulated_recording(args.duration or SESSION_S, SESSION)
        samples = patch_counts(recording, profile, args.duration or SESSION_S)
        samples = as_converted(samples, front_end) if front_end else samples
    else:
        recording = open_recording(args.recording, read_options(args))
        profile = load_profile(args.profile or recording.format.profile)
        front_end = None if as_frames else _recording_front_end(args, recording, profile)
        rate_hz = front_end.rate_hz if front_end else RATE_HZ
        wanted_s = args.duration or DEFAULT_S
        if front_end:
            samples = raw_samples(recording, front_end, round((wanted_s + 1) * rate_hz))
        else:
            samples = patch_counts(recording, profile, wanted_s + 1)
        if len(samples) > wanted_s * rate_hz and args.duration is None:
            warn(f"Only the first {DEFAULT_S} s are used; --duration takes more.")
        samples = samples[: round(wanted_s * rate_hz)]
    if as_frames:
        samples = np.ascontiguousarray(samples[:, [0, min(samples.shape[1] - 1, 1)]])
    configuration = configuration_of(profile, samples.shape[1], method, front_end)
    source = Source(recording.name, recording.files, samples, configuration)
    if source.seconds < 1:
        raise InputError(f"{recording.name} is under a second long; give a longer recording.")
    return source


def _recording_front_end(
    args: argparse.Namespace, recording: Recording, profile: Profile
) -> FrontEnd | None:
    """With `--adc` a file holds a converter's counts, which firmware takes if it can."""
    if args.adc is None or args.unit:
        return None
    try:
        return front_end_of(
            argparse.Namespace(**vars(args) | {"rate": recording.format.rate_hz}), profile
        )
    except UsageError as error:
        if args.uv_per_count:
            raise
        warn(f"{error} The host conditions this recording instead.")
        return None


def patch_counts(recording: Recording, profile: Profile, duration_s: float) -> Counts:
    """The recording's beginning, conditioned just as `patchsqi grade` conditions it."""
    wanted = round(duration_s * RATE_HZ)
    pieces, length = [], 0
    for piece in condition_spans(recording.spans(), recording.format, profile, warn):
        pieces.append(piece.copy())
        if (length := length + len(piece)) >= wanted:
            break
    return np.concatenate(pieces)[:wanted]
