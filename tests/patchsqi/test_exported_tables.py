import csv
from datetime import datetime, timedelta, timezone

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from patchsqi import exports
from tests.patchsqi.graded import graded

START = datetime(2026, 12, 31, 23, 59, 59)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "out.csv"


def read(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_seconds_have_a_row_for_each_channel(path):
    graded(".m", "f ", start=START).write_seconds(path)
    assert path.read_text().splitlines() == [
        "t,time,channel,score,level,cause,hf_noise,baseline_wander,worn,heart_rate",
        "0,2026-12-31T23:59:59,A,90,good,none,1.5,2.25,true,",
        "0,2026-12-31T23:59:59,B,60,fair,muscle,9.0,3.0,true,",
        "1,2027-01-01T00:00:00,A,20,unusable,motion,12.0,300.0,true,",
        "1,2027-01-01T00:00:00,B,0,missing,missing,,,true,",
    ]


def test_episodes_have_a_row_each(path):
    graded(".mm", "f..", start=START).write_episodes(path)
    assert path.read_text().splitlines() == [
        "start,end,channel,level,cause,start_time,end_time",
        "0,1,B,fair,muscle,2026-12-31T23:59:59,2027-01-01T00:00:00",
        "1,3,A,unusable,motion,2027-01-01T00:00:00,2027-01-01T00:00:02",
    ]


def test_strips_give_the_best_of_all_and_then_of_each_hour(path):
    graded("m" * 3598 + "ff.+").write_strips(path, seconds=2)
    assert path.read_text().splitlines() == [
        "best_of,start,end,score,level,start_time,end_time,heart_rate",
        "recording,3600,3602,94.5,good,,,",
        "hour,3598,3600,60.0,fair,,,",
        "hour,3600,3602,94.5,good,,,",
    ]


@pytest.mark.parametrize("writer", ["write_seconds", "write_episodes", "write_strips"])
def test_a_recording_under_a_second_gives_only_the_heading(path, writer):
    getattr(graded(""), writer)(path)
    assert len(path.read_text().splitlines()) == 1


def test_long_tables_lose_no_row_between_pieces_and_keep_the_time_zone(path):
    start = datetime(2026, 3, 1, 12, 0, 0, 250_000, timezone(timedelta(hours=-3, minutes=-30)))
    result = graded(*[".m" * 3000] * 3, start=start)
    result.write_seconds(path)
    assert [(row["t"], row["time"], row["channel"]) for row in read(path)] == [
        (str(t), (start + timedelta(seconds=t)).isoformat(), name)
        for t in range(6000)
        for name in "ABC"
    ]
    result.write_episodes(path)
    assert [int(row["start"]) for row in read(path)] == sorted([*range(1, 6000, 2)] * 3)


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("-aVR", "'-aVR"),
        (" @SUM(A1)", "' @SUM(A1)"),
        ("I;+2", "I;'+2"),
        ("\t=1", "\\t=1"),
        ('V1, "left"\n', 'V1, "left"\\n'),
        ("Ableitung Ⅱ (µV)", "Ableitung Ⅱ (µV)"),
    ],
)
def test_a_name_never_becomes_a_formula(path, name, cell):
    result = graded("m", names=(name,))
    for write in (result.write_seconds, result.write_episodes):
        write(path)
        assert [row["channel"] for row in read(path)] == [cell]


@given(st.text(min_size=1) | st.text('=+-@;," \r\nA', min_size=1))
def test_any_name_is_one_cell(name):
    [[cell, after]] = csv.reader(f"{exports.text_cell(name)},next".splitlines())
    assert after == "next"
    assert not cell.lstrip().startswith(tuple("=+-@"))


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
