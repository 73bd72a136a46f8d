"""The file formats. Each is one module here, and one line in FORMATS.

A reader says what its file holds, and shared steps find the ECG in it. It is imported only when a
file needs it.
"""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class FileFormat:
    """`reader` is a function under `device.files`, from a path and ReadOptions to a Recording.

    `magic` is a pattern for a file's first bytes, and `suffixes` find it in a folder. A file that
    is `compressible` may be packed with gzip, bzip2 or xz.
    """

    title: str
    reader: str
    suffixes: tuple[str, ...]
    magic: bytes = b""
    compressible: bool = False

    def matches(self, head: bytes) -> bool:
        """Whether a file that begins with `head` has this format's magic."""
        return bool(self.magic and re.match(self.magic, head, re.DOTALL))


class LibraryFormat(FileFormat):
    """A format that a library reads. Whatever that raises is taken to mean a damaged file."""


_EDF = (
    rb"\xffBIOSEMI|0[ \0]{7}[^\n]{160}([ \d]\d\D[ \d]\d\D|[^\n]{16}\d+[ \0][^\n]{60}[^\n]{0,7}\d)"
)
_HDF5 = rb"(|.{512}|.{1024}|.{2048})\x89HDF\r\n"
_SOUND = rb"(RIF[FX]|RF64).{4}WAVE|fLaC"
_SHEETS = (
    rb"\xd0\xcf\x11\xe0|PK\x03\x04.*(\[Content_Types\]|xl/|docProps/|opendocument\.spreadsheet)"
)
_DUMP_SUFFIXES = (".dat", ".bin", ".raw", ".dump", ".cap", ".capture")

# Recognised by their magic, in this order, or failing that by their suffix.
FORMATS = (
    FileFormat("EDF", "formats.edf.open_edf", (".edf", ".bdf", ".rec"), _EDF, compressible=True),
    FileFormat("ISHNE", "formats.ishne.open_ishne", (".ecg", ".ishne"), rb"ISHNE1\.0"),
    LibraryFormat("NumPy", "formats.numpy_file.open_npy", (".npy",), rb"\x93NUMPY"),
    LibraryFormat("NumPy", "formats.numpy_file.open_npz", (".npz",), rb"PK\x03\x04.{0,296}\.npy"),
    LibraryFormat("HDF5", "formats.hdf5.open_hdf5", (".h5", ".hdf5", ".hdf", ".nwb"), _HDF5),
    LibraryFormat("MATLAB", "formats.matlab.open_matlab", (".mat",), rb"MATLAB .{119}(IM|MI)"),
    LibraryFormat("workbook", "formats.workbook.open_workbook", (".xlsx", ".xls", ".ods"), _SHEETS),
    LibraryFormat("Parquet", "formats.parquet.open_parquet", (".parquet", ".pq"), rb"PAR1"),
    LibraryFormat("sound", "formats.sound.open_sound", (".wav", ".flac"), _SOUND),
    LibraryFormat("XDF", "formats.xdf.open_xdf", (".xdf", ".xdfz"), rb"XDF:", compressible=True),
    LibraryFormat("DICOM", "formats.dicom.open_dicom", (".dcm", ".dicom"), rb".{128}DICM"),
    LibraryFormat("AcqKnowledge", "formats.acqknowledge.open_acqknowledge", (".acq",)),
)
# These have no magic, and `opening` has a rule for each.
WFDB = FileFormat("WFDB", "formats.wfdb_record.open_wfdb", (".hea",))
TEXT = FileFormat("text", "text.recording.open_text", (".csv", ".tsv", ".txt"), compressible=True)
JSON = FileFormat("JSON", "formats.json_file.open_json", (".jsonl", ".ndjson"), compressible=True)
DUMP = FileFormat("dump", "formats.device_bytes.open_bytes", _DUMP_SUFFIXES)
