"""What `patchsqi.grade` returns."""

from __future__ import annotations  # so that help() prints the short names of types

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from device.second_pass import portable
from firmware_model.codes import Level
from patchsqi.exports import mask, tables
from patchsqi.exports.output_files import FilePath, whole_file
from patchsqi.findings.graded import Graded
from patchsqi.findings.strips import STRIP_S
from patchsqi.wording.phrases import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Result(Graded):
    """A graded recording, as `patchsqi.grade` returns it. A notebook shows it as a timeline.

    As a whole        verdict, reason, summary, to_dict()
    The source        channels, rate, start, signal()
    Each second       worn and heart_rate, shaped (seconds,); score, level, cause, hf_noise,
                      baseline_wander and usable(), shaped (seconds, channels); to_frame()
    What went wrong   episodes(), plot()
    What can be used  stretches(), mask(), best_strip(), hourly_strips()
    Files             write_report(), write_seconds(), write_episodes(), write_strips(),
                      write_mask(), write_annotations(); none replaces the source

    Row k of an array is second k, and times are seconds from the start of the recording.
    """

    def to_frame(self) -> DataFrame:
        """A pandas table with a row for each second of each channel, like `write_seconds`."""
        from patchsqi.exports.frame import seconds_frame

        return seconds_frame(self)

    def plot(self, start: float | None = None, end: float | None = None) -> Figure:
        """A Matplotlib figure of each trace over its levels, between two times in seconds."""
        from patchsqi.report.figure import draw

        return draw(self, start, end)

    def mask(self, level: Level = Level.FAIR) -> NDArray[np.bool_]:
        """Shaped (samples, channels) at the source's rate: True where it is `level` or better.

        Time off the body is False, and so is a sample without a reading.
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

    def _repr_html_(self) -> str:
        from patchsqi.report.notebook import notebook_view

        return notebook_view(self)

    def __repr__(self) -> str:
        seconds, channels = self.rows.seconds.shape
        return f"<Result {self.verdict}: {seconds} s, {counted(channels, 'channel')}>"
