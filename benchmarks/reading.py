"""WFDB and EDF reading against wfdb and edfio. The target is under 10 ns a sample.

python -m benchmarks.reading [--hours N]

Ours gives counts with their scale; so do the libraries here. Each figure is the best of five
runs, in processor time.
"""

import argparse
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import edfio
import numpy as np
import wfdb

from benchmarks.text import read_all
from benchmarks.timing import best_s
from device.files import ReadOptions

RATE_HZ = 256
TARGET_NS = 10


def files(folder: Path, rows: int) -> Iterator[tuple[Path, Callable[[], object]]]:
    """Two channels of noise in each format, with the library call that reads them."""
    random = np.random.default_rng(0)
    for storage, bits in ((16, 16), (212, 12), (24, 24)):
        record = folder / f"wfdb_{storage}"
        lines = [f"{record.name}.dat {storage} 200 {bits} 0 0 0 0 {name}" for name in ("I", "II")]
        header = "\n".join([f"{record.name} 2 {RATE_HZ} {rows}", *lines])
        record.with_suffix(".hea").write_text(header)
        # With no zero byte, no sample is the value that marks a lost one.
        random.integers(1, 256, rows * bits // 4, np.uint8).tofile(record.with_suffix(".dat"))
        yield record, partial(wfdb.rdrecord, str(record), physical=False)
    noise = random.normal(size=(2, rows))
    for name, file, kind, load in (
        ("edf", edfio.Edf, edfio.EdfSignal, edfio.read_edf),
        ("bdf", edfio.Bdf, edfio.BdfSignal, edfio.read_bdf),
    ):
        path = folder / name
        file([kind(each, RATE_HZ, label="ECG") for each in noise], annotations=[]).write(path)
        yield path, partial(_digital, load, path)
    path = folder / "edf_discontinuous"
    path.write_bytes((folder / "edf").read_bytes().replace(b"EDF+C", b"EDF+D", 1))
    yield path, partial(_digital, edfio.read_edf, path)


def _digital(load: Callable[[Path], edfio.Edf], path: Path) -> object:
    return np.stack([signal.digital for signal in load(path).signals], axis=1)


def main(hours: float) -> bool:
    rows, met = round(3600 * hours) * RATE_HZ, True
    print(f"{'format':18} {'ours, ns':>9} {'library, ns':>12} {'speed ratio':>12}")
    with tempfile.TemporaryDirectory() as folder:
        for path, library in files(Path(folder), rows):
            jobs = [partial(read_all, path, ReadOptions(), rows), library]
            ours, theirs = best_s(jobs) * 1e9 / (2 * rows)
            print(f"{path.name:18} {ours:9.1f} {theirs:12.1f} {theirs / ours:12.2f}")
            met &= ours < TARGET_NS
    return met


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=float, default=4)
    sys.exit(0 if main(parser.parse_args().hours) else f"A format takes over {TARGET_NS} ns.")
