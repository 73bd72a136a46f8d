import contextlib
import datetime
import gzip

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from device.errors import InputError
from device.spans import NO_DATE
from tests.device.files.reading import counts, damaged, read

RECORDS = slice(236, 244)


def signal(label, rate=200, seconds=10, unit="uV", kind=edfio.EdfSignal, span=(-5000, 5000)):
    values = counts(rate * seconds, seed=len(label))[:, 0] - 2000.0
    return kind(values, rate, label=label, physical_dimension=unit, physical_range=span)


def content(*signals, **header):
    return edfio.Edf(signals or [signal("ECG")], **header).to_bytes()


def saved(folder, stored):
    path = folder / "night.edf"
    path.write_bytes(stored)
    return path


def discontinuous(onsets):
    """Ten records of a second, whose times are rewritten."""
    stored = bytearray(content(annotations=[edfio.EdfAnnotation(0, None, "room for the times")]))
    stored[192:197] = b"EDF+D"
    size = (len(stored) - 768) // 10
    for number, onset in enumerate(onsets):
        at = 768 + number * size
        stored[at + 400 : at + size] = f"+{onset}\x14\x14".encode().ljust(size - 400, b"\0")
    return bytes(stored)


@pytest.mark.parametrize(
    ("file", "kind", "load"),
    [(edfio.Edf, edfio.EdfSignal, edfio.read_edf), (edfio.Bdf, edfio.BdfSignal, edfio.read_bdf)],
)
def test_samples_and_scale_equal_edfio(tmp_path, file, kind, load):
    signals = [signal(name, seconds=400, kind=kind) for name in ("ECG I", "ECG II")]
    path = saved(tmp_path, file(signals, annotations=[]).to_bytes())
    reading, reference = read(path), load(path).signals
    assert (reading.format.rate_hz, reading.format.names) == (200, ("ECG I", "ECG II"))
    np.testing.assert_array_equal(reading.samples.T, [each.digital for each in reference])
    np.testing.assert_allclose(reading.millivolts.T, [s.data / 1000 for s in reference], atol=1e-4)
    assert not reading.notices


@given(
    st.booleans(),
    st.lists(st.tuples(st.booleans(), st.integers(-900, 900), st.integers(1, 900)), max_size=3),
    st.sampled_from([0.1, 0.5, 1, 5]),
    st.booleans(),
)
def test_any_layout_reads_as_edfio_reads_it(tmp_path, wide, others, record_s, annotated):
    file, kind, load = (
        (edfio.Bdf, edfio.BdfSignal, edfio.read_bdf)
        if wide
        else (edfio.Edf, edfio.EdfSignal, edfio.read_edf)
    )
    signals = [
        kind(
            np.random.default_rng(number).uniform(low, low + span, 2000 if is_lead else 100),
            200 if is_lead else 10,
            label=f"ECG{number}" if is_lead else "Resp",
            physical_dimension="mV",
            physical_range=(low, low + span),
            digital_range=(-1000 - span, 2000 + low),
        )
        for number, (is_lead, low, span) in enumerate([*others, (True, -5, 10)])
    ]
    stored = file(signals, data_record_duration=record_s, annotations=[] if annotated else None)
    path = saved(tmp_path, stored.to_bytes())
    expected = np.array([each.data for each in load(path).signals if each.label != "Resp"]).T
    reading = read(path)
    assert reading.format.rate_hz == 200
    offsets = reading.millivolts - expected  # a constant offset means nothing to a grade
    np.testing.assert_allclose(np.ptp(offsets, axis=0), 0, atol=1e-9)


@pytest.mark.parametrize("date", [b"        ", b"XX.XX.XX", b"00.00.00"])
def test_a_date_that_is_blanked_out_leaves_the_time_of_day(tmp_path, date):
    stored = bytearray(content())
    stored[88:184] = b"ward 4".ljust(80) + date + b"22.15.30"
    reading = read(saved(tmp_path, stored))
    assert reading.format.start == datetime.datetime.combine(NO_DATE, datetime.time(22, 15, 30))
    assert len(reading.samples) == 2000


def test_other_sensors_are_left_out_and_a_slower_lead_is_brought_up(tmp_path):
    path = saved(
        tmp_path, content(signal("AccX", 25, unit="g"), signal("ECG1", 200), signal("ECG 2", 100))
    )
    reading, slow = read(path), edfio.read_edf(path).signals[2].digital
    assert reading.format.names == ("ECG1", "ECG 2")
    np.testing.assert_array_equal(reading.samples[::2, 1], slow)
    assert "0 'AccX'" in reading.notices
    assert read(path, channels=["ecg 2"]).format.rate_hz == 100


def test_a_reversed_physical_range_turns_the_signal_over(tmp_path):
    stored = content().replace(b"-5000   5000    ", b"5000    -5000   ")
    path = saved(tmp_path, stored)
    expected = edfio.read_edf(path).signals[0].data / 1000
    np.testing.assert_allclose(read(path).millivolts[:, 0], expected, atol=1e-4)


def test_samples_beyond_the_digital_range_are_kept(tmp_path):
    reading = read(saved(tmp_path, content().replace(b"-32768  32767   ", b"-2048   2047    ")))
    assert reading.samples.max() > 4000
    assert (reading.format.header_range, reading.format.adc) == (((-2048, 2047),), None)


@pytest.mark.parametrize("count", [b"-1", b"0", b"", b"4"])
def test_every_record_is_read_whatever_the_count_says(tmp_path, count):
    stored = bytearray(content())
    stored[RECORDS] = count.ljust(8)
    reading = read(saved(tmp_path, stored))
    assert len(reading.samples) == 2000
    assert "graded all 10 s" in reading.notices


def test_a_cut_off_file_is_read_to_its_last_sample(tmp_path):
    reading = read(saved(tmp_path, content()[: 512 + 2 * 1250 + 1]))
    np.testing.assert_array_equal(reading.samples[:, 0], signal("ECG").digital[:1250])
    assert "cut off: it holds 6 s of the 10 s" in reading.notices


def test_a_gzipped_file_reads_the_same(tmp_path):
    reading = read(saved(tmp_path, gzip.compress(content())))
    np.testing.assert_array_equal(reading.samples[:, 0], signal("ECG").digital)


def test_jumps_between_discontinuous_records_are_gaps(tmp_path):
    reading = read(saved(tmp_path, discontinuous([0, 1, 2, 5.5, 6.5, 7.5004, 8.5, 70, 71, 72])))
    assert reading.gaps == [(600, 500), (1900, 12_100)]


def test_overlapping_records_are_kept_with_a_notice(tmp_path):
    reading = read(saved(tmp_path, discontinuous([0, 1, 2, 0, 1, 2, 3, 4, 5, 6])))
    assert (len(reading.samples), reading.gaps) == (2000, [])
    assert "overlap" in reading.notices


def test_a_gap_past_the_limit_is_refused(tmp_path):
    with pytest.raises(InputError, match="over 31 days"):
        read(saved(tmp_path, discontinuous([0, *range(10**9, 10**9 + 9)])))


def test_the_start_has_its_fraction_of_a_second_and_is_absent_when_anonymised(tmp_path):
    stored = content(
        recording=edfio.Recording(startdate=datetime.date(2025, 3, 4)),
        starttime=datetime.time(9, 15, 0, 250_000),
        annotations=[],
    )
    start = datetime.datetime(2025, 3, 4, 9, 15, 0, 250_000)
    assert read(saved(tmp_path, stored)).format.start == start
    assert read(saved(tmp_path, content())).format.start is None


@pytest.mark.parametrize(
    ("stored", "message"),
    [
        (content()[:300], "header is damaged"),
        (content()[:512], "before its first samples"),
        (content(signal("EEG Fpz"), signal("Resp")), "--channels"),
        (content(signal("ECG", 20)), "outside 50 to"),
        (content(*(signal(f"ECG{n}", seconds=1) for n in range(17))), "at most 16"),
        (content().replace(b"200     ", b"99999999"), "over 128 MB"),
    ],
    ids=range(6),
)
def test_what_cannot_be_graded_is_refused_with_its_cause(tmp_path, stored, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, stored))


@given(
    st.lists(st.tuples(st.integers(168, 800), st.sampled_from(b"0129-.e \0\xff")), max_size=12),
    st.sampled_from([1, 1, 0.7, 0.1]),
)
def test_damage_gives_samples_or_a_plain_error(tmp_path, edits, keep):
    with contextlib.suppress(InputError):
        reading = read(saved(tmp_path, damaged(discontinuous(range(10)), edits, keep)))
        assert reading.samples.shape[1] == len(reading.format.names)
