"""Every `python` and `sh` example is run, in a folder that holds ten minutes of `night.edf`.

A `console` block needs hardware or a long time, so its commands are only parsed.
"""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import edfio
import pytest

from device.simulator.patch import Fault, simulated_counts
from patchsqi.cli import build_parser

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PRELUDE = f"""set -o pipefail
patchsqi() {{ PYTHONPATH='{ROOT}' '{sys.executable}' -m patchsqi "$@"; }}
"""
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@each_page
def test_the_examples_run(page, tmp_path, monkeypatch):
    mv = (simulated_counts(600, [Fault("motion", 100, 40)])[::2] - 2048.0) / 400
    leads = [
        edfio.EdfSignal(lead, 256, label=f"ECG{k}", physical_dimension="mV")
        for k, lead in enumerate(mv.T, 1)
    ]
    edfio.Edf(leads).write(tmp_path / "night.edf")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, text in blocks(page):
        if language == "python":
            exec(text, names)
        elif language == "sh":
            done = subprocess.run(["bash", "-ec", PRELUDE + text], capture_output=True, text=True)
            assert done.returncode == 0, text + done.stderr
        elif language == "console":
            for line in re.findall(
                r"^(?:\$ )?patchsqi ([^|>&\n]*)", text.replace("\\\n", " "), re.MULTILINE
            ):
                words = shlex.split(line, comments=True)
                assert build_parser(words[0]).parse_args(words).run


@each_page
def test_the_links_lead_somewhere(page):
    for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]
