from datetime import datetime, timedelta, timezone

import pandas as pd
import pytest

from tests.patchsqi.graded import graded


@pytest.mark.parametrize("zone", [None, timezone(timedelta(hours=2))])
def test_the_frame_holds_what_the_csv_does_with_types_of_its_own(tmp_path, zone):
    result = graded(
        ".mf", "f n", names=("V2", "V1"), start=datetime(2026, 3, 1, 23, 59, 59, 0, zone)
    )
    result.write_seconds(tmp_path / "seconds.csv")
    frame = result.to_frame()
    written = pd.read_csv(tmp_path / "seconds.csv", parse_dates=["time"])
    pd.testing.assert_frame_equal(frame, written, check_dtype=False, check_categorical=False)
    assert frame.time.iloc[-1] == datetime(2026, 3, 2, 0, 0, 1, 0, zone)
    assert frame[frame.level <= "fair"].score.tolist() == [90, 60, 60]


@pytest.mark.parametrize("letters", ["", ".."])
def test_without_a_clock_there_is_no_time_column(letters):
    frame = graded(letters).to_frame()
    assert frame.t.tolist() == list(range(len(letters)))
    assert "time" not in frame
