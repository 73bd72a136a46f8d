"""Cohorts on a Dask cluster of our own, over loopback."""

import json
import socket
import sys

import pytest

import patchsqi
from patchsqi.cli import executors, main
from tests.patchsqi.ward import write_record, write_ward

distributed = pytest.importorskip("distributed", reason="needs the cluster extra")


@pytest.fixture(scope="module")
def address():
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        yield cluster.scheduler_address


def test_a_cluster_in_another_folder_gives_what_one_process_gives(
    address, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    write_ward(tmp_path / "ward")
    assert main(["grade", "ward", "--json"]) == 1
    alone = capsys.readouterr().out
    assert main(["grade", "ward", "--json", "--scheduler", address, "--report", "{name}.html"]) == 1
    out, err = capsys.readouterr()
    assert out == alone
    assert "bed2.edf" in err
    assert sorted(path.name for path in tmp_path.glob("*.html")) == ["bed1.html", "bed10.html"]


def test_a_file_that_changed_is_graded_again(address, tmp_path, capsys):
    for seconds in (12, 15):
        header = write_record(tmp_path / "bed", seconds)
        assert main(["grade", str(header), "--json", "--scheduler", address]) == 0
        assert json.loads(capsys.readouterr().out)["seconds"] == seconds


def test_a_clients_executor_returns_whole_results(address, tmp_path):
    with distributed.Client(address, set_as_default=False) as client:
        first, _, last = patchsqi.grade_many(write_ward(tmp_path), executor=client.get_executor())
    assert (first.score.shape, last.verdict) == ((40, 2), "noisy")


@pytest.mark.parametrize(
    ("scheme", "listens", "status", "words"),
    [
        ("tcp", False, 1, "No Dask scheduler answers"),
        ("tcp", True, 1, "No Dask scheduler answers"),
        ("tls", False, 1, "certificates"),
        ("http", False, 2, "not a scheduler's address"),
    ],
)
def test_an_address_without_a_scheduler_is_one_sentence(
    monkeypatch, capsys, scheme, listens, status, words
):
    monkeypatch.setattr(executors, "CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listens:
            silent.listen()
        address = f"{scheme}://127.0.0.1:{silent.getsockname()[1]}"
        assert main(["grade", "night.edf", "--scheduler", address]) == status
    out, err = capsys.readouterr()
    assert not out
    [sentence] = err.splitlines()
    assert words in sentence


def test_without_dask_the_install_line_is_given(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main(["grade", "night.edf", "--scheduler", "unused"]) == 2
    assert "pip install '.[cluster]'" in capsys.readouterr().err
