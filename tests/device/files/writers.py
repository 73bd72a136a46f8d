"""One drawn ECG at 250 Hz, saved beside another signal in each kind of file that is read."""

import json
import struct

import edfio
import h5py
import numpy as np
import pandas as pd
import pydicom
import scipy.io
import soundfile
import wfdb
from pydicom.data import get_testdata_file

from tests.device.files.reading import heart

RATE_HZ = 250
MICROVOLTS = np.rint(1000 * heart(RATE_HZ)).astype(np.int16)
BREATH = (300 * np.sin(np.arange(len(MICROVOLTS)) / 150)).astype(np.int16)
BOTH = np.c_[BREATH, MICROVOLTS]
SECONDS = np.arange(len(BOTH)) / RATE_HZ
TIMES = pd.Timestamp("2025-03-14 09:15") + pd.to_timedelta(4 * np.arange(len(BOTH)), "ms")
FRAME = pd.DataFrame({"time": TIMES, "resp": BREATH, "ecg (uV)": MICROVOLTS})


def matlab(path):
    session = {"data": BOTH, "labels": np.array(["Resp", "ECG "]), "fs": RATE_HZ}
    scipy.io.savemat(path, {"session": session, "beats": np.arange(20)}, do_compression=True)


def labchart(path):
    """Two blocks of each channel, end to end."""
    half = len(BOTH) // 2
    starts = 1 + half * np.array([[0, 2], [1, 3]])
    workspace = {"data": np.r_[BOTH[:half].T.ravel(), BOTH[half:].T.ravel()]}
    workspace |= {"datastart": starts, "dataend": starts + half - 1, "titles": ["Resp", "ECG "]}
    scipy.io.savemat(path, workspace | {"samplerate": np.full((2, 2), RATE_HZ)})


def matlab_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["ecg"], file["resp"], file["Fs"] = MICROVOLTS[None], BREATH[None], [[RATE_HZ]]
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def hdf5(path):
    with h5py.File(path, "w") as file:
        stored = file.create_dataset("run/signals", data=BOTH, chunks=(700, 1), compression="gzip")
        stored.attrs.update(sampling_rate=RATE_HZ, channel_names=["Resp", "II"])


def opensignals(path):
    """Its inputs have no telling names, and it keeps an overview of each."""
    with h5py.File(path, "w") as file:
        device = file.create_group("00:07:80:00:00:01")
        device.attrs["sampling rate"] = RATE_HZ
        device["raw/nSeq"] = np.arange(len(BOTH))[:, None]
        for number, values in enumerate(BOTH.T, 1):
            device[f"raw/channel_{number}"] = values[:, None]
            device[f"raw/channel_{number}"].attrs["sensor"] = "RAW"
            device[f"support/level_10/channel_{number}/mean"] = values[::10, None]


def nwb(path):
    with h5py.File(path, "w") as file:
        file["acquisition/ECG/data"], file["acquisition/Resp/data"] = MICROVOLTS, BREATH
        file["acquisition/ECG/starting_time"] = 0.0
        file["acquisition/ECG/starting_time"].attrs["rate"] = RATE_HZ


def workbook(path):
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Note": ["rest"]}).to_excel(book, sheet_name="About")
        FRAME.to_excel(book, sheet_name="Samples", startrow=2, index=False)


def xdf(path):
    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    stored = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for stream, (kind, values) in enumerate({"Respiration": BREATH, "ECG": MICROVOLTS}.items()):
        about = {"name": f"amp{stream}", "type": kind, "channel_count": 1}
        about |= {"nominal_srate": RATE_HZ, "channel_format": "int16"}
        fields = "".join(f"<{key}>{value}</{key}>" for key, value in about.items())
        stored += chunk(2, struct.pack("<I", stream) + f"<info>{fields}</info>".encode())
        for first in range(0, len(values), 100):
            rows = zip(900 + SECONDS[first : first + 100], values[first:], strict=False)
            samples = b"".join(struct.pack("<Bdh", 8, *row) for row in rows)
            stored += chunk(3, struct.pack("<IBB", stream, 1, 100) + samples)
    path.write_bytes(stored)


def acqknowledge(path):
    """Version 3.7, in which the breath is sampled half as often."""
    stored = struct.pack("<hIihhhd", 0, 38, 2000, 2, 0, 0, 1000 / RATE_HZ).ljust(2000, b"\0")
    for name, divider in ((b"Resp", 2), (b"ECG100C", 1)):
        fields = (252, name, b"mV", len(BOTH) // divider, 0.001, divider)
        stored += struct.pack("<i2x40s22x20sid150xh", *fields)
    stored += struct.pack("<6h", 4, 0, 2, 2, 2, 2)
    path.write_bytes(stored + BOTH.reshape(-1, 4)[:, [0, 1, 3]].tobytes() + bytes(8))


def dicom(path):
    """pydicom's example, with one of its leads and our samples."""
    stored = pydicom.dcmread(get_testdata_file("waveform_ecg.dcm", download=False))
    rhythm = stored.WaveformSequence[0]
    rhythm.ChannelDefinitionSequence = rhythm.ChannelDefinitionSequence[1:2]
    rhythm.NumberOfWaveformChannels, rhythm.NumberOfWaveformSamples = 1, len(MICROVOLTS)
    rhythm.SamplingFrequency, rhythm.WaveformData = RATE_HZ, MICROVOLTS.tobytes()
    stored.save_as(path)


def ishne(path):
    header = bytearray(b"ISHNE1.0".ljust(522, b"\0"))
    struct.pack_into("<3i", header, 14, len(MICROVOLTS), 522, 522)
    struct.pack_into("<3h6x5h", header, 138, 14, 3, 2025, 9, 15, 0, 1, 6)
    struct.pack_into("<h64xh", header, 206, 1000, RATE_HZ)
    path.write_bytes(header + MICROVOLTS.tobytes())


def packets():
    """A strap's packets of 50 samples, with another sensor's between them."""
    for number, samples in enumerate(MICROVOLTS.reshape(-1, 50).tolist()):
        yield {"type": "ECG", "timestamp": 1_741_943_700_000 + 200 * number, "samples": samples}
        yield {"type": "ACC", "timestamp": 1_741_943_700_100 + 200 * number, "samples": [1, 2]}


def json_document(path):
    leads = {"II": MICROVOLTS.tolist()}
    path.write_text(json.dumps({"frequency": RATE_HZ, "leads": leads, "rr": [800] * 24}, indent=1))


def json_records(path):
    path.write_text(FRAME.to_json(orient="records", date_format="iso"))


def wfdb_record(path):
    scales = {"fmt": ["212"] * 2, "adc_gain": [1000] * 2, "baseline": [0] * 2}
    place = {"record_name": path.stem, "write_dir": str(path.parent)}
    wfdb.wrsamp(
        fs=RATE_HZ, units=["mV"] * 2, sig_name=["Resp", "II"], d_signal=BOTH, **scales, **place
    )


def edf(path):
    limits = {"physical_range": (-32_768, 32_767), "physical_dimension": "uV"}
    signals = [
        edfio.EdfSignal(values.astype(float), RATE_HZ, label=label, **limits)
        for label, values in (("Resp", BREATH), ("ECG", MICROVOLTS))
    ]
    path.write_bytes(edfio.Edf(signals, annotations=[]).to_bytes().replace(b"EDF+C", b"EDF+D"))


WRITERS = {
    "session.mat": matlab,
    "labchart.mat": labchart,
    "version_73.mat": matlab_73,
    "plain.h5": hdf5,
    "opensignals.h5": opensignals,
    "session.nwb": nwb,
    "book.xlsx": workbook,
    "table.parquet": lambda path: FRAME.set_index("time").to_parquet(path, row_group_size=900),
    "card.wav": lambda path: soundfile.write(path, BOTH, RATE_HZ),
    "lab.xdf": xdf,
    "lab.acq": acqknowledge,
    "resting.dcm": dicom,
    "holter.ecg": ishne,
    "strap.jsonl": lambda path: path.write_text("\n".join(map(json.dumps, packets()))),
    "strap.json": lambda path: path.write_text(f"// log\n{json.dumps(list(packets()), indent=1)}"),
    "document.json": json_document,
    "records.json": json_records,
    "arrays.npz": lambda path: np.savez(path, resp=BREATH, ecg=MICROVOLTS, fs=RATE_HZ),
    "table.csv": lambda path: FRAME.to_csv(path, index=False),
    "record.hea": wfdb_record,
    "night.edf": edf,
}
