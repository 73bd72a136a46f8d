import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import patchsqi
from device.simulated_ecg import simulated_counts
from patchsqi import InputError, load_profile
from patchsqi.training.fitting import save_fitted_profile
from stream import models
from stream.profile import SHIPPED

FIXTURES = Path(__file__).parent.parent / "fixtures"


def edited(tmp_path, **changes):
    entries = json.loads((SHIPPED / "generic.json").read_text()) | changes
    (tmp_path / "p.json").write_text(
        json.dumps({k: v for k, v in entries.items() if v is not None})
    )
    return tmp_path / "p.json"


def test_the_epatch_profile_has_the_papers_constants():
    profile = load_profile("epatch")
    assert (profile.t2, profile.t3, profile.high_pass_shift) == (0.2, 2000, 0)
    assert (profile.rail_low, profile.rail_high) == (0, 4095)
    assert not profile.band_pass


def test_a_version_1_profile_and_model_open_whole():
    profile = load_profile(FIXTURES / "version1.json")
    stored = json.loads((FIXTURES / "version1.json").read_text())
    for name in stored.keys() - {"patchsqi_profile_version", "models"}:
        assert np.array_equal(getattr(profile, name), stored[name])
    with np.load(FIXTURES / "version1.patch.npz") as arrays:
        model = profile.model("patch")
        assert len(model) == 6
        first = model["weights1"].reshape(len(model["bias1"]), 4, -1)
        assert np.array_equal(first[:32, :, :40].reshape(32, 160), arrays["weights1"])
        assert not first[:, :, 40:].any()
        for name in model.keys() - {"weights1"}:
            assert np.array_equal(model[name][tuple(map(slice, arrays[name].shape))], arrays[name])
    result = patchsqi.grade(simulated_counts(10), rate=512, adc=(0, 4095), profile=profile)
    assert (result.verdict, result.summary.profile) == ("clean", "version1")


def test_a_version_2_profile_opens_whole_and_saves_as_it_was(tmp_path):
    profile = load_profile(FIXTURES / "version2.json")
    assert (profile.band_pass, profile.peak_floor, profile.t3) == (True, 0.17, 180)
    save_fitted_profile(profile, tmp_path / "again.json")
    assert load_profile(tmp_path / "again.json") == profile


def test_a_profiles_own_model_replaces_the_shipped_one(tmp_path):
    model = {name: np.zeros_like(a) for name, a in load_profile("generic").model("patch").items()}
    model["bias3"][0] = 50 << 14
    save_fitted_profile(
        replace(load_profile("generic"), models={"patch": model}), tmp_path / "own.json"
    )
    profile = pickle.loads(pickle.dumps(load_profile(tmp_path / "own.json")))
    assert (
        patchsqi.grade(simulated_counts(5), rate=512, adc=(0, 4095), profile=profile).score == 50
    ).all()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"patchsqi_profile_version": 3, "new": 1}, "version 3 profile, from a newer patchsqi"),
        ({"patchsqi_profile_version": None}, "not a patchsqi profile"),
        ({"t2": None}, "lacks the entry 't2'"),
        ({"band_pass": None}, "lacks the entry 'band_pass'"),
        ({"band_pass": "yes"}, "'band_pass' must be true or false"),
        ({"high_pass_shift": 2}, "asks for two filters"),
        ({"t4": 1}, "unknown entry 't4'"),
        ({"t3": 2.5}, "'t3' must be a whole number from 0 to 7680"),
        ({"t2": float("nan")}, "'t2' must be a number"),
        ({"bayes_deviation": [[0, 1, 1], [1, 1, 1]]}, "two rows of three numbers"),
        ({"models": {"patch": "gone.npz"}}, "gone.npz is missing"),
        ({"models": {"patch": "p.json"}}, "not a patchsqi model"),
        ({"models": {"morphology": str(SHIPPED / "patch.npz")}}, "a model for patch"),
    ],
)
def test_a_bad_profile_is_refused_with_its_fault(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        load_profile(edited(tmp_path, **changes))


def test_an_unknown_name_lists_the_shipped_profiles():
    with pytest.raises(InputError, match="give epatch, generic or a file"):
        load_profile("genric")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_profile_saved_by_any_editor_opens(tmp_path, encoding):
    path = edited(tmp_path, t3=1234)
    path.write_text(path.read_text(), encoding=encoding)
    assert load_profile(path).t3 == 1234


def test_a_newer_model_says_so(tmp_path, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr(models, "MODEL_VERSION", 3)
        models.save_model(tmp_path / "m.npz", "patch", {})
    with pytest.raises(InputError, match="version 3 model, from a newer patchsqi"):
        models.load_model(tmp_path / "m.npz", "patch")


def test_a_pickle_in_a_model_is_refused(tmp_path):
    np.savez(
        tmp_path / "m.npz", patchsqi_model_version=1, patchsqi_method="patch", a=np.array([{}])
    )
    with pytest.raises(InputError, match="not a patchsqi model"):
        models.load_model(tmp_path / "m.npz", "patch")


def test_weights_that_could_overflow_are_refused():
    model = dict(load_profile("generic").model("patch"), weights2=np.full((32, 32), 9000))
    with pytest.raises(InputError, match="no valid 'weights2'"):
        patchsqi.Monitor(profile=replace(load_profile("generic"), models={"patch": model}))
