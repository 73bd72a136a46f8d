"""What a notebook holds: pandas' tables, masked arrays and `wfdb.Record`."""

import datetime

import numpy as np
import pandas as pd
import pytest
import wfdb

import patchsqi
from device.errors import InputError, UsageError
from device.files import ReadOptions, array_recording
from tests.device.files.reading import heart, whole

ECG = heart(250)
START = datetime.datetime(
    2025, 3, 30, 1, 59, 50, tzinfo=datetime.timezone(datetime.timedelta(hours=1))
)
# Summer time begins in the middle.
TIMES = pd.date_range(START, periods=len(ECG), freq="4ms").tz_convert("Europe/Berlin")
FRAME = pd.DataFrame({"when": TIMES, "subject": "a", "ecg (mV)": ECG, "asleep": False})
SECONDS = np.arange(len(ECG)) / 250


def held(table, **options):
    return whole(array_recording(table, ReadOptions(**options)))


@pytest.mark.parametrize(
    ("table", "start"),
    [
        (FRAME, START),
        (FRAME.set_index("when"), START),
        (FRAME.set_index(["subject", "when"]), START),
        (FRAME.set_index("when")["ecg (mV)"], START),
        (FRAME.convert_dtypes(dtype_backend="pyarrow"), START),
        (FRAME.astype(str), START),
        (FRAME.assign(when=pd.to_timedelta(SECONDS, "s")), None),
        (pd.Series(ECG, SECONDS), None),
        ({"time": SECONDS, "value": ECG}, None),
        (pd.DataFrame({"time": np.arange(20.0), "ecg": list(ECG.reshape(20, -1))}), None),
    ],
    ids=range(10),
)
def test_a_table_gives_its_rate_and_start_and_only_its_ecg(table, start):
    reading = held(table)
    np.testing.assert_allclose(reading.samples, ECG[:, None])
    assert (reading.format.rate_hz, reading.format.start) == (250, start)


def test_rows_that_were_dropped_are_a_gap():
    assert held(FRAME.drop(range(1000, 1500))).gaps == [(1000, 500)]


LOST = (SECONDS >= 8) & (SECONDS < 12)
COUNTS = (1000 * ECG).astype(int)
WITH_LOSSES = [
    np.ma.masked_array(np.where(LOST, 30_000, COUNTS), LOST),
    pd.Series(COUNTS, dtype="Int16").mask(LOST),
    pd.DataFrame({"ecg": pd.Series(COUNTS, dtype="Float64").mask(LOST)}),
]


@pytest.mark.parametrize("table", WITH_LOSSES, ids=["masked", "Series", "DataFrame"])
def test_a_masked_or_null_value_is_a_lost_sample(table):
    np.testing.assert_array_equal(
        held(table, rate_hz=250).samples[:, 0], np.where(LOST, np.nan, COUNTS)
    )
    events = patchsqi.Monitor(rate=250, channels=1, unit="uV").push(table)
    levels = [event.level[0] for event in events if isinstance(event, patchsqi.Second)]
    assert levels[8:12] == [patchsqi.Level.MISSING] * 4


def test_a_table_that_cannot_be_graded_is_refused_with_its_cause():
    with pytest.raises(UsageError, match="rate="):
        held(FRAME[["ecg (mV)"]])
    with pytest.raises(InputError, match="empty"):
        held(FRAME[:0])
    with pytest.raises(InputError, match="differ in length"):
        held({"time": SECONDS[1:], "ecg": ECG})


@pytest.mark.parametrize("physical", [True, False])
def test_a_wfdb_record_reads_as_its_file_does(tmp_path, physical):
    stored = np.c_[np.full(len(ECG), 900), COUNTS]
    scales = {"fmt": ["16"] * 2, "adc_gain": [10, 1000], "baseline": [0, 7]}
    wfdb.wrsamp(
        "r", 250, ["mmHg", "mV"], ["ABP", "II"], d_signal=stored, write_dir=str(tmp_path), **scales
    )
    record = wfdb.rdrecord(str(tmp_path / "r"), physical=physical)
    reading = held(record)
    np.testing.assert_array_equal(reading.samples[:, 0], COUNTS)
    assert (reading.format.names, reading.format.mv_per_step) == (("II",), (0.001,))
    np.testing.assert_array_equal(
        patchsqi.grade(record).score, patchsqi.grade(tmp_path / "r").score
    )
