"""The work of `patchsqi grade`: grade each recording, write its files, print what was found."""

import argparse
import sys
from collections import Counter
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from shutil import get_terminal_size

from device.errors import InputError
from device.files import ReadOptions
from device.spans import Recording, spooled
from firmware_model.codes import Cause
from patchsqi.api import grade_recording
from patchsqi.cli.shutdown import before_sigterm
from patchsqi.cohort import (
    Failure,
    Grading,
    empty_folder_message,
    expand_folders,
    is_folder,
    run_in_order,
    with_source,
)
from patchsqi.findings.intervals import STRIP_S, strip_length
from patchsqi.outputs import (
    Plan,
    check_outputs,
    check_plans,
    plan_outputs,
    remove_partial_files,
)
from patchsqi.terminal import (
    ProgressBar,
    fit_to_width,
    print_json,
    warn,
    widest,
)
from patchsqi.wording import counted, format_summary, percent
from stream.events import Summary
from stream.messages import CAUSE_WORDS, duration
from stream.profile import load_profile

# The cohort table: the widths of the name and of all else, and each other column's format.
MIN_NAME_WIDTH = 22
OTHER_WIDTH = 58
HEADINGS = {
    "Verdict": "<7",
    "Bayes": "<5",
    "Length": ">12",
    "Worn": ">4",
    "Usable": ">6",
    "Rate": ">4",
    "Most time lost to": "",
}


def grade_paths(args: argparse.Namespace, options: ReadOptions, outputs: Plan) -> int:
    """Grade every recording that the arguments name. Returns the exit status."""
    strip_s = strip_length(args.strip_length or STRIP_S)
    grading = Grading(options, args.method, load_profile(args.profile) if args.profile else None)
    sources = expand_folders(args.paths, warn)
    if len(sources) == 1 and is_folder(sources[0]):
        raise InputError(empty_folder_message(sources[0]))
    plans = plan_outputs(outputs, sources)
    check_plans(plans, sources, grading.open)
    if args.profile and Path(args.profile).is_file():
        check_outputs([path for plan in plans for path in plan.values()], [args.profile])
    jobs = [Job(*pair, grading, strip_s) for pair in zip(sources, plans, strict=True)]
    if len(args.paths) == 1 and not is_folder(args.paths[0]) and not args.scheduler:
        _grade_one(jobs[0], args.json)
        return 0
    return _grade_several(jobs, args)


@dataclass(frozen=True)
class Job:
    """One recording and the files to write for it. Only the summary comes back from a worker."""

    source: str
    plan: Plan
    grading: Grading
    strip_s: int

    def __call__(self) -> Summary:
        return self.run(self.grading.open(self.source))

    def run(self, recording: Recording, bar: ProgressBar | None = None) -> Summary:
        """Grade an open recording, and write its files."""
        plan = {option: self.grading.locate(path) for option, path in self.plan.items()}
        check_outputs(plan.values(), recording.files)
        with spooled(recording) if "report" in plan else nullcontext(recording) as readable:
            result = grade_recording(readable, self.grading.method, self.grading.profile, bar)
            writers: dict[str, Callable[[str], None]] = {
                "seconds": result.write_seconds,
                "episodes": result.write_episodes,
                "strips": partial(result.write_strips, seconds=self.strip_s),
                "mask": result.write_mask,
                "annotations": result.write_annotations,
                "report": result.write_report,
            }
            for option, path in plan.items():
                if bar:
                    bar.busy(f"Writing the {option}")
                with before_sigterm(remove_partial_files):
                    writers[option](path)
        if "strips" in plan and result.best_strip(self.strip_s) is None:
            notice = (
                f"No strip of {self.strip_s} s fits in the time worn; "
                "give a shorter --strip-length."
            )
            return replace(result.summary, notices=(*result.summary.notices, notice))
        return result.summary


def _grade_one(job: Job, as_json: bool) -> None:
    try:
        recording = job.grading.open(job.source)
        with ProgressBar(recording.name, recording.samples) as bar:
            summary = job.run(recording, bar)
    except InputError as error:
        raise InputError(with_source(job.source, str(error))) from None
    for notice in summary.notices:
        warn(notice)
    if as_json:
        print_json(summary.to_dict())
    else:
        print(format_summary(summary))


def _grade_several(jobs: Sequence[Job], args: argparse.Namespace) -> int:
    sources = [job.source for job in jobs]
    width = get_terminal_size().columns if sys.stdout.isatty() else None
    table = CohortTable(sources, width, args.method)
    show = (lambda line: None) if args.json else partial(print, flush=True)
    status = 0
    with (
        ProgressBar(counted(len(jobs), "recording"), len(jobs)) as bar,
        closing(_outcomes(jobs, args, bar)) as outcomes,
    ):
        for number, (source, outcome) in enumerate(zip(sources, outcomes, strict=True)):
            bar.hide()
            if not number:
                show(table.heading())
            if isinstance(outcome, Failure):
                status = 1
                show(table.failed_row(source))
                warn(outcome.message)
                continue
            show(table.row(outcome))
            if args.json:
                print_json(outcome.to_dict())
            for notice in outcome.notices:
                warn(with_source(source, notice))
    show(f"\n{table.totals()}")
    return status


def _outcomes(
    jobs: Sequence[Job], args: argparse.Namespace, bar: ProgressBar
) -> Generator[Summary | Failure, None, None]:
    """Run the jobs on a cluster, in processes or here, as the arguments say."""
    sources = [job.source for job in jobs]
    processes = min(args.jobs or 1, len(jobs))
    if args.scheduler:
        from patchsqi.cli.executors import dask_cluster

        with dask_cluster(args.scheduler) as executor:
            yield from run_in_order(sources, jobs, executor, bar)
    elif processes > 1:
        from patchsqi.cli.executors import run_in_processes

        yield from run_in_processes(sources, jobs, processes, args.method, bar)
    else:
        yield from run_in_order(sources, jobs, None, bar)


class CohortTable:
    """Makes the rows one at a time, so that each can be printed when its recording is done.

    Names are shortened only to fit a terminal of `width` columns. The Bayes class has a column only
    under its own method.
    """

    def __init__(
        self, sources: Sequence[str], width: int | None = None, method: str = "patch"
    ) -> None:
        self._bayes = method == "epatch"
        self._width = widest(["Recording", *sources])
        if width:
            self._width = min(self._width, max(width - OTHER_WIDTH, MIN_NAME_WIDTH))
        self._verdicts: Counter[str] = Counter()

    def heading(self) -> str:
        """The names of the columns. Usable is a share of the time worn; Rate is heart rate."""
        return self._line("Recording", *HEADINGS)

    def row(self, summary: Summary) -> str:
        """A graded recording's line."""
        self._verdicts[summary.verdict] += 1
        worn_channel_s = (summary.worn_seconds or summary.seconds) * len(summary.channels)
        return self._line(
            summary.source or "",
            summary.verdict,
            summary.epatch.verdict or "-",
            duration(summary.seconds),
            percent(summary.worn_seconds / max(summary.seconds, 1)),
            percent(sum(summary.usable_seconds) / max(worn_channel_s, 1)),
            f"{summary.heart_rate:.0f}" if summary.heart_rate else "-",
            _main_cause(summary),
        )

    def failed_row(self, source: str) -> str:
        """The line of a recording that could not be graded."""
        self._verdicts["failed"] += 1
        return self._line(source, "failed", *[""] * (len(HEADINGS) - 1))

    def totals(self) -> str:
        """How many rows there were of each verdict."""
        parts = [
            f"{self._verdicts[word]:,} {word}"
            for word in ("clean", "noisy", "failed")
            if self._verdicts[word]
        ]
        return f"{counted(self._verdicts.total(), 'recording')}: {', '.join(parts)}"

    def _line(self, name: str, *cells: str) -> str:
        line = (
            f"{cell:{layout}}"
            for cell, (heading, layout) in zip(cells, HEADINGS.items(), strict=True)
            if self._bayes or heading != "Bayes"
        )
        return f"{fit_to_width(name, self._width)}  {' '.join(line)}".rstrip()


def _main_cause(summary: Summary) -> str:
    """The last column. A pause is named too, however brief, so that noise cannot hide it."""
    causes = [Cause[cause.upper()] for cause in summary.advice]
    phrases = [CAUSE_WORDS[cause] for cause in causes[:1]]
    if Cause.NO_BEATS in causes[1:]:
        pause_s = max(summary.lost_seconds[str(Cause.NO_BEATS)])
        phrases.append(f"no heartbeat for {duration(pause_s)}")
    elif not summary.worn_seconds and Cause.NO_BEATS not in causes:
        phrases.append("no heartbeat seen")
    return "; ".join(phrases)
