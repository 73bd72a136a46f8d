import numpy as np
import pytest

from patchsqi.report.timeline_layout import SHADES, lay_out
from tests.patchsqi.graded import graded


def named_layers(band, height):
    return {
        SHADES[shade].name: (top.tolist(), bottom.tolist())
        for shade, top, bottom in band.layers(height)
    }


def test_a_column_is_divided_by_its_seconds_with_usable_time_on_top():
    # 1,000 seconds fit 400 columns at 5 s each, and not at 2 s.
    timeline = lay_out(graded("mf..." + " mmmm" + "." * 990))
    assert timeline.edges.tolist() == list(range(0, 1001, 5))
    layers = named_layers(timeline.lanes[0].band, 100)
    assert [(name, top[:2], bottom[:2]) for name, (top, bottom) in layers.items()] == [
        ("good", [0, 0], [60, 0]),
        ("fair", [60, 0], [80, 0]),
        ("missing", [80, 0], [80, 20]),
        ("unusable", [80, 20], [100, 100]),
    ]


def test_a_part_keeps_the_recordings_times_and_its_usable_share():
    timeline = lay_out(graded("....nn.m..", heart_rate=np.arange(60, 70)), 3, 7)
    [lane] = timeline.lanes
    assert timeline.edges.tolist() == [3, 4, 5, 6, 7]
    assert named_layers(lane.band, 8)["no-beats"] == ([8, 0, 0, 8], [8, 8, 8, 8])
    assert lane.band.pause_positions().tolist() == [0.5]
    assert lane.usable_share == 0.7
    assert timeline.rates_bpm.tolist() == [63, 64, 65, 66]
    assert [shade.name for shade in timeline.legend] == ["good", "fair", "unusable", "no-beats"]


@pytest.mark.parametrize(
    ("rates", "limits"), [([70, 70], (60, 100)), ([62, 118], (40, 140)), ([0, 0], None)]
)
def test_the_rates_scale_is_round_and_leaves_a_margin(rates, limits):
    assert lay_out(graded("..", heart_rate=rates)).rate_limits_bpm == limits
