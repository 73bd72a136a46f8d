import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

from firmware_model import host
from firmware_model.compiler import first_run
from tests.conftest import ROOT

SCRIPT = """
import patchsqi
from device.simulator.patch import simulated_counts
from firmware_model import host
print(patchsqi.grade(simulated_counts(20)[::2], rate=256, adc=(0, 4095)).verdict)
print(len(host.run.stats.cache_hits), len(host.run.stats.cache_misses))
"""


pytestmark = pytest.mark.skipif(os.cpu_count() == 1, reason="needs a second core")


def test_another_process_compiles_the_step_for_the_first_grade(tmp_path):
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", SCRIPT]
    done = subprocess.run(command, cwd=ROOT, env=variables, capture_output=True, text=True)
    assert done.stdout == "clean\n1 0\n", done.stderr
    assert done.stderr == "patchsqi: compiling the kernels; later runs start at once.\n"


@pytest.mark.parametrize("script", ["raise SystemExit(1)", "import time; time.sleep(600)"])
def test_a_process_that_fails_or_hangs_is_not_waited_for(monkeypatch, tmp_path, script):
    monkeypatch.setattr(first_run, "PATIENCE_S", 0.5)
    monkeypatch.setattr(first_run, "_say", lambda: None)
    started = []
    monkeypatch.setattr(subprocess, "Popen", _noting(started, subprocess.Popen))
    entry = SimpleNamespace(stats=SimpleNamespace(cache_path=tmp_path), py_func=host.run.py_func)
    listener = first_run.FirstRun(entry, script)
    for _ in range(2):
        listener.on_start(SimpleNamespace(data={"dispatcher": host.run}))
    listener.wait()
    [process] = started
    assert process.returncode not in (None, 0)


def _noting(started, start):
    def noted(*arguments, **options):
        started.append(start(*arguments, **options))
        return started[-1]

    return noted
