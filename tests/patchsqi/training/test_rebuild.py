import json
from functools import partial

import numpy as np

import patchsqi
from device.simulator.patch import Fault
from patchsqi.cli import main
from patchsqi.training import morphology, patch, recurrence
from stream.methods import METHODS
from tests.drawn_sets import heart


def test_every_method_is_rebuilt_from_drawn_sets_and_then_grades(
    drawn_sets, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(patch, "fit_public", partial(patch.fit_public, size=0.003))
    monkeypatch.setattr(morphology, "learn", partial(morphology.learn, trees=10))
    monkeypatch.setattr(recurrence, "TREES", 10)
    assert main(["train", str(drawn_sets), "--out", str(tmp_path), "--json"]) == 0
    reports = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert [r["method"] for r in reports if r["profile"] == "generic"] == list(METHODS)

    profile = patchsqi.load_profile(tmp_path / "generic.json")
    assert set(profile.models) == set(METHODS) - {"epatch", "activity"}
    angles = np.linspace(-0.6, 0.9, 12)
    clean, noisy = (
        heart(61, 500, 4, *script) @ [np.cos(angles), np.sin(angles)]
        for script in ([], [Fault("motion", 0, 61, strength=2)])
    )
    for method in METHODS:
        grade = partial(patchsqi.grade, rate=500, unit="mV", method=method, profile=profile)
        assert grade(clean).score.mean() > grade(noisy).score.mean() + 5, method
