"""The cache of the IR. A counter stands in for the compiler, which takes ten seconds."""

from itertools import count

import pytest

from firmware_model.port import portable_ir as module


@pytest.fixture(autouse=True)
def numbered_runs(monkeypatch, tmp_path):
    runs = count(1)
    monkeypatch.setattr(module, "_generate", lambda: b"run %d" % next(runs))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


def test_the_ir_is_reused_until_its_file_is_damaged():
    assert [module.portable_ir(), module.portable_ir()] == ["run 1", "run 1"]
    module.cache_file().write_bytes(module.cache_file().read_bytes()[:-1])
    assert [module.portable_ir(), module.portable_ir()] == ["run 2", "run 2"]


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path):
    (tmp_path / "cache").write_text("a file, not a folder")
    assert [module.portable_ir(), module.portable_ir()] == ["run 1", "run 2"]
