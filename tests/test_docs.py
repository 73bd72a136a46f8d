"""The manual's examples run as written, and its links lead somewhere.

Each page starts in an empty folder, so it must make every file that its examples read. The word
after a code fence says what is done with the block:

    sh, python   It is run. After `sh needs=NAME`, only if that program or module is installed.
    output       The example before it must have printed this. `...` stands for any text.
    console      It needs hardware, outside data or a long time, so its commands are only parsed.
"""

import doctest
import io
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import redirect_stdout
from importlib.util import find_spec
from pathlib import Path

import pytest

from patchsqi.cli import build_parser

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: needs=(\S+))?\n(.*?)^```", re.DOTALL | re.MULTILINE)
PRELUDE = f"""set -o pipefail
python() {{ PYTHONPATH='{ROOT}' '{sys.executable}' "$@"; }}
patchsqi() {{ python -m patchsqi "$@"; }}
exec </dev/null
"""
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def run_shell(text):
    """What a terminal would show: standard output and standard error together."""
    command = ["bash", "-ec", PRELUDE + text]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert done.returncode == 0, text + done.stdout
    # Compiling is announced only while the cache is cold.
    return re.sub(r"(?m)^patchsqi: compiling.*\n", "", done.stdout)


def run_python(text, names):
    with redirect_stdout(io.StringIO()) as printed:
        exec(text, names)
    return printed.getvalue()


@each_page
def test_the_examples_run_and_print_what_the_page_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, printed, absent = {}, None, []
    for language, needs, text in BLOCK.findall(page.read_text("utf-8")):
        if needs and not (shutil.which(needs) or find_spec(needs)):
            absent.append(needs)
            printed = None
        elif language == "sh":
            printed = run_shell(text)
        elif language == "python":
            printed = run_python(text, names)
        elif language == "output" and printed is not None:
            matches = doctest.OutputChecker().check_output(text, printed, doctest.ELLIPSIS)
            assert matches, f"The page shows:\n{text}\nThe example printed:\n{printed}"
    if absent:
        pytest.skip(f"some examples need {', '.join(absent)}; the others passed")


@each_page
def test_the_commands_that_cannot_be_run_here_exist(page):
    blocks = BLOCK.findall(page.read_text("utf-8"))
    text = "".join(text for language, _, text in blocks if language == "console")
    for line in re.findall(r"^patchsqi ([^|>&\n]*)", text.replace("\\\n", " "), re.MULTILINE):
        words = shlex.split(line, comments=True)
        assert build_parser(words[0]).parse_args(words).run
    for module in re.findall(r"python -m (benchmarks[\w.]*)", page.read_text("utf-8")):
        assert find_spec(module), module


@each_page
def test_the_links_lead_somewhere(page):
    for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
