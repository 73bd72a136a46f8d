import io
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

from patchsqi.stress.scores import Outcome, compare_levels, describe_levels, write_plot
from tests.conftest import ROOT

SVG = "{http://www.w3.org/2000/svg}"


def texts(drawing):
    return [element.text for element in drawing.iter(f"{SVG}text")]


def median_markers(drawing):
    lines = (g for g in drawing.iter(f"{SVG}g") if g.get("id", "").startswith("line2d"))
    return [marker for line in lines for marker in line.iter(f"{SVG}use")]


def plotted(source="night.edf", noise=None, panels=1):
    scores = np.arange(25.0, 0, -1).reshape(5, 5)
    levels = describe_levels(scores, np.zeros((5, 5)), "muscle")
    file = io.BytesIO()
    write_plot(
        source, [Outcome("patch", "muscle", noise, 5, 10, 5, levels, 9, 0.02, 1)] * panels, file
    )
    return file.getvalue()


def test_statistics_by_hand():
    scores = np.arange(25.0, 0, -1).reshape(5, 5)
    # Rank sums of 115, 90, 65, 40 and 15; five falls out of five have a chance of 1 in 32.
    assert compare_levels(scores)[0] == pytest.approx(12 / (25 * 26) * 27375 / 5 - 3 * 26)
    minor = describe_levels(scores, np.zeros((5, 5)), "muscle")[1]
    assert (minor.snr_db, minor.q1, minor.median, minor.q3) == (12, 17, 18, 19)
    assert minor.fall_p == pytest.approx(1 / 32)


def test_a_score_that_never_moves_has_no_nan():
    scores = np.zeros((5, 20))
    assert compare_levels(scores) == (0, 1, None)
    assert [row.fall_p for row in describe_levels(scores, scores, "motion")] == [None, 1, 1, 1, 1]


def test_the_plot_has_a_labelled_panel_for_each_outcome():
    drawing = ElementTree.fromstring(plotted(panels=3))
    assert len(median_markers(drawing)) == 15
    for label in ("patch: muscle noise", "simulated; Kruskal-Wallis p = 0.020", "severe", "-6 dB"):
        assert texts(drawing).count(label) == 3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("$x^$ & <b>--", "$x^$ & <b>--"),
        (r"a\$b", r"a\$b"),
        ("心電図 नमूना", "心電図 नमूना"),
        ("\0\ud800", r"\x00\ud800"),
    ],
    ids=["markup", "backslash", "scripts", "unprintable"],
)
def test_names_in_the_plot_stay_text_and_lose_their_folders(name, shown):
    drawing = ElementTree.fromstring(plotted(f"/ward/{name}", f"/ward/{name}"))
    assert drawing.findtext(f"{SVG}title") == f"Noise stress test of {shown}"
    assert f"Noise stress test of {shown}" in texts(drawing)
    assert f"{shown}; Kruskal-Wallis p = 0.020" in texts(drawing)


def test_the_plot_is_the_same_every_time_and_under_any_matplotlib_settings():
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        customised = plotted()
    assert customised == plotted()


def test_matplotlib_is_imported_only_for_the_plot_and_pyplot_never():
    script = (
        "import sys, patchsqi.stress.experiment; assert 'matplotlib' not in sys.modules; "
        "from tests.patchsqi.stress.test_scores import plotted; plotted(); "
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=ROOT)
