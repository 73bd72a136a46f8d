"""What the `firmware` actions run on: the build that the options describe, and its samples.

With `--adc`, the samples are those of the converter that `--rate`, `--adc` and `--uv-per-count`
describe. Otherwise they are the kernels' own 12-bit counts at 512 Hz.
"""

import argparse
from dataclasses import dataclass

import numpy as np

from device.errors import InputError, UsageError
from device.files import open_recording
from device.simulated_ecg import Fault, simulated_recording
from device.spans import Block, LeadOff, Notice, Recording, truncated
from firmware_model.codes import (
    COUNTS_PER_MV,
    FULL_SCALE,
    LEAD_OFF_MARK,
    MID_SCALE,
    MISSING_MARK,
    RATE_HZ,
)
from firmware_model.port.configuration import RAW_MARKS, Configuration, Counts, FrontEnd, Samples
from firmware_model.port.targets import METHODS
from patchsqi.cli.options import read_options
from patchsqi.terminal import warn
from stream.conditioning import condition_spans, patch_converter
from stream.profile import Profile, load_profile

DEFAULT_S = 600

# The simulated session is long enough for two minute reports. Few of its seconds are flat or lost,
# because those take the fewest instructions.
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

LOWEST_READING = max(RAW_MARKS.values()) + 1
OFFSET_UV = 120_000  # an electrode's DC offset, added where the converter has room for it


@dataclass(frozen=True)
class FirmwareInput:
    """The samples to run, the `files` that they were read from, and the build to run them on."""

    name: str
    files: tuple[str, ...]
    samples: Samples
    configuration: Configuration

    @property
    def seconds(self) -> float:
        """How long the samples last."""
        return len(self.samples) / self.configuration.rate_hz


def configuration_of(
    profile: Profile, channels: int, method: str = "patch", front_end: FrontEnd | None = None
) -> Configuration:
    """A build with this profile's constants."""
    return Configuration(channels, *profile.constants(), profile.name, METHODS[method], front_end)


def default_profile(args: argparse.Namespace) -> str:
    """The profile that `grade` would choose: generic for a converter's counts, else epatch."""
    return "epatch" if args.adc is None else "generic"


def read_input(args: argparse.Namespace, as_frames: bool = False) -> FirmwareInput:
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
        samples = through_converter(samples, front_end) if front_end else samples
    else:
        recording = open_recording(args.recording, read_options(args))
        profile = load_profile(args.profile or recording.format.profile)
        front_end = None if as_frames else _recording_front_end(args, recording, profile)
        rate_hz = front_end.rate_hz if front_end else RATE_HZ
        wanted_s = args.duration or DEFAULT_S
        if front_end:
            samples = raw_samples(recording, front_end, wanted_s + 1)
        else:
            samples = patch_counts(recording, profile, wanted_s + 1)
        if len(samples) > wanted_s * rate_hz and args.duration is None:
            warn(f"Only the first {DEFAULT_S} s are used; --duration takes more.")
        samples = samples[: round(wanted_s * rate_hz)]
    if as_frames:
        samples = np.ascontiguousarray(samples[:, [0, min(samples.shape[1] - 1, 1)]])
    configuration = configuration_of(profile, samples.shape[1], method, front_end)
    source = FirmwareInput(recording.name, recording.files, samples, configuration)
    if source.seconds < 1:
        raise InputError(f"{recording.name} is under a second long; give a longer recording.")
    return source


def _recording_front_end(
    args: argparse.Namespace, recording: Recording, profile: Profile
) -> FrontEnd | None:
    """With `--adc`, the firmware conditions the file's counts itself, if it supports them."""
    if args.adc is None or args.unit:
        return None
    try:
        return front_end_of(args, profile, recording.format.rate_hz)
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


def front_end_of(
    args: argparse.Namespace, profile: Profile, rate_hz: float | None = None
) -> FrontEnd | None:
    """The converter that the options describe, if any. A recording's `rate_hz` replaces --rate."""
    if args.adc is None:
        if args.rate or args.uv_per_count:
            raise UsageError("A converter needs its range too; add --adc LOW:HIGH.")
        return None
    rate_hz = rate_hz or args.rate or RATE_HZ
    design = patch_converter(rate_hz, args.adc, args.uv_per_count, profile)
    return FrontEnd(int(rate_hz), args.adc, args.uv_per_count, design)


def raw_samples(recording: Recording, front_end: FrontEnd, duration_s: float) -> Samples:
    """The recording's beginning, in the converter's own counts."""
    (low, high), pieces = front_end.adc, []
    for span in truncated(recording.spans(), round(duration_s * front_end.rate_hz)):
        if isinstance(span, Notice):
            warn(span.text)
            continue
        if isinstance(span, Block):
            values = np.rint(span.samples.astype(float))
            if ((values < low) | (values > high)).any():
                raise InputError(f"{recording.name} goes outside {low}:{high}; correct --adc.")
            piece = np.nan_to_num(values.clip(min=LOWEST_READING), nan=RAW_MARKS[MISSING_MARK])
        else:
            mark = RAW_MARKS[LEAD_OFF_MARK if isinstance(span, LeadOff) else MISSING_MARK]
            piece = np.full((span.samples, len(recording.format.names)), mark)
        pieces.append(piece.astype(np.int32))
    return np.concatenate(pieces)


def through_converter(counts: Counts, front_end: FrontEnd) -> Samples:
    """A patch's counts as this converter would have given the same signal, rails and gaps."""
    (low, high), rate_hz = front_end.adc, front_end.rate_hz
    nearest = counts[np.arange(len(counts) * rate_hz // RATE_HZ) * RATE_HZ // rate_hz]
    per_count = (high - low) / FULL_SCALE
    offset = 0.0
    if front_end.uv_per_count:
        per_count = 1000 / COUNTS_PER_MV / front_end.uv_per_count
        offset = OFFSET_UV / front_end.uv_per_count
    middle = (low + high + 1) / 2 + (offset if offset < (high - low) / 4 else 0)
    samples = np.rint(middle + (nearest.astype(float) - MID_SCALE) * per_count)
    samples[nearest == 0], samples[nearest == FULL_SCALE] = low, high
    samples = samples.clip(max(low, LOWEST_READING), high)
    for mark, raw in RAW_MARKS.items():
        samples[(nearest == mark).all(axis=1)] = raw
    return samples.astype(np.int32)
