"""This computer's own C compilers, as strict as a firmware team's."""

import shutil
import subprocess

import pytest

STRICT = ("-Wall", "-Wextra", "-Wpedantic", "-Werror")
SANITIZED = ("-fsanitize=address,undefined", "-fno-sanitize-recover=all")


def compiled(folder, compiler, *arguments):
    if not shutil.which(compiler):
        pytest.skip(f"needs {compiler}")
    standard = "-std=c++11" if compiler.endswith("++") else "-std=c99"
    command = [compiler, standard, *STRICT, *arguments, "-o", "program"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, ""), done.stderr
    return folder / "program"


def output_of(program, data):
    done = subprocess.run(
        [program], input=data, capture_output=True, env={"ASAN_OPTIONS": "detect_leaks=0"}
    )
    assert (done.returncode, done.stderr) == (0, b""), done.stderr.decode()
    return done.stdout
