"""`patchsqi stress`, from its parsed options to its output.

The recording is cut into clean segments. In each trial, one segment is graded as it is and with one
stretch of noise at each level. Every chosen method is tried against every noise.
"""

import argparse
from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np

from device.errors import InputError, PatchsqiError
from device.files import ReadOptions, open_recording
from device.spans import LeadOff, Missing, Recording
from firmware_model.codes import COUNTS_PER_MV, FULL_SCALE, MID_SCALE, RATE_HZ, Level
from firmware_model.measures import FLAT_COUNTS
from patchsqi.api import grade
from patchsqi.outputs import atomic_write, check_outputs
from patchsqi.stress.noise import (
    LEVELS_DB,
    Noise,
    Signal,
    add_noise,
    recorded_noise,
    simulated_noise,
)
from patchsqi.stress.scores import (
    Outcome,
    compare_levels,
    describe_levels,
    format_table,
    write_plot,
)
from patchsqi.terminal import ProgressBar, print_json, warn
from patchsqi.wording import counted
from stream.conditioning import Counts, condition_spans
from stream.methods import METHODS
from stream.pipeline import make_grader
from stream.profile import Profile, load_profile

SEGMENT_S = 10
LONGER_SEGMENT_S = {"epatch": 60}  # it judges whole minutes
MIN_TRIALS = 20
MAX_UNUSABLE_SHARE = 0.25  # of a recording that counts as clean


class Segments:
    """Clean segments from all over a recording of any length, in bounded memory.

    It keeps every segment at first, then every second one, every fourth, and so on. A segment
    with a gap or a flat second has no signal-to-noise ratio, and is `skipped`.
    """

    def __init__(self, seconds: int, max_count: int) -> None:
        self.seconds, self._max_count = seconds, max_count
        self.found = self.skipped = 0
        self._kept: list[Counts] = []
        self._stride = 1
        self._pending: Counts | None = None

    def push(self, counts: Counts) -> None:
        """Take the recording's next counts."""
        pending = counts if self._pending is None else np.concatenate([self._pending, counts])
        length = self.seconds * RATE_HZ
        while len(pending) >= length:
            self._take(pending[:length])
            pending = pending[length:]
        self._pending = pending

    def chosen(self) -> list[Signal]:
        """Up to `max_count` segments, evenly spaced, in millivolts at 512 Hz."""
        count = len(self._kept)
        picks = np.linspace(0, count - 1, min(self._max_count, count), dtype=int)
        return [(self._kept[k].astype(np.float32) - MID_SCALE) / COUNTS_PER_MV for k in picks]

    def _take(self, segment: Counts) -> None:
        by_second = segment.T.reshape(-1, self.seconds, RATE_HZ)
        if segment.max() > FULL_SCALE or np.ptp(by_second, axis=2).min() <= FLAT_COUNTS:
            self.skipped += 1
            return
        if self.found % self._stride == 0:
            self._kept.append(segment.copy())
        self.found += 1
        if len(self._kept) == 2 * self._max_count:
            self._kept, self._stride = self._kept[::2], 2 * self._stride


def run_stress_test(args: argparse.Namespace, options: ReadOptions) -> int:
    """Run the test that the options describe, and print it."""
    recording = open_recording(args.recording, options)
    records = [_open_noise(path, args.noise_rate) for path in args.noise]
    profile = load_profile(args.profile or recording.format.profile)
    inputs = [args.recording, *args.noise, *(f for r in (recording, *records) for f in r.files)]
    if args.plot:
        check_outputs([args.plot], [*inputs, args.profile] if args.profile else inputs)

    methods = _suitable_methods(args.method, recording, profile)
    noises = _noises(records, args.kind)
    segments = _segments_by_method(recording, profile, methods, args.segments)
    outcomes: list[Outcome] = []
    for method, noise in product(segments, noises):
        outcome = _run_trials(segments[method].chosen(), recording, noise, method, profile)
        if args.json:
            print_json({"event": "stress", "source": recording.name, **outcome.to_dict()})
        else:
            print("\n" * bool(outcomes) + format_table(outcome), flush=True)
        outcomes.append(outcome)
    _warn_if_unclean(recording, outcomes)
    if args.plot:
        with atomic_write(args.plot, inputs) as file:
            write_plot(recording.name, outcomes, file)
    return 0


def _open_noise(path: str, rate_hz: float | None) -> Recording:
    """Open a noise record. An error is reworded to name this file, and --noise-rate."""
    try:
        return open_recording(path, ReadOptions(rate_hz=rate_hz))
    except PatchsqiError as error:
        sentence = str(error).replace("--rate", "--noise-rate").replace(" (rate= in Python)", "")
        raise type(error)(sentence if path in sentence else f"{path}: {sentence}") from None


def _suitable_methods(chosen: str, recording: Recording, profile: Profile) -> list[str]:
    """A method that does not suit the channels is an error if named, and left out of "all"."""
    methods = []
    for method in METHODS if chosen == "all" else [chosen]:
        try:
            make_grader(method, profile, recording.format.names)
        except InputError as error:
            if chosen != "all":
                raise
            warn(f"Leaving out {method}. {error}")
        else:
            methods.append(method)
    return methods


def _noises(records: list[Recording], kind: str | None) -> list[Noise]:
    if not records:
        warn("Adding the simulator's noise, which is drawn, not recorded; --noise adds a record's.")
        return [simulated_noise(name) for name in LEVELS_DB if kind in (None, name)]
    noises = [recorded_noise(record, kind) for record in records]
    for noise in noises if kind is None else ():
        warn(f"Adding {noise.source} at the levels for {noise.kind}; --kind chooses the others.")
    return noises


def _segments_by_method(
    recording: Recording, profile: Profile, methods: list[str], max_count: int
) -> dict[str, Segments]:
    """The segments for each method that the recording is long enough for."""
    lengths = {method: LONGER_SEGMENT_S.get(method, SEGMENT_S) for method in methods}
    by_length = {seconds: Segments(seconds, max_count) for seconds in sorted(set(lengths.values()))}
    _collect_segments(recording, profile, by_length.values())
    shortest = by_length[min(by_length)]
    if not shortest.found:
        raise InputError(
            f"{recording.name} has no {shortest.seconds} s without a gap or a flat line; "
            "give a longer, clean recording, or leave out a dead channel with --channels."
        )
    if shortest.skipped:
        total = shortest.skipped + shortest.found
        warn(f"Leaving out {shortest.skipped} of {total} segments for a gap or a flat line.")
    for seconds, segments in by_length.items():
        if not segments.found:
            names = ", ".join(method for method in methods if lengths[method] == seconds)
            warn(f"Leaving out {names}, which needs {seconds} s without a gap or a flat line.")
        elif (used := min(segments.found, max_count)) < MIN_TRIALS:
            warn(
                f"With only {counted(used, 'segment')} of {seconds} s, each is reused with other "
                "noise, and the p-values speak for no other signal."
            )
    return {method: by_length[s] for method, s in lengths.items() if by_length[s].found}


def _collect_segments(recording: Recording, profile: Profile, into: Iterable[Segments]) -> None:
    """Read the recording once, for segments of each length."""
    # A gap only has to spoil the segments that it touches, so its length can be cut.
    longest = round(recording.format.rate_hz)
    spans = (
        Missing(min(span.samples, longest)) if isinstance(span, Missing | LeadOff) else span
        for span in recording.spans()
    )
    for counts in condition_spans(spans, recording.format, profile, warn):
        for segments in into:
            segments.push(counts)


def _run_trials(
    segments: Sequence[Signal], recording: Recording, noise: Noise, method: str, profile: Profile
) -> Outcome:
    """A trial's score is the mean of its seconds. Too few segments are reused with other noise."""
    random, names = np.random.default_rng(0), recording.format.names
    trials = len(segments) * -(-MIN_TRIALS // len(segments))
    scores, unusable = np.empty((2, 1 + len(LEVELS_DB[noise.kind]), trials))
    with ProgressBar(method, trials) as show_progress:
        for trial in range(trials):
            clean = segments[trial % len(segments)]
            drawn = noise.draw(clean.shape, random)
            mixed = [add_noise(clean, drawn, snr_db) for snr_db in LEVELS_DB[noise.kind]]
            for level, mv in enumerate([clean, *mixed]):
                result = grade(
                    mv, rate=RATE_HZ, unit="mV", names=names, method=method, profile=profile
                )
                scores[level, trial] = result.score.mean()
                unusable[level, trial] = np.mean(result.level == Level.UNUSABLE)
            show_progress(trial + 1)
    return Outcome(
        method,
        noise.kind,
        noise.source,
        len(segments),
        len(segments[0]) // RATE_HZ,
        trials,
        describe_levels(scores, unusable, noise.kind),
        *compare_levels(scores),
    )


def _warn_if_unclean(recording: Recording, outcomes: list[Outcome]) -> None:
    shares = {outcome.method: outcome.levels[0].unusable_share for outcome in outcomes}
    for method, share in shares.items():
        if share > MAX_UNUSABLE_SHARE:
            warn(
                f"{method} calls {share:.0%} of {recording.name} unusable before any noise is "
                "added; the levels mean more on a clean recording."
            )
