"""Runs Python in a process of its own, since a process chooses its compiler once."""

import os
import subprocess
import sys

from tests.conftest import ROOT

COMPILING = "patchsqi: compiling the kernels; later runs start at once.\n"


def python(*words, path=(), typed="", **variables):
    """`path` goes before the project on the module path, and `typed` to standard input."""
    inherited = {name: value for name, value in os.environ.items() if "_COMPILER" not in name}
    variables["PYTHONPATH"] = os.pathsep.join(map(str, [*path, ROOT]))
    return subprocess.run(
        [sys.executable, *map(str, words)],
        cwd=ROOT,
        env=inherited | {name: str(value) for name, value in variables.items()},
        input=typed,
        capture_output=True,
        text=True,
    )
