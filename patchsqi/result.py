"""What `patchsqi.grade` returns."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.second_pass import portable
from firmware_model.codes import Level
from patchsqi.exports import mask, tables
from patchsqi.exports.output_files import FilePath, whole_file
from patchsqi.findings.graded import Graded
from patchsqi.findings.strips import STRIP_S


class Result(Graded):
    """A graded recording, with the ways to export it. `Graded` describes its arrays."""

    def mask(self, level: Level = Level.FAIR) -> NDArray[np.bool_]:
        """Shaped (samples, channels) at the source's rate: True where it is `level` or better.

        A sample without a reading is False, whatever the grade of its second.
        """
        return mask.sample_mask(self, level)

    def write_seconds(self, path: FilePath) -> None:
        """CSV with a row for each second of each channel."""
        with whole_file(path, self._inputs, text=True) as file:
            tables.write_seconds(self, file)

    def write_episodes(self, path: FilePath) -> None:
        """CSV with a row for each episode."""
        with whole_file(path, self._inputs, text=True) as file:
            tables.write_episodes(self, file)

    def write_strips(self, path: FilePath, seconds: int = STRIP_S) -> None:
        """CSV with the best strip of the recording, then that of each hour."""
        with whole_file(path, self._inputs, text=True) as file:
            tables.write_strips(self, seconds, file)

    def write_mask(self, path: FilePath, level: Level = Level.FAIR) -> None:
        """The mask as a NumPy file, without holding it in memory."""
        with whole_file(path, self._inputs) as file:
            mask.write_mask(self, level, file)

    def write_annotations(self, path: FilePath) -> None:
        """WFDB noise annotations. `wfdb.rdann("night", "sqi")` reads the file `night.sqi`."""
        from patchsqi.exports.annotations import write_annotations

        with whole_file(path, self._inputs) as file:
            write_annotations(self, file)

    def write_report(self, path: FilePath) -> None:
        """One self-contained HTML page. The recording is read again for its waveforms."""
        from patchsqi.report.page import render

        with whole_file(path, self._inputs, text=True) as file:
            file.write(render(self))

    @property
    def _inputs(self) -> tuple[str, ...]:
        return self.recording.files if self.recording else ()

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "recording": self.recording and portable(self.recording)}

    def __repr__(self) -> str:
        seconds, channels = self.rows.seconds.shape
        return f"<Result {self.verdict}: {seconds} s, {channels} channels>"
