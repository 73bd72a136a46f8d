"""The kinds of file that are read. A reader is imported only when a file needs it."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Format:
    """`mark` matches a file's first bytes, and `suffixes` find it in a folder.

    One that `streams` may be compressed. With `foreign_errors`, a library reads it, and whatever
    that raises means a damaged file.
    """

    title: str
    reader: str
    suffixes: tuple[str, ...]
    mark: bytes = b""
    streams: bool = False
    foreign_errors: bool = True

    def marks(self, head: bytes) -> bool:
        """Whether a file that begins so is of this kind."""
        return bool(self.mark and re.match(self.mark, head, re.DOTALL))


_EDF = (
    rb"\xffBIOSEMI|0[ \0]{7}[^\n]{160}([ \d]\d\D[ \d]\d\D|[^\n]{16}\d+[ \0][^\n]{60}[^\n]{0,7}\d)"
)
_HDF5 = rb"(|.{512}|.{1024}|.{2048})\x89HDF\r\n"
_WORKBOOK = (
    rb"\xd0\xcf\x11\xe0|PK\x03\x04.*(\[Content_Types\]|xl/|docProps/|opendocument\.spreadsheet)"
)

WFDB = Format("WFDB", "formats.wfdb_record.open_wfdb", (".hea",), foreign_errors=False)
TEXT = Format("text", "text.recording.open_text", (".csv", ".tsv", ".txt"), b"", True, False)
JSON = Format("JSON", "formats.json_file.open_json", (".jsonl", ".ndjson"), b"", True, False)
DUMP = Format(
    "dump",
    "formats.dumps.open_bytes",
    (".dat", ".bin", ".raw", ".dump", ".cap", ".capture"),
    foreign_errors=False,
)
FORMATS = (
    Format("EDF", "formats.edf.open_edf", (".edf", ".bdf", ".rec"), _EDF, True, False),
    Format("ISHNE", "formats.ishne.open_ishne", (".ecg", ".ishne"), rb"ISHNE1\.0", False, False),
    Format("NumPy", "formats.numpy_file.open_npy", (".npy",), rb"\x93NUMPY"),
    Format("NumPy", "formats.numpy_file.open_npz", (".npz",), rb"PK\x03\x04.{0,296}\.npy"),
    Format("HDF5", "formats.hdf5.open_hdf5", (".h5", ".hdf5", ".hdf", ".nwb"), _HDF5),
    Format("MATLAB", "formats.matlab.open_matlab", (".mat",), rb"MATLAB .{119}(IM|MI)"),
    Format("workbook", "formats.workbook.open_workbook", (".xlsx", ".xls", ".ods"), _WORKBOOK),
    Format("Parquet", "formats.parquet.open_parquet", (".parquet", ".pq"), rb"PAR1"),
    Format("sound", "formats.sound.open_sound", (".wav", ".flac"), rb"(RIF[FX]|RF64).{4}WAVE|fLaC"),
    Format("XDF", "formats.xdf.open_xdf", (".xdf", ".xdfz"), rb"XDF:", streams=True),
    Format("DICOM", "formats.dicom.open_dicom", (".dcm", ".dicom"), rb".{128}DICM"),
    Format("AcqKnowledge", "formats.acqknowledge.open_acqknowledge", (".acq",)),
)
