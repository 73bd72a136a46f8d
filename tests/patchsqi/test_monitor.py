import dataclasses
import json
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import patchsqi
from device.simulated_ecg import Fault, simulated_counts
from patchsqi import Cause, Level

COUNTS = simulated_counts(130, [Fault("motion", 20, 15), Fault("saturation", 70, 9, 1)])
MV = (COUNTS - 2048.0) / 400


def patch_monitor(**options):
    return patchsqi.Monitor(rate=512, channels=2, adc=(0, 4095), **options)


def events_of(monitor, blocks):
    return [event for block in blocks for event in monitor.push(block)] + monitor.finish()


def only(kind, events):
    return [event for event in events if event.event == kind]


@given(
    st.lists(st.integers(0, len(MV)), max_size=20),
    st.sampled_from([512, 360]),
    st.sampled_from(["patch", "epatch", "activity"]),
)
def test_any_cut_gives_the_same_events(cuts, rate, method):
    mv = MV.copy()
    mv[9000:9400, 0], mv[9300:9500, 1], mv[30_700:33_000], mv[-5:] = np.nan, np.nan, np.nan, np.nan
    whole, cut = (patchsqi.Monitor(rate, 2, unit="mV", method=method) for _ in range(2))
    blocks = np.split(mv, sorted([*cuts, 9001, 9002, 30_720]))
    assert events_of(cut, blocks) == events_of(whole, [mv])


def test_one_sample_at_a_time_gives_the_same_events():
    counts = COUNTS[:2100]
    assert events_of(patch_monitor(), counts[:, None]) == events_of(patch_monitor(), [counts])


@pytest.mark.parametrize("method", ["patch", "epatch", "activity"])
def test_the_monitor_and_grade_agree(method):
    events = events_of(patch_monitor(method=method), [COUNTS])
    result = patchsqi.grade(COUNTS, rate=512, adc=(0, 4095), method=method)
    seconds = only("second", events)
    assert [second.t for second in seconds] == list(range(130))
    for name in ("score", "level", "cause", "hf_noise", "baseline_wander"):
        assert np.array_equal([getattr(second, name) for second in seconds], getattr(result, name))
    assert only("minute", events) == result.minutes
    assert [minute.t for minute in result.minutes] == [0, 60]
    assert dataclasses.replace(events[-1], source="array") == result.summary


def test_a_second_is_reported_one_second_after_it_ends():
    monitor = patch_monitor()
    assert monitor.push(COUNTS[:1023]) == []
    assert [event.t for event in monitor.push(COUNTS[1023:1024])] == [0]


@pytest.mark.parametrize(("lost", "missing"), [(128, False), (129, True)])
def test_a_second_is_missing_from_over_a_quarter_lost(lost, missing):
    monitor = patch_monitor()
    events = monitor.push(COUNTS[:5200]) + monitor.gap(lost)
    events += events_of(monitor, [COUNTS[5200 + lost : 9000]])
    assert only("gap", events) == [patchsqi.Gap(5200 / 512, lost)]
    assert [second.t for second in only("second", events) if Level.MISSING in second.level] == [
        10
    ] * missing
    assert all(Level.UNUSABLE not in second.level for second in only("second", events))
    assert events[-1].missing_samples == lost


def test_lead_off_is_unusable_and_not_missing():
    monitor = patch_monitor()
    events = monitor.push(COUNTS[:5120]) + monitor.lead_off(1024)
    events += events_of(monitor, [COUNTS[6144:9000]])
    off = [second for second in only("second", events) if Cause.LEAD_OFF in second.cause]
    assert [(second.t, second.level) for second in off] == [
        (t, (Level.UNUSABLE,) * 2) for t in (10, 11)
    ]
    assert (events[-1].missing_samples, only("gap", events)) == (0, [])


def test_events_are_frozen_and_strict_json_with_the_fixed_keys():
    monitor = patch_monitor()
    events = monitor.push(COUNTS) + monitor.gap(3600 * 512) + monitor.finish()
    found = {e.event: json.loads(json.dumps(e.to_dict(), allow_nan=False)) for e in events}
    assert set(found) == {"second", "minute", "hour", "gap", "alert", "summary"}
    assert found["second"] == {
        "event": "second",
        "t": 3729,
        "score": [0, 0],
        "level": ["missing"] * 2,
        "cause": ["missing"] * 2,
        "hf_noise": [None] * 2,
        "baseline_wander": [None] * 2,
        "worn": True,
        "heart_rate": None,
    }
    assert set(found["minute"]) == {"event", "t", "scaled_mean", "peaks", "saturated", "verdict"}
    assert found["hour"]["share"]["missing"] == [3470 / 3600] * 2
    with pytest.raises(dataclasses.FrozenInstanceError):
        events[0].t = 1


def test_memory_does_not_grow_with_the_recording():
    monitor = patch_monitor()
    monitor.push(COUNTS)
    tracemalloc.start()
    for _ in range(30):
        monitor.push(COUNTS)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 100_000


@pytest.mark.parametrize(
    ("block", "words"),
    [
        (np.zeros((4, 3)), "takes .samples, 2."),
        (np.zeros(8), "takes .samples, 2."),
        ([[1, 2], [3]], "differ in length"),
        ([["a", "b"]], "give integers or real numbers"),
        ([[1, 5000]], "5000 is outside the 12-bit range"),
    ],
)
def test_a_bad_block_is_refused_and_nothing_is_lost(block, words):
    monitor = patch_monitor()
    events = monitor.push(COUNTS[:700])
    with pytest.raises(patchsqi.InputError, match=words):
        monitor.push(block)
    events += events_of(monitor, [COUNTS[700:3000]])
    assert events == events_of(patch_monitor(), [COUNTS[:3000]])


def test_a_reused_buffer_does_not_change_what_was_pushed():
    monitor, buffer, events = patchsqi.Monitor(360, 2, unit="mV"), np.empty((100, 2)), []
    for start in range(0, 3000, 100):
        buffer[:] = MV[start : start + 100]
        events += monitor.push(buffer)
    assert events + monitor.finish() == events_of(patchsqi.Monitor(360, 2, unit="mV"), [MV[:3000]])


def test_wrong_calls_are_named():
    monitor = patch_monitor()
    with pytest.raises(patchsqi.UsageError, match="not a count"):
        monitor.gap(-1)
    with pytest.raises(patchsqi.InputError, match="longer than 31 days"):
        monitor.gap(10**12)
    assert monitor.finish()[-1].seconds == 0
    with pytest.raises(patchsqi.UsageError, match="has finished"):
        monitor.push(COUNTS)
    with pytest.raises(patchsqi.UsageError, match="no method 'best'"):
        patch_monitor(method="best")


def test_masked_samples_are_lost_whatever_lies_under_the_mask():
    block = np.ma.array(COUNTS[:2048], dtype=np.int32, copy=True)
    block[600:700] = 99_999
    block[600:700] = np.ma.masked
    monitor = patch_monitor()
    monitor.push(block)
    assert monitor.finish()[-1].missing_samples == 100
