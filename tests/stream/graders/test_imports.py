import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = """
import sys
from importlib import import_module
import stream.pipeline
import_module(stream.pipeline.METHODS[sys.argv[1]].split(":")[0])
print(*(name for name in ("scipy.signal", "pywt") if name in sys.modules))
"""


@pytest.mark.parametrize(
    ("method", "libraries"),
    [("epatch", []), ("morphology", ["scipy.signal"]), ("recurrence", ["scipy.signal", "pywt"])],
)
def test_a_method_imports_only_the_libraries_that_it_needs(method, libraries):
    command, root = [sys.executable, "-c", SCRIPT, method], Path(__file__).parents[3]
    assert subprocess.check_output(command, cwd=root, text=True).split() == libraries
