from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from device.files.tables.sample_period import measure_sampling
from device.lateness import new_row_state
from tests.device.files.reading import counts

START = datetime(2025, 3, 14, 23, 59, 58)
UNIX_S = START.replace(tzinfo=UTC).timestamp()


def table(stamps, header="time,ecg"):
    values = counts(len(stamps))[:, 0]
    return [header, *(f"{stamp},{value}" for stamp, value in zip(stamps, values, strict=True))]


def stamped(kind, rate_hz, seconds, random):
    """Each sample's stamp, the samples in a packet, and how far a gap's length may be out."""
    true_s = np.arange(int(rate_hz * seconds)) / rate_hz
    if kind == "exact":
        return true_s, 1, 0
    if kind == "milliseconds":
        return true_s.round(3), 1, 0.001
    if kind == "whole seconds":
        return np.floor(true_s + 0.4), 1, 2 / rate_hz
    if kind == "system tick":
        return np.ceil(true_s * 64) / 64, 1, 1 / 64
    if kind == "jitter":
        return true_s + random.normal(0, 0.3 / rate_hz, len(true_s)), 1, 2 / rate_hz
    size = {"small bursts": 8, "large bursts": 73}[kind]
    packet = np.arange(len(true_s)) // size
    delays_s = random.exponential(0.004, packet[-1] + 1)
    arrivals_s = np.maximum.accumulate(np.arange(1, packet[-1] + 2) * size / rate_hz + delays_s)
    return arrivals_s[packet] + np.arange(len(true_s)) % size * 1e-5, size, 0.02


KINDS = ["exact", "milliseconds", "whole seconds", "system tick", "jitter"]
KINDS += ["small bursts", "large bursts"]


@settings(max_examples=100)
@given(
    st.sampled_from(KINDS),
    st.sampled_from([100, 128, 130, 250, 360, 450, 497.6, 512, 800, 1000, 1024, 2048]),
    st.lists(st.sampled_from([0.2, 1.0, 3.0, 600.0]), max_size=3),
    st.integers(0, 99),
)
def test_the_rate_and_true_gaps_are_found_however_rows_are_stamped(kind, rate_hz, gaps_s, seed):
    times_s, size, error_s = stamped(kind, rate_hz, 40 + sum(gaps_s), np.random.default_rng(seed))
    kept, lost = np.ones(len(times_s), bool), []
    for number, gap_s in enumerate(gaps_s, 1):
        first = int((9.3 * number * rate_hz + sum(lost)) // size * size)
        lost.append(max(int(gap_s * rate_hz // size), 1) * size)
        kept[first : first + lost[-1]] = False
    sampling = measure_sampling(times_s[kept])
    assert 1 / sampling.period_s == pytest.approx(rate_hz, rel=1e-3)
    found = sampling.lost_before(times_s[kept], kept.sum(), new_row_state())
    leeway = len(lost) * error_s * rate_hz + 1e-3 * sum(lost) * (kind != "exact")
    assert found.sum() == pytest.approx(sum(lost), abs=leeway + 0.01)


@pytest.mark.parametrize("rate_hz", [100, 250, 512, 1000])
def test_single_lost_samples_are_found_on_an_exact_clock(read_text, rate_hz):
    rows = np.flatnonzero(np.random.default_rng(0).random(4000) > 0.03)
    rows = np.union1d(rows, [0, 3997, 3998, 3999])
    reading = read_text(table(rows / rate_hz))
    assert reading.format.rate_hz == rate_hz
    np.testing.assert_array_equal(np.flatnonzero(~np.isnan(reading.samples)), rows)


@pytest.mark.parametrize(("kept", "every"), [(99, 100), (60, 80), (500, 1000), (400, 1600)])
def test_losses_at_even_intervals_are_not_a_lower_rate(read_text, kept, every):
    rows = np.flatnonzero(np.arange(10 * every + kept) % every < kept)
    reading = read_text(table(rows / 500))
    assert reading.format.rate_hz == 500
    np.testing.assert_array_equal(np.flatnonzero(~np.isnan(reading.samples)), rows)


def test_a_link_that_stalls_and_catches_up_has_lost_nothing(read_text):
    times_s = np.arange(7500) / 250
    times_s[2000:3000] = np.maximum(times_s[2000:3000], 11 + np.arange(1000) * 0.001)
    reading = read_text(table(times_s))
    assert (reading.format.rate_hz, reading.gaps) == (pytest.approx(250, rel=1e-3), [])


ROWS = np.r_[0:700, 950:1500]


@pytest.mark.parametrize(
    ("header", "per_second", "origin", "start"),
    [
        ("time", 1, 0, None),
        ("", 1000, 52_000, None),
        ("micros", 1e6, 0, None),
        ("Time (min)", 1 / 60, 0, None),
        ("timestamp", 1e9, 0, None),
        ("timestamp", 1, UNIX_S, START.replace(tzinfo=UTC)),
        ("", 1e3, UNIX_S, START.replace(tzinfo=UTC)),
        ("ts", 1e6, UNIX_S, START.replace(tzinfo=UTC)),
        ("time", 1e9, UNIX_S, START.replace(tzinfo=UTC)),
        ("Datum", 1 / 86_400, (START - datetime(1899, 12, 30)).total_seconds(), START),
    ],
)
def test_numeric_times_are_read_in_any_unit(read_text, header, per_second, origin, start):
    reading = read_text(table((origin + ROWS / 250) * per_second, f"{header},ecg"))
    assert (reading.format.rate_hz, reading.gaps) == (250, [(700, 250)])
    assert reading.format.start == start or abs(reading.format.start - start).total_seconds() < 1e-5


@pytest.mark.parametrize(
    ("form", "start"),
    [
        ("%Y-%m-%d %H:%M:%S.%f", START),
        ("%Y-%m-%dT%H:%M:%S.%fZ", START.replace(tzinfo=UTC)),
        ("%Y-%m-%d %H:%M:%S.%f-05:30", START.replace(tzinfo=timezone(-timedelta(hours=5.5)))),
        ('"%d.%m.%Y %H:%M:%S,%f"', START),
        ("%m/%d/%y %I:%M:%S.%f %p", START),
        ("%d-%b-%Y %H:%M:%S.%f", START),
        ('"%B %d, %Y %H:%M:%S.%f"', START),
        ("'[%H:%M:%S.%f %d/%m/%Y]'", START),
        ("%Y%m%d,%H:%M:%S:%f", START),
        (
            "%a %b %d %Y %H:%M:%S.%f GMT+0000 (Coordinated Universal Time)",
            START.replace(tzinfo=UTC),
        ),
        ("%H:%M:%S.%f", None),
        ("%M:%S.%f", None),
    ],
)
def test_dates_are_read_in_any_spelling_and_across_midnight(read_text, form, start):
    stamps = [(START + timedelta(milliseconds=4 * int(row))).strftime(form) for row in ROWS]
    reading = read_text(table(stamps, header=""))
    assert (reading.format.rate_hz, reading.gaps) == (250, [(700, 250)])
    assert (reading.format.start, reading.samples.shape[1]) == (start, 1)


def test_a_count_after_a_whole_second_is_no_fraction_of_it(read_text):
    stamps = [START + timedelta(seconds=row // 100) for row in range(2000)]
    np.testing.assert_array_equal(read_text(table(stamps, header="")).samples, counts(2000))


def test_a_jump_of_weeks_is_one_span(read_text):
    rows = np.r_[0:1000, 20 * 86_400 * 250 + np.arange(1000, 2000)]
    assert read_text(table(UNIX_S + rows / 250)).gaps == [(1000, 20 * 86_400 * 250)]


def test_a_date_with_two_readings_gives_no_start_but_the_right_gap(read_text):
    stamps = [f"{day}/03/2025 09:15:{n / 250:06.3f}" for day in ("04", "06") for n in range(500)]
    reading = read_text(table(stamps))
    assert (reading.format.start, reading.gaps) == (None, [(500, 2 * 86_400 * 250 - 500)])
    assert "2025-03-04 or 2025-04-03" in reading.notices


def test_a_change_of_zone_is_no_gap(read_text):
    winter = [f"2025-03-30 01:59:{58 + n / 250:06.3f}+01:00" for n in range(500)]
    summer = [f"2025-03-30 03:00:{n / 250:06.3f}+02:00" for n in range(500)]
    assert read_text(table(winter + summer)).gaps == []


@pytest.mark.parametrize(
    ("before", "after"), [("03-30 01:59", "03-30 03:00"), ("10-26 02:59", "10-26 02:00")]
)
def test_summer_time_is_no_gap_on_a_clock_with_no_zone(read_text, before, after):
    stamps = [f"2025-{before}:{58 + n / 250:06.3f}" for n in range(500)]
    reading = read_text(table(stamps + [f"2025-{after}:{n / 250:06.3f}" for n in range(500)]))
    assert (len(reading.samples), reading.gaps) == (1000, [])
    assert "summer time" in reading.notices
    assert "step back" not in reading.notices


def test_an_hours_pause_on_any_other_night_is_a_gap(read_text):
    stamps = [f"2025-07-02 01:59:{58 + n / 250:06.3f}" for n in range(500)]
    stamps += [f"2025-07-02 03:00:{n / 250:06.3f}" for n in range(500)]
    assert read_text(table(stamps)).gaps == [(500, 3600 * 250)]


@pytest.mark.parametrize(
    ("above", "zone", "hours"),
    [
        ("", " +0100", 1),
        ("", " CET", 1),
        ("", " GMT-4", -4),
        ("", " Asia/Kolkata", 5.5),
        ("Time zone: America/New_York\n", "", -4),
    ],
)
def test_the_zone_is_kept_however_it_is_spelt(read_text, above, zone, hours):
    stamps = [f"2025-03-14 09:15:{n / 250:06.3f}{zone}" for n in range(500)]
    start = read_text(table(stamps, f"{above}time,ecg")).format.start
    assert (start.hour, start.minute, start.utcoffset()) == (9, 15, timedelta(hours=hours))


@pytest.mark.parametrize(("header", "step", "bits"), [("time_ms", 4, 16), ("micros", 4000, 32)])
def test_a_timer_that_overflows_runs_on(read_text, header, step, bits):
    reading = read_text(table((ROWS - 300) * step % 2**bits, f"{header},ecg"))
    assert (reading.format.rate_hz, reading.gaps) == (250, [(700, 250)])
    assert "step back" not in reading.notices


@settings(max_examples=40)
@given(
    st.sampled_from([8, 16, 73]),
    st.booleans(),
    st.lists(st.sampled_from(["twice", "replayed", "swapped", "lost"]), max_size=4),
    st.integers(0, 99),
)
def test_repeated_and_swapped_packets_lose_and_invent_nothing(
    read_text, size, shared, faults, seed
):
    """`shared` packets have one stamp for all their rows."""
    expected = counts(100 * size, seed=seed)[:, 0].astype(float)
    rows = np.arange(len(expected))
    stamps = UNIX_S + (rows // size * size if shared else rows) / 130
    lines = [f"{stamp:.4f},{value}" for stamp, value in zip(stamps, expected, strict=True)]
    packets = [[number] for number in range(100)]
    for at, fault in zip(range(10 + seed % 7, 100, 20), faults, strict=False):
        sent = {"twice": [at, at], "replayed": [at, at - 2, at - 1, at], "lost": []}
        packets[at] = sent.get(fault, [at + 1])
        packets[at + 1] = [at] if fault == "swapped" else [at + 1]
        expected[at * size : (at + 1) * size] *= np.nan if fault == "lost" else 1
    written = (line for sent in packets for n in sent for line in lines[n * size : (n + 1) * size])
    reading = read_text(["time,ecg", *written])
    assert reading.format.rate_hz == pytest.approx(130, rel=1e-3)
    np.testing.assert_array_equal(reading.samples[:, 0], expected)


def test_packets_stamped_back_from_their_arrival_lose_nothing(read_text):
    rows = np.arange(73 * 40)
    delays_s = np.random.default_rng(0).uniform(0, 0.12, 40)
    reading = read_text(table((UNIX_S + rows / 130 + delays_s[rows // 73]).round(3)))
    assert reading.format.rate_hz == pytest.approx(130, rel=2e-3)
    np.testing.assert_array_equal(reading.samples, counts(len(rows)))


@pytest.mark.parametrize(("jitter_s", "length"), [(0, 1000), (0.006, 1001)])
def test_a_lone_twin_row_is_a_repeat_only_on_a_steady_clock(read_text, jitter_s, length):
    lines = table(np.sort(np.arange(1000) / 250 + np.random.default_rng(0).random(1000) * jitter_s))
    lines.insert(500, lines[500])
    reading = read_text(lines)
    assert (len(reading.samples), reading.gaps) == (length, [])


@pytest.mark.parametrize(
    ("one", "other", "length"), [("nan", "nan", 1000), ("nan", "0.5", 1001), ("0.5", "0.5", 1000)]
)
def test_a_row_is_a_repeat_only_if_its_values_are_the_same(read_text, one, other, length):
    lines = table(np.arange(1000) / 250)
    lines[501:502] = [f"2.0,{one}", f"2.0,{other}"]
    assert len(read_text(lines).samples) == length


@pytest.mark.parametrize("row", [0, 1, 400, 999])
@pytest.mark.parametrize("garbled", [7.5, 9e9, ""])
def test_one_garbled_stamp_is_no_gap(read_text, row, garbled):
    stamps = list(UNIX_S + np.arange(1000) / 250)
    stamps[row] = garbled
    reading = read_text(table(stamps))
    assert (reading.format.rate_hz, len(reading.samples), reading.gaps) == (250, 1000, [])
    assert abs(reading.format.start.timestamp() - UNIX_S) < 1e-5


def test_a_clock_that_is_set_back_loses_no_sample(read_text):
    reading = read_text(table(np.r_[5000:6000, 0:500, 600:1000] / 250))
    assert (reading.format.rate_hz, reading.gaps) == (250, [(1500, 100)])
    assert "step back once" in reading.notices


def test_a_stamp_for_each_packet_is_enough(read_text):
    reading = read_text(table(["" if row % 10 else row / 250 for row in ROWS]))
    assert (reading.format.rate_hz, reading.gaps) == (250, [(700, 250)])


def test_a_counter_shows_lost_rows_even_where_it_wraps(read_text):
    rows = np.r_[0:250, 260:1000]
    assert read_text(table(rows % 256, "index,ecg"), rate_hz=250).gaps == [(250, 10)]


def test_the_rate_given_wins_and_the_gaps_stay(read_text):
    reading = read_text(table(ROWS / 250, "time (s),ecg"), rate_hz=500)
    assert (reading.format.rate_hz, reading.gaps) == (500, [(700, 250)])
    assert "not the file's 250 Hz" in reading.notices


def test_a_rate_that_changes_late_in_the_file_is_reported(read_text):
    times_s = np.r_[np.arange(60_000) / 250, 240 + np.arange(20_000) / 300]
    assert "rate is not steady" in read_text(table(times_s.round(6))).notices
