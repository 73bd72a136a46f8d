"""Which files `patchsqi grade` writes for each recording, settled before any is graded."""

import os
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import takewhile
from pathlib import Path

from device.errors import PatchsqiError, UsageError
from device.spans import Recording
from patchsqi.exports.output_files import check_outputs

NAME = "{name}"
PACKING = re.compile(r"\.(gz|bz2|xz)$", re.IGNORECASE)

# The path for each output option, such as {"seconds": "night.csv"}.
Plan = Mapping[str, str]


def plan_outputs(templates: Plan, sources: Sequence[str]) -> list[Plan]:
    """One plan a source, with `{name}` filled in."""
    if not templates:
        return [{}] * len(sources)
    for option, template in templates.items():
        if len(sources) > 1 and NAME not in template:
            raise UsageError(
                f"--{option} writes one file for each of the {len(sources)} recordings; "
                f"put {NAME} in the file's name, as in --{option} '{NAME}{Path(template).suffix}'."
            )
    return [
        {option: template.replace(NAME, name) for option, template in templates.items()}
        for name in _distinct_names(sources)
    ]


def check_plans(
    plans: Sequence[Plan], inputs: Sequence[str], open_recording: Callable[[str], Recording]
) -> None:
    """Refuse outputs that cannot be written, or that would replace a file of any recording."""
    outputs = [path for plan in plans for path in plan.values()]
    protected = list(inputs)
    # Only opening a recording tells all its files, and only an existing file can be one of them.
    if any(Path(output).exists() for output in outputs):
        for path in map(Path, inputs):
            if str(path) != "-" and not (path.is_fifo() or path.is_char_device()):
                # A record with a damaged header still owns its signals and its beat labels.
                stem = path.parent / path.stem
                protected += [f"{stem}.hea", f"{stem}.dat"]
                if Path(f"{stem}.hea").exists():
                    protected.append(f"{stem}.atr")
                with suppress(PatchsqiError, OSError):
                    protected += open_recording(str(path)).files
    check_outputs(outputs, protected)


def _distinct_names(sources: Sequence[str]) -> list[str]:
    """File names without their endings; where those clash, with their folders, then endings."""
    paths = [Path(os.path.normpath(Path("stdin" if s == "-" else s).absolute())) for s in sources]
    levels = zip(*(path.parent.parts for path in paths), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    folders = ["".join(f"{part}_" for part in path.parent.parts[shared:]) for path in paths]
    stems = [Path(PACKING.sub("", path.name)).stem for path in paths]
    names = stems
    for tails in (stems, [path.name for path in paths]):
        uses = Counter(name.casefold() for name in names)
        names = [
            name if uses[name.casefold()] == 1 else folder + tail
            for name, folder, tail in zip(names, folders, tails, strict=True)
        ]
    return names
