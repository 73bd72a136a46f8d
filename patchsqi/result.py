"""What `patchsqi.grade` returns: a `GradedRecording` that can also draw itself and write files.

Matplotlib and the report are slow to import, so each is imported by the method that uses it.
"""

from __future__ import annotations  # so that help() prints the short names of types

from typing import TYPE_CHECKING, Any

from device.spans import portable
from firmware_model.codes import Level
from patchsqi import exports
from patchsqi.findings.graded import GradedRecording
from patchsqi.findings.intervals import STRIP_S
from patchsqi.outputs import FilePath, atomic_write
from patchsqi.wording import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Result(GradedRecording):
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
        return exports.seconds_frame(self)

    def plot(self, start: float | None = None, end: float | None = None) -> Figure:
        """A Matplotlib figure of each trace over its levels, between two times in seconds."""
        from patchsqi.report.figure import draw_figure

        return draw_figure(self, start, end)

    def write_seconds(self, path: FilePath) -> None:
        """CSV with a row for each second of each channel."""
        with atomic_write(path, self._inputs, text=True) as file:
            exports.write_seconds(self, file)

    def write_episodes(self, path: FilePath) -> None:
        """CSV with a row for each episode."""
        with atomic_write(path, self._inputs, text=True) as file:
            exports.write_episodes(self, file)

    def write_strips(self, path: FilePath, seconds: int = STRIP_S) -> None:
        """CSV with the best strip of the recording, then that of each hour."""
        with atomic_write(path, self._inputs, text=True) as file:
            exports.write_strips(self, seconds, file)

    def write_mask(self, path: FilePath, level: Level = Level.FAIR) -> None:
        """The mask as a NumPy file, without holding it in memory."""
        with atomic_write(path, self._inputs) as file:
            exports.write_mask(self, level, file)

    def write_annotations(self, path: FilePath) -> None:
        """WFDB noise annotations. `wfdb.rdann("night", "sqi")` reads the file `night.sqi`."""
        with atomic_write(path, self._inputs) as file:
            exports.write_annotations(self, file)

    def write_report(self, path: FilePath) -> None:
        """One self-contained HTML page. The recording is read again for its waveforms."""
        from patchsqi.report.page import report_html

        with atomic_write(path, self._inputs, text=True) as file:
            file.write(report_html(self))

    @property
    def _inputs(self) -> tuple[str, ...]:
        return self.recording.files if self.recording else ()

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "recording": self.recording and portable(self.recording)}

    def _repr_html_(self) -> str:
        from patchsqi.report.page import notebook_html

        return notebook_html(self)

    def __repr__(self) -> str:
        seconds, channels = self.rows.seconds.shape
        return f"<Result {self.verdict}: {seconds} s, {counted(channels, 'channel')}>"
