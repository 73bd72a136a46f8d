"""Pages to test, and a way to look into them."""

import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np

from device.spans import Block, Missing, Recording, SignalFormat
from patchsqi.report.page import report_html
from tests.patchsqi.graded import graded

MARKUP_NAME = "<b id=x>\"&amp;'<script>"


def parsed(result):
    """The page as a tree. Parsing it as XML also shows that every element is closed."""
    html = report_html(result)
    return ElementTree.fromstring(html[html.index("<body>") : html.index("</html>")])


def part(page, name):
    return page.find(f".//*[@id='{name}']")


def words(element):
    return " ".join(" ".join(element.itertext()).split())


def cells(element):
    return [[words(cell) for cell in row] for row in element.iter("tr")]


def points(path):
    """The (x, y) of each unbroken piece of a trace."""
    pieces = path.get("d").split("M")[1:]
    numbers = (re.findall(r"-?[\d.]+", piece) for piece in pieces)
    return [np.array(piece, float).reshape(-1, 2).cumsum(axis=0) for piece in numbers]


def with_samples(result, *spans, mv_per_step=1.0):
    summary = result.summary
    format = SignalFormat(summary.rate, summary.channels, (mv_per_step,) * len(summary.channels))
    return replace(result, recording=Recording("night.edf", format, lambda: iter(spans)))


def restless(seconds, channels, rate=50, **options):
    """Grades that change every second and samples of white noise: the costliest to draw."""
    random = np.random.default_rng(0)
    letters = np.frombuffer(b"...fmhnc_ ", np.uint8)
    texts = [random.choice(letters, seconds).tobytes().decode() for _ in range(channels)]
    worn, heart_rate = np.arange(seconds) % 7000 < 6000, random.choice([0, 40, 200], seconds)
    result = graded(*texts, rate=rate, worn=worn, heart_rate=heart_rate, **options)
    minutes = np.zeros((seconds // 60, channels), result.rows.minutes.dtype)
    minutes["present"], minutes["counted"], minutes["twice_scale"] = 30_720, 1, 200
    minutes["magnitude"] = random.integers(0, 1_200_000, minutes.shape)
    minutes["peaks"] = random.integers(0, 4000, minutes.shape)
    minute = Block(random.normal(size=(60 * rate, channels)))
    result = replace(result, rows=replace(result.rows, minutes=minutes))
    return with_samples(result, *[minute] * (seconds // 60 + 1), Missing(1))
