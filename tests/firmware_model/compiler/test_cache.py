"""No fault of the cache ends a run: for an entry, and for a reader's compiled function."""

import builtins
import errno
import inspect
import os
import runpy
import shutil
from pathlib import Path

import numba
import numpy as np
import pytest

from device import compiled
from firmware_model.compiler import cache

SOURCES = {
    "entry": """
from firmware_model.arithmetic import square_root
from firmware_model.compiler import entry
@entry
def root(value):
    return square_root(value)
cached = root.function("fast")
""",
    "device": """
from device.compiled import compiled
@compiled
def inner(value):
    return int(value ** 0.5)
@compiled
def root(value):
    return inner(value)
cached = root
""",
}
DAMAGES = {
    "truncated": lambda data: data[: len(data) // 2],
    "empty": lambda data: b"",
    "garbage": lambda data: np.random.default_rng(0).bytes(len(data)),
    # In a data file this is machine code, which still unpickles.
    "zeroed inside": lambda data: data[:200] + bytes(len(data[200:900])) + data[900:],
}


class Runs:
    """Each run loads the function afresh, as a new process would, with a cache of its own."""

    def __init__(self, source, folder):
        self.source, self.folder = source, folder

    def load(self):
        return runpy.run_path(str(self.source), run_name=__name__)

    def compiles(self, loaded=None):
        """Whether the run had to compile. Its result must be right either way."""
        loaded = loaded or self.load()
        assert loaded["root"](144) == 12
        return not loaded["cached"].dispatcher.stats.cache_hits

    def file(self, suffix):
        [path] = self.folder.rglob(f"*.root*{suffix}")
        return path


@pytest.fixture(params=SOURCES)
def runs(request, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "roots.py").write_text(SOURCES[request.param])
    return Runs(tmp_path / "roots.py", tmp_path / "cache")


def fail(patch, owner, name, number, when=lambda *arguments: True):
    """Stands in for the file system, whose permissions do not bind root."""
    plain = getattr(owner, name)

    def failing(*arguments, **options):
        if when(*map(str, arguments)):
            raise OSError(number, os.strerror(number))
        return plain(*arguments, **options)

    patch.setattr(owner, name, failing)


def test_the_two_packages_have_the_same_cache():
    assert inspect.getsource(compiled.CachedFunction) == inspect.getsource(cache.CachedFunction)


@pytest.mark.parametrize("suffix", [".nbi", ".nbc", ".crc"])
def test_a_damaged_file_is_replaced(runs, suffix):
    assert runs.compiles()
    for name, damage in DAMAGES.items():
        before = runs.file(suffix).read_bytes()
        runs.file(suffix).write_bytes(damage(before))
        assert (runs.compiles(), runs.compiles()) == (damage(before) != before, False), name


def test_a_file_that_is_damaged_during_a_run_is_replaced(runs):
    assert runs.compiles(loaded := runs.load())
    runs.file(".nbi").write_bytes(b"")
    assert loaded["root"](np.uint8(81)) == 9  # another signature
    assert (runs.compiles(), runs.compiles()) == (True, False)


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
def test_a_disk_that_fills_leaves_nothing_half_saved(runs, monkeypatch, suffix):
    with monkeypatch.context() as patch:
        fail(patch, builtins, "open", errno.ENOSPC, lambda path, *_: f"{suffix}.tmp" in path)
        assert runs.compiles(loaded := runs.load())
    assert loaded["cached"].dispatcher.stats.cache_misses.total() == 1
    assert [*runs.folder.rglob("*.nb?")] == []
    assert (runs.compiles(), runs.compiles()) == (True, False)


def test_a_file_that_cannot_be_read_is_replaced(runs, monkeypatch):
    assert runs.compiles()
    with monkeypatch.context() as patch:
        fail(patch, Path, "read_bytes", errno.EIO, lambda path: path.endswith(".nbc"))
        assert runs.compiles()
    assert (runs.compiles(), runs.compiles()) == (True, False)


def test_damaged_code_that_cannot_be_deleted_is_not_run(runs, monkeypatch):
    assert runs.compiles()
    runs.file(".nbc").write_bytes(DAMAGES["zeroed inside"](runs.file(".nbc").read_bytes()))
    fail(monkeypatch, Path, "unlink", errno.EROFS)
    assert runs.compiles()


def test_with_every_folder_read_only_there_is_no_cache(runs, monkeypatch):
    fail(monkeypatch, os, "makedirs", errno.EROFS)
    assert (runs.compiles(), runs.compiles()) == (True, True)


def test_a_file_in_the_folders_place_is_passed_over(runs):
    assert runs.compiles()
    loaded = runs.load()
    shutil.rmtree(runs.folder)
    runs.folder.write_text("")
    assert runs.compiles(loaded)
    assert (runs.compiles(), runs.compiles()) == (True, False)  # now beside the source


def test_a_folder_in_the_index_files_place_is_passed_over(runs):
    assert runs.compiles()
    (index := runs.file(".nbi")).unlink()
    index.mkdir()
    assert runs.compiles()


def test_a_functions_own_error_is_raised_without_running_it_again(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    @compiled.compiled
    def count_and_fail(calls):
        calls[0] += 1
        raise ValueError("its own")

    with pytest.raises(ValueError, match="its own"):
        count_and_fail(calls := np.zeros(1))
    assert (calls[0], len([*tmp_path.rglob("*.nbc")])) == (1, 1)
