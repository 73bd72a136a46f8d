"""Fetch the public records that the models are fitted and measured on.

python -m benchmarks.fetch DATA [SET ...] [--from URL]

public_records.toml names them. A record that is already in DATA is kept, so a run that broke off
can be repeated. This has only met a local server that is laid out as PhysioNet is.
"""

import argparse
import sys
import tempfile
import tomllib
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import wfdb
from wfdb.io import download

LIST = Path(__file__).with_name("public_records.toml")


@dataclass(frozen=True)
class PublicSet:
    """One table of the list, whose head explains the fields."""

    source: str
    records: list[str]
    files: list[str]
    crc32: str
    labels: list[str] = field(default_factory=list)
    samples: tuple[int, int] | None = None
    subfolder_letters: int = 0


def read_list(path: Path) -> dict[str, PublicSet]:
    """The sets by the names of their folders."""
    tables = tomllib.loads(path.read_text("utf-8"))
    return {name: PublicSet(**t | {"records": t["records"].split()}) for name, t in tables.items()}


def checksum(folder: Path, records: Sequence[str]) -> str:
    """Of the samples in physical units, so that it does not depend on the storage format."""
    crc = 0
    for name in records:
        values = np.nan_to_num(wfdb.rdrecord(str(folder / name)).p_signal)
        crc = zlib.crc32(np.rint(values * 1e4).astype("<i8").tobytes(), crc)
    return f"{crc:08x}"


def _copy(remote: str, local: Path) -> None:
    # wfdb.dl_files would ask PhysioNet itself for the newest version, whatever the server.
    download.dl_full_file(f"{download.config.db_index_url.rstrip('/')}/{remote}", str(local))


def _cut(name: str, remote: str, public: PublicSet, into: Path) -> None:
    """Only the stretch crosses the network."""
    first, end = public.samples
    record = wfdb.rdrecord(name, first, end, physical=False, pn_dir=remote)
    described = {key: getattr(record, key) for key in ("d_signal", "fmt", "adc_gain", "baseline")}
    wfdb.wrsamp(name, record.fs, record.units, record.sig_name, write_dir=str(into), **described)
    if "atr" in public.files:
        notes = wfdb.rdann(name, "atr", first, end - 1, shift_samps=True, pn_dir=remote)
        columns = {key: getattr(notes, key) for key in ("symbol", "subtype", "chan", "aux_note")}
        wfdb.wrann(name, "atr", notes.sample, fs=record.fs, write_dir=str(into), **columns)


def _fetch_record(name: str, public: PublicSet, folder: Path) -> None:
    remote = f"{public.source}/{name[: public.subfolder_letters]}".rstrip("/")
    with tempfile.TemporaryDirectory(prefix=".", dir=folder) as scratch:
        if public.samples:
            _cut(name, remote, public, Path(scratch))
        else:
            for ending in public.files:
                _copy(f"{remote}/{name}.{ending}", Path(scratch, f"{name}.{ending}"))
        # The header comes last, since it marks the record as whole.
        for file in sorted(Path(scratch).iterdir(), key=lambda file: file.suffix == ".hea"):
            file.replace(folder / file.name)


def _fetch_labels(name: str, public: PublicSet, folder: Path) -> None:
    """The listed records' rows, in the list's order, which decides the folds."""
    with tempfile.TemporaryDirectory() as scratch:
        _copy(f"{public.source}/{name}", whole := Path(scratch, name))
        rows = [row.rpartition("/")[2] for row in whole.read_text("utf-8").split()]
    by_record = {row.partition(",")[0]: row for row in rows}
    kept = [by_record[record] for record in public.records if record in by_record]
    (folder / name).write_text("".join(f"{row}\n" for row in kept), "utf-8")


def fetch(public: PublicSet, folder: Path) -> bool:
    """Fill one set's folder. Returns whether its samples are those that the list was made from."""
    folder.mkdir(parents=True, exist_ok=True)
    for name in public.records:
        if not (folder / f"{name}.hea").exists():
            _fetch_record(name, public, folder)
    for name in public.labels:
        if not (folder / name).exists():
            _fetch_labels(name, public, folder)
    return checksum(folder, public.records) == public.crc32


def main(words: Sequence[str] | None = None) -> str | None:
    """Returns what went wrong, if anything did."""
    parser = argparse.ArgumentParser("benchmarks.fetch", description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder to fill")
    parser.add_argument("sets", nargs="*", metavar="SET", help="default: all that are listed")
    parser.add_argument("--from", dest="url", default=download.PN_INDEX_URL, help="a mirror")
    parser.add_argument("--list", type=Path, default=LIST, help="another list of records")
    args = parser.parse_args(words)
    listed = read_list(args.list)
    if unknown := set(args.sets) - set(listed):
        parser.error(f"there is no set {unknown.pop()!r}; choose from {', '.join(listed)}")
    wfdb.set_db_index_url(args.url)
    differing = []
    for name in args.sets or listed:
        print(f"{name}: {len(listed[name].records):,} records", file=sys.stderr)
        try:
            differing += [] if fetch(listed[name], args.data / name) else [name]
        except (OSError, ValueError) as error:
            return f"Fetching {name} stopped ({error}); run this again to go on from there."
    if differing:
        return (
            f"All is fetched, but the samples of {', '.join(differing)} differ from those that we "
            "used, so fits and figures may differ too."
        )
    return None


if __name__ == "__main__":
    sys.exit(main())
