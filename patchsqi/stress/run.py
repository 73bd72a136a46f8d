"""`patchsqi stress` from its parsed options to its output."""

import argparse
from itertools import count, product

from device.errors import InputError, PatchsqiError
from device.files import ReadOptions, open_recording
from device.spans import Recording
from patchsqi.exports.outputs import atomic_write, check_outputs
from patchsqi.stress import plot, text
from patchsqi.stress.levels import LEVELS_DB
from patchsqi.stress.noise import Noise, recorded_noise, simulated_noise
from patchsqi.stress.segments import Segments, collect
from patchsqi.stress.trial import FEWEST_TRIALS, Outcome, run_trials, trial_count
from patchsqi.wording.phrases import counted
from patchsqi.wording.progress import ProgressBar
from patchsqi.wording.terminal import print_json, warn
from stream.methods import METHODS
from stream.pipeline import make_grader
from stream.profile import Profile, load_profile

SEGMENT_S = 10
LONGER_SEGMENT_S = {"epatch": 60}  # it judges whole minutes
UNCLEAN_SHARE = 0.25


def stress(args: argparse.Namespace, options: ReadOptions) -> int:
    """Run the test that the options describe, and print it."""
    recording = open_recording(args.recording, options)
    records = [_open_noise(path, args.noise_rate) for path in args.noise]
    profile = load_profile(args.profile or recording.format.profile)
    inputs = [args.recording, *args.noise, *(f for r in (recording, *records) for f in r.files)]
    if args.plot:
        check_outputs([args.plot], [*inputs, args.profile] if args.profile else inputs)

    methods = _methods(args.method, recording, profile)
    noises = _noises(records, args.kind)
    segments = _segments(recording, profile, methods, args.segments)
    outcomes: list[Outcome] = []
    for method, noise in product(segments, noises):
        outcome = _run(segments[method], recording, noise, method, profile)
        if args.json:
            print_json({"event": "stress", "source": recording.name, **outcome.to_dict()})
        else:
            print("\n" * bool(outcomes) + text.render(outcome), flush=True)
        outcomes.append(outcome)
    _warn_if_unclean(recording, outcomes)
    if args.plot:
        with atomic_write(args.plot, inputs, text=True) as file:
            file.write(plot.render(recording.name, outcomes))
    return 0


def _open_noise(path: str, rate_hz: float | None) -> Recording:
    try:
        return open_recording(path, ReadOptions(rate_hz=rate_hz))
    except PatchsqiError as error:
        sentence = str(error).replace("--rate", "--noise-rate").replace(" (rate= in Python)", "")
        raise type(error)(sentence if path in sentence else f"{path}: {sentence}") from None


def _methods(chosen: str, recording: Recording, profile: Profile) -> list[str]:
    """One method must suit the channels. Of all, those that do not are left out."""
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


def _segments(
    recording: Recording, profile: Profile, methods: list[str], most: int
) -> dict[str, Segments]:
    """For each method that the recording is long enough for."""
    lengths = {method: LONGER_SEGMENT_S.get(method, SEGMENT_S) for method in methods}
    by_length = {seconds: Segments(seconds, most) for seconds in sorted(set(lengths.values()))}
    collect(recording, profile, by_length.values(), warn)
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
        elif (used := min(segments.found, most)) < FEWEST_TRIALS:
            warn(
                f"With only {counted(used, 'segment')} of {seconds} s, each is reused with other "
                "noise, and the p-values speak for no other signal."
            )
    return {method: by_length[s] for method, s in lengths.items() if by_length[s].found}


def _run(
    segments: Segments, recording: Recording, noise: Noise, method: str, profile: Profile
) -> Outcome:
    chosen, done = segments.chosen(), count(1)
    with ProgressBar(method, trial_count(len(chosen))) as bar:
        names = recording.format.names
        return run_trials(chosen, names, noise, method, profile, lambda: bar(next(done)))


def _warn_if_unclean(recording: Recording, outcomes: list[Outcome]) -> None:
    shares = {outcome.method: outcome.levels[0].unusable_share for outcome in outcomes}
    for method, share in shares.items():
        if share > UNCLEAN_SHARE:
            warn(
                f"{method} calls {share:.0%} of {recording.name} unusable before any noise is "
                "added; the levels mean more on a clean recording."
            )
