"""Writes a set of files into the folder that `--out` names."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from device.errors import UsageError
from patchsqi.exports.output_files import check_outputs, whole_file


def prepare_folder(folder: Path, names: Iterable[str], inputs: Iterable[str] = ()) -> None:
    """Make it, or refuse it, before the long work."""
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"{folder} is a file; give --out the name of a folder.")
    paths = [folder / name for name in names]
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)
    check_outputs(paths, inputs)


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Each appears whole, or not at all."""
    for name, data in files.items():
        with whole_file(folder / name) as file:
            file.write(data)
