"""Which signals are graded, and what a recorder's own lead-off channel does."""

import edfio
import numpy as np
import pytest
from scipy.signal import lfilter

from tests.device.files.reading import heart, read_by_beats

RATE_HZ = 250
ECG = heart(RATE_HZ, 30)
TIMES_S = np.arange(len(ECG)) / RATE_HZ
ZERO = np.zeros(len(ECG))
BREATH = np.sin(1.5 * TIMES_S)
PULSE = np.exp(-(((TIMES_S % 0.9 - 0.3) / 0.1) ** 2))


def brain(seed=0):
    return lfilter([0.005], [1, -0.95], np.random.default_rng(seed).normal(size=len(ECG)))


def as_edf(folder, columns):
    signals = [
        edfio.EdfSignal(
            values, RATE_HZ, label=name, physical_dimension="mV", physical_range=(-8, 8)
        )
        for name, values in columns.items()
    ]
    edfio.Edf(signals).write(folder / "a.edf")
    return read_by_beats(folder / "a.edf")


def as_text(folder, columns):
    header = ",".join(columns) if isinstance(columns, dict) else ""
    table = np.column_stack(list(columns.values()) if header else columns)
    np.savetxt(folder / "a.csv", table, "%.10g", ",", header=header, comments="")
    return read_by_beats(folder / "a.csv", rate_hz=RATE_HZ)


@pytest.mark.parametrize("save", [as_edf, as_text])
@pytest.mark.parametrize(
    ("columns", "names"),
    [
        ({"EEG C3-A2": brain(), "ECG thorax": ECG, "Thorax": BREATH}, ["ECG thorax"]),
        ({"EEG FP1-REF": brain(), "EEG EKG1-REF": ECG}, ["EEG EKG1-REF"]),
        ({"ML2": ECG, "mod.V1": -ECG, "CC5": ECG / 2}, ["ML2", "mod.V1", "CC5"]),
        ({"V2-V3": ECG, "ML5": ZERO}, ["V2-V3", "ML5"]),
        ({"D3": ECG, "D4": -ECG}, ["D3", "D4"]),
        ({"II": ECG, "V5": ZERO}, ["II", "V5"]),
        ({"DI": ZERO, "DII": ECG}, ["DI", "DII"]),
        ({"D1": brain(1), "D4": brain(2), "ECG": ECG}, ["ECG"]),
        ({"C3": brain(1), "O1": brain(2), "T7": brain(3), "EXG1": ECG}, ["EXG1"]),
        ({"a": PULSE, "b": ECG, "c": BREATH}, ["b"]),
        ({"heart rate": ECG, "pulse": PULSE}, ["heart rate"]),
        ({"EMG": ECG, "Resp": BREATH}, ["EMG"]),
    ],
    ids=range(12),
)
def test_names_choose_the_leads_and_then_the_beats(tmp_path, save, columns, names):
    assert list(save(tmp_path, columns).format.names) == names


def test_an_input_lost_in_noise_stays_in_beside_one_that_beats(tmp_path):
    noise = np.random.default_rng(0).normal(size=len(ECG))
    assert as_text(tmp_path, {"ch1": ECG, "ch2": noise}).format.names == ("ch1", "ch2")


def test_counters_status_bytes_and_spare_inputs_are_left_out_with_a_notice(tmp_path):
    rows = np.arange(len(ECG))
    status = np.random.default_rng(0).integers(0, 256, len(ECG))
    reading = as_text(tmp_path, [rows % 256, 1000 * ECG, ZERO - 187_500, ZERO, status, ZERO + 192])
    np.testing.assert_allclose(reading.samples[:, 0], 1000 * ECG)
    assert len(reading.format.names) == 1
    assert "left out 2, 3, 5 as spare inputs" in reading.notices


OFF = (TIMES_S >= 10) & (TIMES_S < 18)
PULLED = np.where(OFF, 0.0, ECG)


@pytest.mark.parametrize("save", [as_edf, as_text])
@pytest.mark.parametrize(
    ("name", "flag"), [("Lead off", OFF), ("LOFF_STAT", 3 * OFF), ("Contact", ~OFF)]
)
def test_a_recorders_own_flag_is_lead_off(tmp_path, save, name, flag):
    reading = save(tmp_path, {"ECG": PULLED, name: flag.astype(float)})
    assert (reading.format.names, reading.lead_off) == (("ECG",), [(2500, 2000)])


def test_a_flag_that_is_stuck_does_not_hide_a_beating_heart(tmp_path):
    reading = as_text(tmp_path, {"ECG": ECG, "lead_off": ZERO + 1})
    assert reading.lead_off == []
    np.testing.assert_array_equal(reading.samples[:, 0], ECG)


def test_a_flag_is_believed_again_when_another_joins_one_that_is_stuck(tmp_path):
    columns = {"ECG": PULLED, "LOFF_P": ZERO + 1, "LOFF_N": OFF.astype(float)}
    assert as_text(tmp_path, columns).lead_off[0] == (2500, 2000)
