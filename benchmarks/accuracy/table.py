"""Gathers the figures, and prints them as a Markdown table."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from benchmarks.accuracy.measures import Figure


class Table:
    """A row for each task's measure and a column for each grader, with a figure a fold."""

    def __init__(self, tasks: list[str], graders: list[str]) -> None:
        self._graders = graders
        self._rows = {task: defaultdict(lambda: defaultdict(list)) for task in tasks}

    def add(self, task: str, grader: str, figure: Figure) -> None:
        """Take one fold's figure."""
        self._rows[task][figure.measure][grader].append(figure)

    def lines(self, details: bool) -> Iterator[str]:
        """A cell is the mean over the folds that had cases. `details` adds each fold's own."""
        yield _line("Task", "Measure", *self._graders)
        yield "|---|---|" + "--:|" * len(self._graders)
        for task, rows in self._rows.items():
            title = f"`{task}`"
            for measure, cells in rows.items():
                if details or not next(iter(cells.values()))[0].detail:
                    texts = (_cell(cells.get(name, []), details) for name in self._graders)
                    yield _line(title, measure, *texts)
                    title = ""


def _line(*cells: str) -> str:
    return "|" + "".join(f" {cell} |" if cell else " |" for cell in cells)


def _cell(figures: list[Figure], details: bool) -> str:
    values = [figure.value for figure in figures if not np.isnan(figure.value)]
    if not values:
        return ""
    mean, *each = (format(value, figures[0].style) for value in (np.mean(values), *values))
    return f"{mean} ({' '.join(each)})" if details and len(each) > 1 else mean
