"""Small recordings on disk."""

from datetime import datetime

import wfdb

from device.simulated_ecg import RATE_HZ, Fault, simulated_counts

START = datetime(2026, 3, 1, 21, 30)
OFF_MIDWAY = (Fault("lead_off", 5, 12, channel=1),)


def write_record(path, seconds=20, script=()):
    """A WFDB record of the simulated patch. Returns its header's path."""
    path.parent.mkdir(parents=True, exist_ok=True)
    wfdb.wrsamp(
        path.name,
        RATE_HZ,
        ["mV"] * 2,
        ["ECG1", "ECG2"],
        d_signal=simulated_counts(seconds, script).astype(int) - 2048,
        fmt=["16"] * 2,
        adc_gain=[400] * 2,
        baseline=[0] * 2,
        base_datetime=START,
        write_dir=str(path.parent),
    )
    return path.with_suffix(".hea")


def write_ward(folder):
    """In order: a clean recording of 40 s, an empty file, and a noisy recording of 20 s."""
    write_record(folder / "bed1", 40)
    (folder / "bed2.edf").touch()
    write_record(folder / "bed10", 20, OFF_MIDWAY)
    return folder
