import io
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_hex
from PIL import Image

from device.spans import Block
from patchsqi.report.timeline_layout import SHADES
from tests.patchsqi.graded import graded
from tests.patchsqi.report.pages import with_samples


def test_a_part_shows_its_own_samples_over_its_own_levels():
    samples = np.arange(4000.0)[:, None]
    result = with_samples(graded("." * 20 + "mmffnn" + "." * 14), Block(samples), mv_per_step=0.5)
    figure = result.plot(start=18, end=26)
    ax = figure.axes[0]
    assert ax.get_xlim() == (18, 26)
    x, y = ax.lines[0].get_data()
    assert y == pytest.approx(50 * x)
    assert (x[0], x[-1]) == (18, 25.99)
    pixels = np.asarray(Image.open(io.BytesIO(figure._repr_png_()))) / 255
    places = ax.get_xaxis_transform().transform([(t, 0.08) for t in (19, 21, 23, 25)]).astype(int)
    paints = {shade.name: shade.fill for shade in SHADES}
    assert [to_hex(pixels[-up, across]) for across, up in places] == [
        paints[name] for name in ("good", "unusable", "fair", "no-beats")
    ]


def test_a_long_trace_keeps_its_spikes_in_few_points_and_noise_does_not_flatten_it():
    samples = np.zeros((720_000, 1), np.float32)
    samples[123_457], samples[700_000] = 2, 90
    [ax, *_] = with_samples(graded("." * 6900 + "m" * 300), Block(samples)).plot().axes
    x, y = ax.lines[0].get_data()
    assert len(x) < 5000
    assert x[y == 2] == pytest.approx([1234.57], abs=5)
    assert 2 < ax.get_ylim()[1] < 4


@pytest.mark.parametrize("letters", ["", "m", " " * 30])
def test_odd_names_and_no_samples_still_draw(letters):
    result = replace(graded(letters, names=("$\\x^$",), source="$\\y_$\0"), samples=3000)
    figure = result.plot()
    figure.canvas.draw()
    assert figure.axes[0].get_ylabel() == "$\\x^$"
    assert "could not be read again" in figure.axes[0].texts[0].get_text()


def test_pyplot_is_left_alone():
    script = (
        "from tests.patchsqi.graded import graded; import sys; graded('.m').plot()._repr_png_()"
    )
    script += "; assert 'matplotlib.pyplot' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True, cwd=Path(__file__).parents[3])
