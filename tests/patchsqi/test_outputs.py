import errno
import os
import signal
import stat
import subprocess
import sys

import pytest

from device.errors import UsageError
from patchsqi.outputs import atomic_write, check_outputs
from tests.conftest import ROOT


@pytest.fixture
def recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ward").mkdir()
    path = tmp_path / "night.edf"
    path.write_bytes(b"samples")
    return path


def test_a_file_appears_only_when_it_is_complete(tmp_path):
    path = tmp_path / "out.csv"
    with atomic_write(path, text=True) as file:
        file.write("µV\r\n")
        file.flush()
        assert not path.exists()
    assert path.read_bytes() == b"\xc2\xb5V\r\n"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("failure", [KeyboardInterrupt, RuntimeError])
def test_a_failure_keeps_the_old_file_and_leaves_no_partial_file(recording, failure):
    with pytest.raises(failure), atomic_write(recording) as file:
        file.write(b"half")
        raise failure
    assert recording.read_bytes() == b"samples"
    assert {path.name for path in recording.parent.iterdir()} == {"night.edf", "ward"}


def test_a_full_disk_is_blamed_on_the_output_and_not_its_partial_file(tmp_path):
    with pytest.raises(OSError) as caught, atomic_write(tmp_path / "out.csv"):
        raise OSError(errno.ENOSPC, "No space left on device")
    assert caught.value.filename == str(tmp_path / "out.csv")


@pytest.mark.parametrize("output", ["night.edf", "./ward/../night.edf", "soft", "hard"])
def test_an_input_is_protected_under_any_name(recording, output):
    recording.with_name("soft").symlink_to(recording)
    recording.with_name("hard").hardlink_to(recording)
    with pytest.raises(UsageError, match="is an input"), atomic_write(output, [recording]):
        pass
    assert recording.read_bytes() == b"samples"


def test_the_file_behind_standard_input_is_protected(recording, monkeypatch):
    with recording.open() as file, pytest.raises(UsageError, match="is an input"):
        monkeypatch.setattr(sys, "stdin", file)
        check_outputs([recording], ["-"])


@pytest.mark.parametrize(
    ("outputs", "words"),
    [
        (["a.csv", "ward/../a.csv"], "two outputs"),
        (["ward"], "is a folder"),
        (["new/"], "is a folder"),
        (["absent/a.csv"], "does not exist"),
    ],
)
def test_an_impossible_output_is_refused(recording, outputs, words):
    with pytest.raises(UsageError, match=words):
        check_outputs(outputs)


def test_a_replaced_file_keeps_its_permissions_and_its_links(recording):
    recording.chmod(0o600)
    link = recording.with_name("latest")
    link.symlink_to(recording)
    with atomic_write(link) as file:
        file.write(b"new")
    assert link.is_symlink()
    assert recording.read_bytes() == b"new"
    assert stat.S_IMODE(recording.stat().st_mode) == 0o600


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        with atomic_write(pipe) as file:
            file.write(b"rows")
        assert reader.read() == b"rows"
    assert pipe.is_fifo()


def test_a_terminated_process_leaves_no_partial_file(tmp_path):
    program = (
        "import signal, sys; from patchsqi.outputs import *\n"
        "from patchsqi.cli.shutdown import before_sigterm\n"
        "with before_sigterm(remove_partial_files), atomic_write(sys.argv[1]):\n"
        "    signal.raise_signal(signal.SIGTERM)"
    )
    done = subprocess.run([sys.executable, "-c", program, tmp_path / "out.csv"], cwd=ROOT)
    assert done.returncode == -signal.SIGTERM
    assert not list(tmp_path.iterdir())
