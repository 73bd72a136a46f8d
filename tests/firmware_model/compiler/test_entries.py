"""The choice of compiler, the way out when the fast one fails, and the first run."""

import os
import shutil
import subprocess
from types import SimpleNamespace

import numpy as np
import pytest
from numba import TypingError

from device.simulated_ecg import simulated_counts
from firmware_model import has_second_core
from firmware_model.arithmetic import insert_sorted
from firmware_model.compiler import entries, entry
from tests.firmware_model.compiler import workload
from tests.firmware_model.compiler.processes import COMPILING, python

needs_second_core = pytest.mark.skipif(not has_second_core(), reason="needs a second core")

WARNING = "patchsqi: the fast compiler failed ("
ROOTS = """
from firmware_model.arithmetic import square_root
from firmware_model.compiler import entry

@entry
def root(value):
    return square_root(value)

@entry
def fourth_root(value):
    return square_root(square_root(value))
"""
USE_ROOTS = "from roots import *; print(root(144), fourth_root(81), root.compiler)"
# Numba first loads all that it needs itself, and gets back what was taken from it.
WITHOUT = """
import numba, {0} as module
numba.njit(lambda: 0)()
kept = module.{1}
del module.{1}
import firmware_model.compiler
module.{1} = kept
"""
LOWERING = "from firmware_model.compiler import lowering\n"
BREAKAGES = {
    "a class is gone": WITHOUT.format("numba.core.codegen", "JITCodeLibrary"),
    "an event is gone": WITHOUT.format("numba.core.event", "Listener"),
    "a module is gone": "import numba, sys; sys.modules['firmware_model.compiler.simd'] = None",
    "an option is refused": LOWERING + "lowering.NJIT_OPTIONS['no_such_option'] = True",
    "the lowering raises": LOWERING + "lowering._Lowering.run = lambda self: 1 / 0",
    "the optimiser raises": LOWERING + "lowering._KernelLibrary._optimize_final_module = None",
}
# Python imports this as `sitecustomize`, and so does a child process.
BROKEN_EVERYWHERE = f"""{LOWERING}
def fail(self):
    open(__file__ + ".attempts", "a").write("x")
    raise RuntimeError("broken for a test")
lowering._Lowering.run = fail
"""
PUBLIC_NUMBA_ONLY = """
import builtins, numba
def checked_import(name, outer=None, *rest, plain=builtins.__import__, **named):
    if (outer or {}).get("__name__", "").startswith(("firmware_model", "device", "stream")):
        assert not name.startswith(("numba.core", "llvmlite")), name
    return plain(name, outer, *rest, **named)
def checked_njit(*given, plain=numba.njit, **options):
    assert options.keys() <= {"cache", "nogil", "error_model"}, options
    return plain(*given, **options)
builtins.__import__, numba.njit = checked_import, checked_njit
"""
STEP_HITS = """
from firmware_model import host
stats = host.run.function("fast").dispatcher.stats
print(len(stats.cache_hits), len(stats.cache_misses))
"""
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))\n"
WORKLOAD = "from tests.firmware_model.compiler.workload import *; print(results(125), end='')"


def warnings_in(done):
    return [line for line in done.stderr.splitlines(keepends=True) if line != COMPILING]


@pytest.mark.parametrize("breakage", BREAKAGES)
def test_numba_takes_over_with_one_warning_when_the_fast_compiler_breaks(breakage, tmp_path):
    (tmp_path / "roots.py").write_text(ROOTS)
    done = python("-c", f"{BREAKAGES[breakage]}\n{USE_ROOTS}", path=[tmp_path])
    assert done.stdout == "12 3 numba\n", done.stderr
    [warning] = warnings_in(done)
    assert warning.startswith(WARNING)


def test_a_change_in_numbas_events_stops_nothing(tmp_path):
    (tmp_path / "roots.py").write_text(ROOTS)
    listener = "lowering.call_before_compiling(lambda function: 1 / 0)\n"
    done = python("-c", LOWERING + listener + USE_ROOTS, path=[tmp_path])
    assert (done.stdout, done.stderr) == ("12 3 fast\n", "")


def test_numbas_own_compiler_gives_the_same_bits_and_is_paid_for_once(tmp_path):
    """One test, because compiling all the kernels with it takes most of a minute."""
    expected, cache = workload.results(125), {"NUMBA_CACHE_DIR": tmp_path / "cache"}
    (tmp_path / "sitecustomize.py").write_text(BROKEN_EVERYWHERE)
    attempts = tmp_path / "sitecustomize.py.attempts"

    first = python("-c", WORKLOAD, path=[tmp_path], **cache)
    assert first.stdout == expected, first.stderr
    [warning] = warnings_in(first)
    assert warning.startswith(f"{WARNING}RuntimeError: broken for a test), so")

    attempts.unlink()
    later = python("-c", WORKLOAD, path=[tmp_path], **cache)
    assert (later.stdout, later.stderr, attempts.exists()) == (expected, warning, False)

    chosen = python("-c", PUBLIC_NUMBA_ONLY + WORKLOAD, PATCHSQI_COMPILER="numba", **cache)
    assert (chosen.stdout, chosen.stderr) == (expected, "")

    for words in (
        ["vectors", "--duration", "5", "--out", str(tmp_path / "vectors")],
        ["build", "--target", "c", "--out", str(tmp_path / "c")],
        ["profile", "--target", "cortex-m4"],  # which compares the emulator's results with ours
    ):
        command = f"from patchsqi.cli import main; exit(main({['firmware', *words]}))"
        done = python("-c", PUBLIC_NUMBA_ONLY + command, PATCHSQI_COMPILER="numba", **cache)
        assert done.returncode == 0 or "pip install" in done.stderr, done.stderr


def test_each_compiler_has_its_own_code_in_the_cache(tmp_path):
    (tmp_path / "roots.py").write_text(ROOTS)
    for compiler in ("fast", "numba"):
        options = {"PATCHSQI_COMPILER": compiler, "NUMBA_CACHE_DIR": tmp_path}
        done = python("-c", USE_ROOTS, path=[tmp_path], **options)
        assert (done.stdout, warnings_in(done)) == (f"12 3 {compiler}\n", [])
    assert len([*tmp_path.rglob("roots.root_*.nbc")]) == 2


def test_an_unknown_compiler_is_refused_in_one_sentence():
    done = python("-m", "patchsqi", "demo", PATCHSQI_COMPILER="gcc")
    assert (done.returncode, done.stderr) == (
        1,
        "patchsqi: PATCHSQI_COMPILER cannot be 'gcc'; "
        "set it to fast, numba or python, or leave it unset.\n",
    )


def test_a_callers_mistake_is_not_blamed_on_the_fast_compiler(capsys):
    insert = entry(lambda values: insert_sorted(values, 1, 0))
    with pytest.raises(TypingError, match="only contiguous arrays"):
        insert(np.zeros(4, int)[::2])
    assert (insert.compiler, capsys.readouterr().err) == ("fast", "")


@pytest.fixture(scope="module")
def first_grade(tmp_path_factory):
    """A script that grades a file, the cache that its first run filled, and that run."""
    folder = tmp_path_factory.mktemp("first_grade")
    np.savetxt(folder / "a.csv", simulated_counts(20)[::2, 0], "%d", header="ECG", comments="")
    words = ["grade", str(folder / "a.csv"), "--rate", "256", "--adc", "0:4095", "--json"]
    script = f"from patchsqi.cli import main; assert main({words}) == 0\n"
    return (
        script,
        folder / "cache",
        python("-c", script + STEP_HITS, NUMBA_CACHE_DIR=folder / "cache"),
    )


@needs_second_core
def test_another_process_compiles_the_step_and_only_the_first_run_says_so(first_grade):
    script, cache, first = first_grade
    assert ('"clean"' in first.stdout, first.stdout[-5:]) == (True, "\n1 0\n"), first.stderr
    assert first.stderr == COMPILING + python("-c", script, NUMBA_CACHE_DIR=cache).stderr


def test_a_grade_repairs_a_truncated_cache_and_survives_a_full_disk(first_grade, tmp_path):
    pytest.importorskip("resource")
    script, filled, _ = first_grade
    cache = shutil.copytree(filled, tmp_path / "cache")
    sound = python("-c", script, NUMBA_CACHE_DIR=cache)

    def check(script, notice):
        done = python("-B", "-c", script, NUMBA_CACHE_DIR=cache)
        assert (done.stdout, done.stderr) == (sound.stdout, notice + sound.stderr)

    for path in cache.rglob("*.nb?"):
        os.truncate(path, path.stat().st_size // 2)
    check(script, COMPILING)
    check(script, "")
    for path in cache.rglob("*conditioning*.nb?"):
        path.unlink()
    check(FULL_DISK + script, COMPILING)


@needs_second_core
@pytest.mark.parametrize("script", ["raise SystemExit(1)", "import time; time.sleep(600)"])
def test_a_process_that_fails_or_hangs_is_not_waited_for(monkeypatch, script):
    started, start = [], subprocess.Popen

    def noted_start(*arguments, **options):
        started.append(start(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(entries, "CHILD_TIMEOUT_S", 0.5)
    monkeypatch.setattr(entries, "_announce_compiling", lambda: None)
    monkeypatch.setattr(subprocess, "Popen", noted_start)
    first_run = entries.FirstRun(SimpleNamespace(py_func=python, is_cached=lambda: False), script)
    for _ in range(2):
        first_run._on_compile(insert_sorted.py_func)
    first_run.wait()
    [process] = started
    assert process.returncode not in (None, 0)
