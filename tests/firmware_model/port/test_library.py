"""`patchsqi.c` as a team would build it on this computer, under the sanitizers."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from device.simulated_ecg import Fault, simulated_counts
from firmware_model.codes import CLEAN, HEART_RATE_UNITS, MISSING_MARK, NOISY
from firmware_model.conditioning.converter import ABSENT
from firmware_model.port.comparison import Outcome, first_difference, run_on_host, split_at_marks
from firmware_model.port.configuration import minute_report, second_report
from firmware_model.port.library import HEADER, SOURCE, c_source
from patchsqi import grade
from patchsqi.cli.firmware_input import through_converter
from tests.firmware_model.port.conftest import configured
from tests.firmware_model.port.native import SANITIZED, compiled, output_of
from tests.firmware_model.port.streams import ECG, streams

HERE = Path(__file__).parent
ADS1292 = (-(2**23), 2**23 - 1), 0.0477
SESSION = simulated_counts(70, [Fault("motion", 20, 12), Fault("saturation", 40, 3, channel=0)])
SESSION[25_000:25_700] = MISSING_MARK


def written(folder, configuration):
    for name, data in c_source(configuration).files.items():
        (folder / name).write_bytes(data)
    return folder


@pytest.fixture(scope="module")
def player(tmp_path_factory):
    @cache
    def built(*options, compiler=("gcc", *SANITIZED)):
        configuration = configured(*options)
        folder = written(tmp_path_factory.mktemp("c"), configuration)
        verdict = ["-DWITH_VERDICT"] * configuration.method.has_grader
        program = compiled(folder, *compiler, *verdict, "-I.", SOURCE, HERE / "player.c")
        return configuration, lambda *arguments: played(program, configuration, *arguments)

    return built


def played(program, configuration, samples, block=100):
    calls = bytearray()
    for mark, run in split_at_marks(samples):
        for part in [run] if mark else np.split(run, range(block, len(run), block)):
            calls += np.uint32([mark, len(part)]).tobytes() + (b"" if mark else part.tobytes())
    width, output, at = configuration.channels, output_of(program, calls), 0
    kinds = {"s": second_report(width), "m": minute_report(width), "c": np.dtype("2u4")}
    found = dict.fromkeys(kinds, b"")
    while at < len(output):
        letter = chr(output[at])
        found[letter] += output[at + 1 : (at := at + 1 + kinds[letter].itemsize)]
    seconds, minutes, [classes] = (np.frombuffer(found[letter], kinds[letter]) for letter in kinds)
    return Outcome(seconds, minutes, *classes.tolist())


def graded(samples, rate, adc, uv_per_count=None, **options):
    absent = samples == (ABSENT if samples.dtype == np.int32 else MISSING_MARK)
    readings = np.where(absent, np.nan, samples)
    return grade(readings, rate=rate, adc=adc, uv_per_count=uv_per_count, **options)


@pytest.mark.parametrize(
    "options",
    [
        (),
        ("generic", 3),
        ("generic", 2, "activity"),
        ("generic", 1, "epatch"),
        ("generic", 2, "epatch", (512, (0, 4095), None)),
        ("generic", 3, "activity", (125, (0, 1023), None)),
        ("generic", 2, "activity", (1000, (-(2**31), 2**31 - 1), 0.002)),
        ("generic", 2, "patch", (250, *ADS1292)),
    ],
    ids=str,
)
def test_noise_rails_and_gaps_do_nothing_undefined_and_equal_the_host(player, options):
    configuration, play = player(*options)

    @settings(max_examples=5)
    @given(streams(configuration.channels), st.sampled_from([1, 32, 100, 5000]))
    def check(counts, block):
        counts = np.resize(counts, (62 * 512 + 77, counts.shape[1]))
        front_end = configuration.front_end
        samples = through_converter(counts, front_end) if front_end else counts
        assert first_difference(run_on_host(configuration, samples), play(samples, block)) is None

    check()


def test_clang_builds_it_as_standard_c_with_no_warning(player):
    configuration, play = player(compiler=("clang", *SANITIZED, "-DPATCHSQI_EXTENSIONS=0"))
    assert first_difference(run_on_host(configuration, SESSION), play(SESSION)) is None


@pytest.mark.parametrize("compiler", ["g++", "clang++"])
def test_the_header_works_from_cpp(tmp_path, compiler):
    configuration = configured("epatch", 2, "epatch")
    compiled(written(tmp_path, configuration), "gcc", "-c", SOURCE).rename(tmp_path / "library.o")
    program = compiled(tmp_path, compiler, "-I.", "library.o", "-xc++", HERE / "player.c")
    assert len(played(program, configuration, SESSION).minutes) == 1
    whole = written(tmp_path, configured("generic", 2, "patch", (250, *ADS1292)))
    compiled(whole, compiler, "-I.", "-DWITH_VERDICT", "-c", "-xc++", HERE / "player.c")


def test_it_includes_only_freestanding_headers_and_has_the_kernels_words():
    files = c_source(configured()).files
    text = (files[SOURCE] + files[HEADER]).decode("ascii")
    included = {line.split()[1] for line in text.splitlines() if line.startswith("#include")}
    assert included == {"<stdbool.h>", "<stdint.h>", '"patchsqi.h"'}
    assert (
        "/* Rounded down, for any 32-bit value. */\nstatic PATCHSQI_NOINLINE int32_t square_root("
        in text
    )
    assert "goto" not in text


def test_a_program_for_the_first_header_compiles_and_runs_unchanged(tmp_path):
    program = compiled(
        written(tmp_path, configured()), "gcc", "-I.", SOURCE, HERE / "first_release.c"
    )
    assert output_of(program, b"").decode().splitlines() == [
        "0: 0 0 0 2 0 1 0 2 1 128",
        "1: 0 0 0 3 0 9 0 3 9 0",
        "2: 0 0 0 2 0 3 0 2 3 0",
        f"0: {58 * 512 * 2048} {2 * 2048} {58 * 512} {58 * 512} 0 1 2 2",
    ]


@pytest.mark.parametrize(("noisy_s", "verdict"), [(2, CLEAN), (45, NOISY)])
def test_the_verdict_wear_and_heart_rate_are_those_of_grade(player, noisy_s, verdict):
    counts = simulated_counts(70, [Fault("motion", 15, noisy_s)])
    found, result = player()[1](counts), graded(counts, 512, (0, 4095), profile="epatch")
    assert (found.verdict, result.verdict) == (verdict, {CLEAN: "clean", NOISY: "noisy"}[verdict])
    rate = np.where(
        found.seconds["heart_rate"], found.seconds["heart_rate"] / HEART_RATE_UNITS, np.nan
    )
    assert np.nanmedian(rate) == pytest.approx(72, abs=3)
    assert rate == pytest.approx(result.heart_rate, nan_ok=True)
    assert found.seconds["worn"][5:].all()
    assert found.seconds["alert"][[10, 40, 69]].tolist() == [0, verdict == NOISY, 0]


def test_time_after_taking_off_is_left_out_of_the_verdict(player):
    counts = simulated_counts(130, [Fault("handling", 50, 12), Fault("unworn_hum", 62, 68)])
    found = player()[1](counts)
    assert (found.verdict, graded(counts, 512, (0, 4095)).verdict) == (CLEAN, "clean")
    assert found.seconds["worn"][[40, 120]].tolist() == [1, 0]
    assert found.seconds["alert"][62:].any()


def test_an_input_with_nobody_on_it_is_not_worn_and_is_noisy(player):
    counts = np.full_like(ECG, 2048)
    found = player()[1](counts)
    assert (found.verdict, graded(counts, 512, (0, 4095)).verdict) == (NOISY, "noisy")
    assert not found.seconds["worn"].any()


def test_24_bits_at_250_hz_with_a_120_mv_offset_give_the_reports_of_grade(player):
    converter = 250, *ADS1292
    configuration, play = player("generic", 2, "patch", converter)
    samples = through_converter(SESSION, configuration.front_end)
    assert np.median(samples) * ADS1292[1] == pytest.approx(120_000, rel=0.01)
    found, result = play(samples), graded(samples, *converter)
    assert len(np.unique(result.score)) > 20
    for name in ("score", "level", "cause"):
        assert np.array_equal(found.seconds["channel"][name], getattr(result, name))
    assert found.verdict == {"clean": CLEAN, "noisy": NOISY}[result.verdict]


@pytest.mark.parametrize("rate", [125, 128, 200, 250, 256, 500, 512, 1000])
def test_every_rate_gives_the_noise_that_grade_measures(player, rate):
    configuration, play = player("generic", 2, "activity", (rate, *ADS1292), compiler=("gcc",))
    samples = through_converter(SESSION, configuration.front_end)
    found, result = play(samples, 37), graded(samples, rate, *ADS1292, method="activity")
    assert len(np.unique(result.score)) > 10
    for name in ("score", "level", "cause"):
        assert np.array_equal(found.seconds["channel"][name], getattr(result, name))


def test_the_small_builds_report_what_the_full_one_does():
    full, activity, epatch = (
        run_on_host(configured("epatch", 2, method), SESSION)
        for method in ("patch", "activity", "epatch")
    )
    assert len(full.minutes) == 1
    assert full.minutes == activity.minutes == epatch.minutes
    assert full.bayes_class == activity.bayes_class == epatch.bayes_class
    ours, theirs = activity.seconds["channel"], full.seconds["channel"]
    for name in ours.dtype.names:
        is_grade = name in ("score", "level", "cause")
        assert np.array_equal(ours[name], theirs[f"activity_{name}" if is_grade else name])
