import os
import subprocess
import sys

import pytest

from tests.conftest import ROOT

SCRIPT = """
import patchsqi
from device.simulator.patch import simulated_counts
from firmware_model import host
print(patchsqi.grade(simulated_counts(20)[::2], rate=256, adc=(0, 4095)).verdict)
print(len(host.run.stats.cache_hits), len(host.run.stats.cache_misses))
"""


@pytest.mark.skipif(os.cpu_count() == 1, reason="needs a second core")
def test_another_process_compiles_the_step_for_the_first_grade(tmp_path):
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", SCRIPT]
    done = subprocess.run(command, cwd=ROOT, env=variables, capture_output=True, text=True)
    assert done.stdout == "clean\n1 0\n", done.stderr
    assert done.stderr == "patchsqi: compiling the kernels; later runs start at once.\n"
