import subprocess
import sys
import zipfile
from collections import Counter
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

from patchsqi.cli import COMMANDS

ROOT = Path(__file__).parent.parent
PACKAGES = ("device", "firmware_model", "patchsqi", "stream")
POSIX_ONLY = ("termios", "tty", "pty", "fcntl", "resource", "pwd", "grp")
EXTRAS = ("sklearn", "imblearn", "unicorn", "elftools", "ziglang", "distributed")


def run_without(modules, *words):
    """The command, in a Python where importing any of `modules` fails."""
    script = (
        f"import sys; sys.modules.update(dict.fromkeys({modules!r})); "
        f"from patchsqi.cli import main; sys.exit(main({list(words)!r}))"
    )
    return subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)


def test_the_wheel_holds_every_file_of_the_packages(tmp_path):
    [wheel] = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    files = [path for name in PACKAGES for path in (ROOT / name).rglob("*") if path.is_file()]
    wanted = {
        path.relative_to(ROOT).as_posix() for path in files if "__pycache__" not in path.parts
    }
    with zipfile.ZipFile(wheel) as archive:
        assert wanted <= set(archive.namelist())


def test_no_two_modules_share_a_name():
    names = Counter(path.name for name in PACKAGES for path in (ROOT / name).rglob("*.py"))
    assert [name for name, count in names.items() if count > 1] == ["__init__.py"]


@pytest.mark.parametrize("words", [[], *([name] for name in COMMANDS)])
def test_help_needs_no_numba_and_nothing_that_only_posix_has(words):
    done = run_without(("numba", "numpy", *POSIX_ONLY), *words, "--help")
    assert (done.returncode, done.stderr, done.stdout[:15]) == (0, "", "usage: patchsqi")


def test_the_demo_needs_no_extra_and_nothing_that_only_posix_has():
    done = run_without(EXTRAS + POSIX_ONLY, "demo", "--json")
    assert (done.returncode, '"summary"' in done.stdout.splitlines()[-1]) == (0, True)


def test_training_without_its_extra_gives_the_install_line():
    done = run_without(EXTRAS, "train", "labels.csv")
    assert (done.returncode, "pip install '.[train]'" in done.stderr) == (2, True)


def test_a_run_that_need_not_compile_does_not_say_so():
    assert "compiling" not in run_without((), "demo", "--json").stderr


@pytest.mark.parametrize("name", ["device.py", "stream.py"])
def test_a_users_file_that_hides_a_package_is_named(name, tmp_path):
    (tmp_path / name).write_text("")
    script = f"import sys; sys.path.append({str(ROOT)!r}); import patchsqi"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert f"{tmp_path / name} hides" in done.stderr
    assert done.stderr.endswith("rename it.\n")
