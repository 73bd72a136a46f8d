"""The page as headless Chromium lays it out, paints it and prints it."""

import html
import json
import os
import re
import shutil
import subprocess
from datetime import datetime
from itertools import combinations

import numpy as np
import pytest

from patchsqi.report.page import report_html
from tests.patchsqi.graded import graded
from tests.patchsqi.report.pages import MARKUP_NAME, restless

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", *(f"Chest lead V{n}" for n in range(1, 7)))
START = datetime(2026, 3, 1, 21, 37, 12)

# The page may run no script, so an outer page measures it in frames.
PROBE = """<script>onload = () => {
  const found = [...document.querySelectorAll("iframe")].map(({contentWindow: view}) => {
    const all = selector => [...view.document.querySelectorAll(selector)];
    const box = element => element.getBoundingClientRect();
    const ticks = all("#timeline .axis span").map(box).filter(tick => tick.width);
    return {
      title: all("h1")[0].textContent,
      scripts: all("script").length,
      fetched: view.performance.getEntriesByType("resource").length,
      overflow: all("html")[0].scrollWidth - all("html")[0].clientWidth,
      clipped: all(".label b").filter(b => b.scrollWidth > b.clientWidth).length,
      collisions: ticks.slice(1).filter((tick, k) => tick.left < ticks[k].right).length,
      unseen: all("svg").filter(svg => box(svg).width < 150 || box(svg).height < 4).length,
    };
  });
  document.body.textContent = JSON.stringify(found);
}</script>"""

# Machado, Oliveira and Fernandes (2009), at full severity, for linear RGB.
VISIONS = {
    "usual": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


@pytest.fixture(scope="module")
def browse(tmp_path_factory):
    browser = next(filter(None, map(shutil.which, BROWSERS)), None)
    if not browser:
        pytest.skip("needs Chromium")
    folder = tmp_path_factory.mktemp("browser")
    command = [browser, *FLAGS.split(), f"--user-data-dir={folder / 'profile'}"]
    if os.name == "posix" and os.geteuid() == 0:
        command.append("--no-sandbox")
    no_bus = {"DBUS_SESSION_BUS_ADDRESS": os.environ["DBUS_SYSTEM_BUS_ADDRESS"]}

    def run(page, *options):
        (folder / "page.html").write_text(page, encoding="utf-8")
        return subprocess.run(
            [*command, *options, (folder / "page.html").as_uri()],
            env=os.environ | no_bus,
            capture_output=True,
            check=True,
            timeout=120,
        ).stdout.decode()

    return run


def test_pages_fit_a_phone_and_a_desk_and_fetch_nothing(browse):
    name = MARKUP_NAME + "x" * 120
    pages = [
        report_html(restless(10, 12, names=LEADS, source=name)),
        report_html(restless(1800, 2, names=(name, "II"), source=name)),
        report_html(restless(3 * 86_400, 1, start=START, source=name)),
    ]
    frames = "".join(
        f'<iframe width="{width}" height="300" srcdoc="{html.escape(page)}"></iframe>'
        for page in pages
        for width in (390, 900)
    )
    dom = browse(f'<meta charset="utf-8">{PROBE}{frames}', "--dump-dom")
    found = json.loads(html.unescape(re.search("<body>(.*)</body>", dom)[1]))
    faults = ("scripts", "fetched", "overflow", "clipped", "collisions", "unseen")
    assert found == [{"title": name, **dict.fromkeys(faults, 0)}] * 6


def test_the_shades_differ_in_lightness_or_pattern_for_every_kind_of_vision(browse, tmp_path):
    from PIL import Image

    page = report_html(graded("".join(letter * 100 for letter in ".fnmo ")))
    alone = "<style>main > :not(#timeline), header, .label, span { display: none }"
    alone += ".band { position: fixed; inset: 0; height: 100vh; z-index: 1 }</style>"
    browse(page + alone, "--window-size=1200,400", f"--screenshot={tmp_path / 'page.png'}")
    with Image.open(tmp_path / "page.png") as image:
        colours = np.asarray(image.convert("RGB"))[50, 100:800:200] / 255
        grey = np.asarray(image.convert("L"))[50:98]
    # Hatching crosses every row of pixels, and dots leave some of them white.
    off, missing = (grey[:, x : x + 48].min(axis=1) < 230 for x in (900, 1100))
    assert missing.all()
    assert 0 < off.mean() < 0.7
    linear = np.where(colours > 0.04045, ((colours + 0.055) / 1.055) ** 2.4, colours / 12.92)
    for vision, matrix in VISIONS.items():
        luminance = (linear @ np.transpose(matrix)).clip(0, 1) @ [0.2126, 0.7152, 0.0722]
        lightness = 116 * np.cbrt(luminance) - 16
        assert all(a - b > 10 for a, b in combinations(lightness, 2)), (vision, lightness)


def test_a_night_prints_on_a_few_pages(browse, tmp_path):
    page = report_html(restless(8 * 3600, 2, start=START))
    browse(page, "--no-pdf-header-footer", f"--print-to-pdf={tmp_path / 'page.pdf'}")
    assert 2 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "page.pdf").read_bytes())) <= 4
