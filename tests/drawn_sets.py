"""Stand-ins for the public sets: three simulated patients in each, with every kind of label."""

import numpy as np
import pytest
import wfdb
from scipy import signal

from device.signal_format import TWELVE_LEADS
from device.simulated_ecg import Fault, simulated_counts

PATIENTS = range(3)
NOISE_BANDS_HZ = {"bw": (0.1, 0.8), "em": (1, 14), "ma": (20, 150)}
ALARMS = {
    "Asystole,1": "pause",
    "Ventricular_Tachycardia,1": "",
    "Ventricular_Tachycardia,0": "motion",
}


def heart(seconds, rate_hz, patient, *script):
    """Two simulated channels in mV. `script` holds the simulator's faults."""
    counts = simulated_counts(seconds, script, patient, beats_per_minute=62 + 9 * patient)
    return signal.resample_poly((counts - 2048.0) / 400, rate_hz, 512)


def write(path, mv, rate_hz, names=("ECG1", "ECG2"), notes=()):
    """Write a WFDB record. A note is a time in seconds, a symbol, a subtype and a text."""
    path.parent.mkdir(parents=True, exist_ok=True)
    width, folder = mv.shape[1], str(path.parent)
    scale = {"fmt": ["16"] * width, "adc_gain": [400] * width, "baseline": [0] * width}
    wfdb.wrsamp(
        path.name, rate_hz, ["mV"] * width, list(names[:width]), mv, write_dir=folder, **scale
    )
    if notes:
        times_s, symbols, subtypes, texts = zip(*sorted(notes), strict=True)
        samples = np.rint(np.multiply(times_s, rate_hz)).astype(int)
        columns = {"subtype": np.array(subtypes), "aux_note": list(texts)}
        wfdb.wrann(path.name, "atr", samples, list(symbols), write_dir=folder, **columns)


def _holter(path, seconds, rate_hz, patient):
    """The first channel is noisy, and marked so, from 45 to 54 s."""
    clean = heart(seconds, rate_hz, patient)[:, 0]
    beats_s = signal.find_peaks(clean, 0.8, distance=rate_hz // 4)[0] / rate_hz
    notes = [(45, "~", 1, ""), (54, "~", 0, ""), (60, "+", 0, "(AFIB"), (90, "+", 0, "(N")]
    mv = heart(seconds, rate_hz, patient, Fault("motion", 45, 9, channel=0))
    write(path, mv, rate_hz, notes=notes + [(at, "N", 0, "") for at in beats_s])


def _ventricular(folder, patient):
    mv, t = heart(80, 250, patient), np.arange(40 * 250)[:, None] / 250
    mv[-len(t) :] = 0.8 * np.sin(2 * np.pi * (4 + patient / 2) * t + np.sin(t))
    notes = [(0, "+", 0, "(N"), (40, "+", 0, "(VT"), (56, "+", 0, "(VF")]
    write(folder / f"vfdb/4{patient}", mv, 250, notes=notes)
    write(folder / f"cudb/cu{patient}", mv[:, :1], 250, notes=[(40, "[", 0, ""), (50, "]", 0, "")])


def _listed(folder, patient):
    """Yields a label file's name and a row for it, having written that row's record."""
    heavy_motion = Fault("motion", 0, 60, strength=2)
    for label in "N~":
        mv = heart(30, 300, patient, *[heavy_motion][: label == "~"])[:, :1]
        write(folder / f"cinc2017/{(name := f'A0{patient}{ord(label)}')}", mv, 300)
        yield "cinc2017/REFERENCE-v3.csv", f"{name},{label}"
    angles = np.linspace(-0.6, 0.9, 12)
    for k, label in enumerate(("acceptable", "unacceptable")):
        mv = heart(10, 500, patient, *[heavy_motion][:k]) @ [np.cos(angles), np.sin(angles)]
        write(folder / f"cinc2011/10{patient}{k}", mv, 500, TWELVE_LEADS)
        yield f"cinc2011/RECORDS-{label}", f"10{patient}{k}"
    for k, (label, fault) in enumerate(ALARMS.items()):
        leads = heart(40, 250, patient, *([Fault(fault, 30, 10)] if fault else []))
        pulse = np.sin(np.arange(len(leads)) / 250 * np.pi * 1.2) ** 4
        write(folder / f"cinc2015/a{k}{patient}", np.c_[leads, pulse], 250, ("II", "V", "PLETH"))
        yield "cinc2015/ALARMS", f"a{k}{patient},{label}"


def _wearable(folder):
    counts = np.rint(2048 + 400 * heart(20, 500, 0, Fault("motion", 10, 10, strength=2))[:, 0])
    (folder / "labels").mkdir(parents=True)
    (folder / "walk.csv").write_text("".join(f"time ; {n:.0f}\n" for n in counts.clip(0, 4095)))
    rows = [f"{1000 * k};{1 if k < 5 else 4}" for k in range(10)]
    (folder / "labels/walk_2.csv").write_text("\n".join(["start;artifact", *rows]))


@pytest.fixture(scope="session")
def drawn_sets(tmp_path_factory):
    folder, listings = tmp_path_factory.mktemp("drawn"), {}
    for patient in PATIENTS:
        _holter(folder / f"mitdb/1{patient}", 460, 360, patient)
        _holter(folder / f"svdb/8{patient}", 130, 128, patient)
        _holter(folder / f"nsrdb/16{patient}", 100, 128, patient)
        write(folder / f"qtdb/sel{patient}", heart(40, 250, patient), 250)
        _ventricular(folder, patient)
        for listing, row in _listed(folder, patient):
            listings.setdefault(listing, []).append(row)
    for listing, rows in listings.items():  # records of one label take turns in the folds
        rows.sort(key=lambda row: row.partition(",")[2])
        (folder / listing).write_text("".join(f"{row}\n" for row in rows))
    white = np.random.default_rng(0).standard_normal((330 * 360, 2))
    for name, band_hz in NOISE_BANDS_HZ.items():
        sections = signal.butter(2, band_hz, "bandpass", fs=360, output="sos")
        write(folder / "nstdb" / name, signal.sosfilt(sections, white, axis=0), 360)
    _wearable(folder / "wearable/01")
    return folder
