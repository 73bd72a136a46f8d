"""The kernels as plain Python. `test_entries.py` and the translator's tests cover Numba's njit."""

import inspect

import numpy as np
import pytest

from device.simulated_ecg import simulated_counts
from firmware_model.arithmetic import square_root
from tests.firmware_model.compiler import workload
from tests.firmware_model.compiler.processes import python


@pytest.fixture
def grade_command(tmp_path):
    np.save(tmp_path / "short.npy", simulated_counts(4)[:, 0])
    options = "--rate", 512, "--adc", "0:4095", "--json"
    return "-m", "patchsqi", "grade", tmp_path / "short.npy", *options


def test_the_interpreter_gives_the_same_bits():
    script = "from tests.firmware_model.compiler.workload import *; print(results(29), end='')"
    done = python("-W", "error", "-c", script, PATCHSQI_COMPILER="python")
    assert (done.stdout, done.stderr) == (workload.results(29), "")


@pytest.mark.parametrize("variable", [{"PATCHSQI_COMPILER": "python"}, {"NUMBA_DISABLE_JIT": 1}])
def test_a_debugger_steps_through_a_kernel_and_the_grade_is_the_same(variable, grade_command):
    function = square_root.py_func
    lines, first = inspect.getsourcelines(function)
    last = first + len(lines) - 1
    typed = [
        f"tbreak {function.__code__.co_filename}:{first + 3}",
        "continue",
        "step",
        f"until {last}",
        "p 'locals:', value, root",
        "continue",
    ]
    done = python("-m", "pdb", *grade_command, typed="\n".join(typed), **variable)

    # `step` goes to the kernel's next line, and not into the arithmetic under it.
    assert f"({first + 4})square_root()" in done.stdout, done.stdout + done.stderr
    value, root = map(int, done.stdout.split("('locals:', ")[1].split(")")[0].split(","))
    assert 0 < root**2 <= value < (root + 1) ** 2
    assert python(*grade_command).stdout.splitlines()[-1] in done.stdout
