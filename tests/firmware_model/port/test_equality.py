"""The library on each emulated core against the kernels on the host."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from device.files import open_recording
from firmware_model.codes import LEAD_OFF_MARK, MISSING_MARK, Cause
from firmware_model.port.comparison import first_difference, run_on_host
from firmware_model.port.targets import TARGETS
from patchsqi.cli.firmware_input import patch_counts
from stream.profile import load_profile
from tests.firmware_model.port.conftest import configured, fresh_patch
from tests.firmware_model.port.streams import ECG, streams

NINETY_DAYS_S = 90 * 86_400


def run(patch, counts, block=32):
    patch.feed(counts, block)
    patch.finish()
    return patch.outcome()


def test_real_records_give_the_same_reports_and_state(data, target):
    record = dict(zip(TARGETS, ["nstdb/118e06", "mitdb/208", "vfdb/418"], strict=True))[target.name]
    whole = patch_counts(open_recording(data / record), load_profile("epatch"), 425)
    counts = whole[-130 * 512 :]
    found = run(fresh_patch(target), counts, block=200)
    assert (len(found.seconds), len(found.minutes)) == (130, 2)
    assert first_difference(run_on_host(configured(), counts), found) is None


@pytest.mark.parametrize("options", [(), ("generic", 3)], ids=["epatch", "generic-3"])
def test_hostile_streams_give_the_same_reports_and_state(target, options):
    patch, configuration = fresh_patch(target, *options), configured(*options)

    @settings(max_examples=25)
    @given(streams(configuration.channels), st.sampled_from([7, 32, 100, 512]), st.booleans())
    def check(counts, block, late_in_a_minute):
        patch.reset()
        start = patch.state
        if late_in_a_minute:
            start["shared"]["seconds"] = start["shared"]["totals"]["second_of_minute"] = 58
            start["shared"]["totals"]["started"] = 1
            start["channels"]["saadi"]["present"] = 58 * 512
            patch.state = start
        host = run_on_host(configuration, counts, start)
        assert first_difference(host, run(patch, counts, block)) is None

    check()


def test_counters_started_near_90_days_stay_equal_and_do_not_wrap(target):
    patch = fresh_patch(target)
    start, before_s = patch.state, NINETY_DAYS_S - 60
    shared = start["shared"]
    shared["seconds"], shared["totals"]["minutes"] = before_s, 2 * before_s // 60
    shared["totals"]["present"], shared["totals"]["railed"] = 2 * 512 * before_s, 2**32 - 100
    shared["totals"]["above_t2"], shared["totals"]["above_t3"] = 200_000, 250_000
    shared["totals"]["started"] = 1
    patch.state = start
    counts = ECG.copy()
    counts[5000:5400] = 4095
    found = run(patch, counts, block=512)
    assert first_difference(run_on_host(configured(), counts, start), found) is None
    assert found.seconds["t"][-1] == NINETY_DAYS_S + 4
    assert found.minutes["t"][-1] == before_s
    assert found.state[0]["totals"]["railed"] == 2**32 + 700
    assert found.state[0]["totals"]["present"] == 2 * 512 * (NINETY_DAYS_S + 5)


@pytest.mark.parametrize(
    ("part", "field", "named"),
    [
        ("saadi", "magnitude", "in the minute at 0 s, channel[0].magnitude is"),
        ("pending", "hf_noise", "in the second at 2 s, channel[0].hf_noise is"),
        ("totals", "above_t3", "in the last state, shared.totals.above_t3 is"),
    ],
)
def test_an_altered_state_is_caught_and_named(target, part, field, named):
    patch = fresh_patch(target)
    patch.feed(ECG[: 3 * 512], 512)
    state = patch.state
    state["shared" if part == "totals" else "channels"][part][field] += 1
    patch.state = state
    counts = ECG if part == "saadi" else ECG[:4096]
    found = run(patch, counts[3 * 512 :], block=512)
    assert first_difference(run_on_host(configured(), counts), found).startswith(named)


def test_a_lost_report_is_caught():
    patch = fresh_patch(TARGETS["cortex-m4"])
    patch.feed(ECG[:2048])
    difference = first_difference(run_on_host(configured(), ECG[:2048]), patch.outcome())
    assert difference == "there are 3 second reports, and 4 on the host"


def test_gaps_and_lead_off_take_their_time_and_keep_their_names(target):
    counts = ECG[: 6 * 512].copy()
    counts[512:1536], counts[2048:2560] = MISSING_MARK, LEAD_OFF_MARK
    seconds = run(fresh_patch(target), counts).seconds
    assert seconds["t"].tolist() == [0, 1, 2, 3, 4, 5]
    faults = [Cause.NONE, Cause.MISSING, Cause.MISSING, Cause.NONE, Cause.LEAD_OFF, Cause.NONE]
    assert seconds["channel"]["fault"][:, 1].tolist() == faults


def test_calls_after_the_finish_change_nothing(target):
    patch = fresh_patch(target)
    before = run(patch, ECG[:1500])
    counts = ECG[:1500].copy()
    counts[:700] = MISSING_MARK
    assert first_difference(before, run(patch, counts)) is None
