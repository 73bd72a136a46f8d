from xml.etree import ElementTree

import patchsqi
from tests.patchsqi.graded import graded
from tests.patchsqi.report.pages import MARKUP_NAME, restless, words


def test_a_notebook_gets_the_verdict_a_band_a_channel_and_the_advice():
    result = graded("." * 50 + "m" * 45 + "n" * 5, "." * 95 + "n" * 5)
    view = ElementTree.fromstring(result._repr_html_())
    for expected in ("Noisy", result.reason, patchsqi.ADVICE[patchsqi.Cause.MOTION], "clinician"):
        assert expected in words(view)
    assert [svg.get("aria-label") for svg in view.iter("svg")][:2] == [
        "Quality of A over time: 50% usable",
        "Quality of B over time: 95% usable",
    ]
    assert "no signal" in graded("")._repr_html_()


def test_names_stay_text_and_no_style_can_leave_the_view():
    html = restless(3600, 2, names=(MARKUP_NAME, "II"), source=MARKUP_NAME)._repr_html_()
    view = ElementTree.fromstring(html)
    assert MARKUP_NAME in words(view)
    assert {element.tag for element in view.iter()} == {"div", "span", "b", "svg", "g", "path"}
    assert not view.findall(".//*[@id]") + view.findall(".//*[@class]")
    assert len(html) < 100_000
