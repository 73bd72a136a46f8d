import os
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import patchsqi
from patchsqi import Failure, UsageError
from patchsqi.cli.batch_grading import CohortTable
from patchsqi.cli.executors import local_processes, run_in_processes
from patchsqi.cohort import run_in_order, with_source
from tests.patchsqi.graded import graded
from tests.patchsqi.ward import write_ward


@pytest.fixture(scope="module")
def ward(tmp_path_factory):
    return write_ward(tmp_path_factory.mktemp("ward"))


def test_a_bad_file_takes_its_place_and_does_not_stop_the_rest(ward, tmp_path):
    first, empty, last, absent, folder = patchsqi.grade_many([ward, "absent.edf", tmp_path])
    assert (first.verdict, len(first.score)) == ("clean", 40)
    assert (last.verdict, len(last.score)) == ("noisy", 20)
    assert empty.source == str(ward / "bed2.edf")
    assert "bed2.edf" in empty.message
    assert "no file absent.edf" in absent.message
    assert "holds no recordings" in folder.message


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, partial(local_processes, method="patch")])
def test_an_executor_gives_the_same_results_and_they_can_still_be_drawn(ward, tmp_path, pool):
    with pool(2) as executor:
        first, empty, last = patchsqi.grade_many(ward, executor=executor, channels="ECG2")
        assert executor.submit(abs, -1).result() == 1
    assert isinstance(empty, Failure)
    for result, name in ((first, "bed1.hea"), (last, "bed10.hea")):
        alone = patchsqi.grade(ward / name, channels="ECG2")
        assert result.to_dict() == alone.to_dict()
        assert np.array_equal(result.score, alone.score)
    pickle.loads(pickle.dumps(last)).write_report(tmp_path / "last.html")
    assert 'class="trace"' in (tmp_path / "last.html").read_text(encoding="utf-8")


def test_outcomes_keep_their_order_when_a_later_one_finishes_first():
    counted, seen = threading.Event(), []

    def progress(done):
        seen.append(done)
        if done:
            counted.set()

    tasks = [lambda: counted.wait(30) and "slow", lambda: "quick"]
    with ThreadPoolExecutor(2) as executor:
        assert list(run_in_order("ab", tasks, executor, progress)) == ["slow", "quick"]
    assert seen == [0, 1, 2]


def test_an_unforeseen_error_fails_only_its_own_recording():
    failure, after = run_in_order(["a.edf", "b.edf"], [lambda: 1 / 0, lambda: "done"], None)
    assert failure.message.startswith("a.edf: Grading stopped with ZeroDivisionError")
    assert after == "done"


def test_a_recording_that_kills_its_worker_takes_no_other_with_it():
    tasks = [partial(abs, -1), partial(os._exit, 9), partial(abs, -3), partial(abs, -4)]
    first, killer, *rest = run_in_processes("abcd", tasks, 2, "patch", lambda done: None)
    assert [first, *rest] == [1, 3, 4]
    assert killer.message.startswith("b: Its worker died")


def test_a_wrong_method_is_refused_once_and_not_for_each_file(ward):
    with pytest.raises(UsageError, match="no method 'best'"):
        patchsqi.grade_many(ward, method="best")


def test_a_folder_is_graded_without_the_exports_that_were_written_to_it(tmp_path):
    result = graded("." * 20)
    for kind in ("seconds", "episodes", "strips"):
        getattr(result, f"write_{kind}")(tmp_path / f"{kind}.csv")
    result.write_mask(tmp_path / "mask.npy")
    np.save(tmp_path / "signal.npy", np.zeros(1000))
    [only] = patchsqi.grade_many(tmp_path, rate=100)
    assert Path(only.summary.source).name == "signal.npy"


def test_a_message_names_its_source_once():
    assert with_source("a", "The file is bad.") == "a: The file is bad."
    assert with_source("a", "There is no file a; check.") == "There is no file a; check."


def test_names_are_shortened_only_to_fit_a_terminal():
    name = "study/" * 12 + "night.edf"
    summary = graded("n" * 3599, source=name).summary
    assert CohortTable([name]).row(summary).startswith(name)
    row = CohortTable([name], width=80).row(summary)
    assert row.startswith("...")
    assert "study/night.edf" in row
    assert len(row) <= 80


def test_a_row_tells_of_a_pause_that_noise_outweighs():
    row = CohortTable(["night.edf"]).row(graded("m" * 50 + "n" * 6).summary)
    assert row.endswith("electrode motion; no heartbeat for 6 s")
