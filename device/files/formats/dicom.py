"""DICOM waveforms, through pydicom."""

import re
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from device.errors import InputError
from device.files.libraries import check_size, library, unpacked_size
from device.files.options import ReadOptions
from device.files.signals import Selection, Signal, Source
from device.files.source import recording_of
from device.files.stated import in_stated_zone, stated_start
from device.spans import Recording, Span

_PREAMBLE_BYTES = 144


def open_dicom(path: Path, options: ReadOptions) -> Recording:
    """The longest group of waveforms is the rhythm; shorter ones are median beats."""
    pydicom = library("pydicom")
    with warnings.catch_warnings(action="ignore"):
        _check_unpacked(path, pydicom.filereader.read_file_meta_info(path))
        stored = pydicom.dcmread(path)
        groups = list(stored.get("WaveformSequence") or [])
        if not groups:
            raise InputError(
                "The DICOM file holds no waveform; export the ECG's samples, not its picture."
            )
        group = max(groups, key=lambda g: g.NumberOfWaveformSamples / float(g.SamplingFrequency))
        counts = library("pydicom.waveforms").multiplex_array(stored, groups.index(group))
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
        return selection.blocks(
            [counts[:, n] for n in selection.numbers], [1] * len(selection.numbers)
        )

    start = in_stated_zone(stated_start(pairs), pairs)
    return recording_of(
        Source(signals, float(group.SamplingFrequency), read, len(counts), start), options
    )


def _check_unpacked(path: Path, meta: Any) -> None:
    check_size(path.stat().st_size)
    if not meta.TransferSyntaxUID.is_deflated:
        return
    with path.open("rb") as file:
        file.seek(_PREAMBLE_BYTES + meta.FileMetaInformationGroupLength)
        check_size(unpacked_size(file, -zlib.MAX_WBITS))


def _signal(channel: Any) -> Signal:
    sources, units = (
        channel.get("ChannelSourceSequence"),
        channel.get("ChannelSensitivityUnitsSequence"),
    )
    name = sources[0].get("CodeMeaning") if sources else channel.get("ChannelLabel")
    step = float(channel.get("ChannelSensitivity") or 1)
    step *= float(channel.get("ChannelSensitivityCorrectionFactor") or 1)
    half = 1 << min(channel.get("WaveformBitsStored") or 16, 32) - 1
    # The standard's words for the first lead are "Lead I (Einthoven)".
    name = re.sub(r" *\(.*", "", str(name or ""))
    return Signal(name, str(units[0].CodeValue) if units else "", step, (-half, half - 1))
