"""DICOM waveforms, through pydicom."""

import re
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from device.errors import InputError
from device.files.content import check_whole_size, import_extra, signed_range, unpacked_size
from device.files.ecg_recording import recording_of
from device.files.metadata import find_start
from device.files.signal_source import ReadOptions, Selection, Signal, SignalSource
from device.spans import Recording, Span

# The preamble, the magic, and the element that gives the length of the file meta information.
_PREAMBLE_BYTES = 144


def open_dicom(path: Path, options: ReadOptions) -> Recording:
    """The longest group of waveforms is the rhythm; shorter ones are median beats."""
    pydicom = import_extra("pydicom")
    with warnings.catch_warnings(action="ignore"):
        _check_unpacked_size(path, pydicom.filereader.read_file_meta_info(path))
        stored = pydicom.dcmread(path)
        groups = list(stored.get("WaveformSequence") or [])
        if not groups:
            raise InputError(
                "The DICOM file holds no waveform; export the ECG's samples, not its picture."
            )
        group = max(groups, key=lambda g: g.NumberOfWaveformSamples / float(g.SamplingFrequency))
        counts = import_extra("pydicom.waveforms").multiplex_array(stored, groups.index(group))
        signals = list(map(_signal, group.ChannelDefinitionSequence))
        moment = (
            stored.get("AcquisitionDateTime")
            or f"{stored.get('ContentDate')}{stored.get('ContentTime')}"
        )
        pairs = [
            ("start", f"{moment[:8]} {moment[8:]}"),
            ("zone", stored.get("TimezoneOffsetFromUTC") or ""),
        ]

    def read(selection: Selection) -> Iterator[Span]:
        return selection.blocks([counts[:, n] for n in selection.numbers])

    rate_hz, start = float(group.SamplingFrequency), find_start(pairs)
    return recording_of(SignalSource(signals, rate_hz, read, len(counts), start), options)


def _check_unpacked_size(path: Path, meta: Any) -> None:
    check_whole_size(path.stat().st_size)
    if not meta.TransferSyntaxUID.is_deflated:
        return
    with path.open("rb") as file:
        file.seek(_PREAMBLE_BYTES + meta.FileMetaInformationGroupLength)
        check_whole_size(unpacked_size(file, -zlib.MAX_WBITS))


def _signal(channel: Any) -> Signal:
    sources = channel.get("ChannelSourceSequence")
    units = channel.get("ChannelSensitivityUnitsSequence")
    name = sources[0].get("CodeMeaning") if sources else channel.get("ChannelLabel")
    step = float(channel.get("ChannelSensitivity") or 1)
    step *= float(channel.get("ChannelSensitivityCorrectionFactor") or 1)
    limits = signed_range(min(channel.get("WaveformBitsStored") or 16, 32))
    # The standard's words for the first lead are "Lead I (Einthoven)".
    name = re.sub(r" *\(.*", "", str(name or ""))
    return Signal(name, str(units[0].CodeValue) if units else "", step, limits)
