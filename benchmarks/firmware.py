"""Prints the tables of docs/firmware.md, in emulated instructions, and checks the budgets.

python -m benchmarks.firmware
"""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from device.simulated_ecg import simulated_recording
from firmware_model.codes import MISSING_MARK, RATE_HZ
from firmware_model.fields import Records
from firmware_model.port.comparison import run_on_host
from firmware_model.port.configuration import Configuration, Counts, FrontEnd
from firmware_model.port.costs import ACCUMULATORS, BLOCK_SAMPLES, LEARNED, Costs, measure_targets
from firmware_model.port.emulator import Emulator
from firmware_model.port.targets import C_TARGET, TARGET_NAMES, TARGETS, Target
from firmware_model.port.toolchain import link, link_like_a_project
from patchsqi.cli.firmware_input import (
    SESSION,
    SESSION_S,
    configuration_of,
    patch_counts,
    through_converter,
)
from stream.conditioning import patch_converter
from stream.profile import load_profile

M4 = "cortex-m4"
PLAIN_C = Path(__file__).with_name("plain_epatch.c")
PLAIN_CHANNEL_BYTES = 4 * (8 + 4 + 30 + 7)
RATES_HZ = (125, 128, 200, 250, 256, 500, 512, 1000)
ADS1292 = (-(2**23), 2**23 - 1), 0.0477
# The most that each may take on the Cortex-M4.
BUDGETS = {
    "epatch": {"instructions_per_sample": 35, "ram_bytes": 512, "flash_bytes": 6 * 1024},
    "patch": {"instructions_per_sample": 140, "ram_bytes": 4096, "stack_bytes": 1024}
    | {"flash_bytes": 48 * 1024},
}
CONVERTER_INSTRUCTIONS, CONVERTER_BYTES = 40, 512
C_TO_LIBRARY = 1.5

ROWS: dict[str, Callable[[Costs], str]] = {
    "Instructions a sample, a channel": lambda costs: f"{costs.instructions_per_sample:.0f}",
    "Worst call, instructions": lambda costs: f"{round(costs.worst_call_instructions, -3):,}",
    "RAM, bytes": lambda costs: f"{costs.ram_bytes:,}",
    "Stack, bytes": lambda costs: f"{costs.stack_bytes:,}",
    "Flash, bytes": lambda costs: f"{costs.flash_bytes:,}",
}
PARTS: dict[str, Callable[[Costs], str]] = {
    "of which the papers' accumulators": lambda costs: f"{costs.per_sample(ACCUMULATORS):.0f}",
    "of which the learned grader": lambda costs: f"{costs.per_sample(LEARNED):.0f}",
    "Share of a core at 64 MHz": lambda costs: f"{costs.core_share(64e6):.2%}",
}


def configured(method: str, rate_hz: int | None = None, profile: str = "epatch") -> Configuration:
    """Two channels. With a rate, they come from a 24-bit converter."""
    loaded = load_profile(profile)
    design = rate_hz and patch_converter(rate_hz, *ADS1292, loaded)
    front_end = FrontEnd(rate_hz, *ADS1292, design) if rate_hz and design else None
    return configuration_of(loaded, 2, method, front_end)


@cache
def session(with_gaps: bool = True) -> Counts:
    """That of `firmware profile`."""
    faults = [fault for fault in SESSION if with_gaps or fault.fault != "lost"]
    return patch_counts(simulated_recording(SESSION_S, faults), load_profile("epatch"), SESSION_S)


def measured(configuration: Configuration, counts: Counts, *targets: str) -> dict[str, Costs]:
    """By target. A build that differs from the host ends the run."""
    samples = (
        through_converter(counts, configuration.front_end) if configuration.front_end else counts
    )
    found = {costs.target: costs for costs in measure_targets(configuration, targets, samples)}
    for costs in found.values():
        if costs.difference:
            raise SystemExit(f"{costs.target} differs from the host: {costs.difference}.")
    return found


def print_table(title: str, heads: Sequence[str], rows: Mapping[str, Sequence[str]]) -> None:
    """In Markdown."""
    print(f"{title}\n\n| | {' | '.join(heads)} |\n|---|{'--:|' * len(heads)}")
    print(*(f"| {label} | {' | '.join(cells)} |" for label, cells in rows.items()), "", sep="\n")


def builds_and_targets() -> Iterator[str]:
    """Prints two tables, and yields the budgets that are missed."""
    targets = measured(configured("patch"), session(), *TARGET_NAMES)
    builds = {
        name: measured(configured(name), session(), M4)[M4] for name in ("epatch", "activity")
    }
    builds["patch"] = targets[M4]
    first, *others = ROWS.items()
    for title, columns, rows in (
        ("The three builds", builds, ROWS),
        ("The targets", targets, dict([first, *PARTS.items(), *others])),
    ):
        cells = {label: [*map(cell, columns.values())] for label, cell in rows.items()}
        print_table(title, [f"`{name}`" for name in columns], cells)
    for name, budget in BUDGETS.items():
        yield from (f"{name}: {k}" for k, most in budget.items() if getattr(builds[name], k) > most)
    if (
        targets[C_TARGET].instructions_per_sample
        > C_TO_LIBRARY * targets[M4].instructions_per_sample
    ):
        yield "the C source beside the library"


def inputs() -> None:
    """What the signal, the profile and a converter do to the full build's cost."""
    noise = np.random.default_rng(0).integers(0, 4096, (62 * RATE_HZ, 2), np.uint16)
    holes = np.where(np.arange(len(noise))[:, None] % 4, noise, np.uint16(MISSING_MARK))
    cases = {
        "Profile `generic`": (configured("patch", None, "generic"), session()),
        "And 24 bits at 250 Hz": (configured("patch", 250, "generic"), session()),
        "Full-scale noise": (configured("patch"), noise),
        "Noise, every fourth sample lost": (configured("patch"), holes),
    }
    costs = [measured(*case, M4)[M4] for case in cases.values()]
    print_table("By input", [*cases], {k: [*map(cell, costs)] for k, cell in ROWS.items()})


def converters() -> Iterator[str]:
    """`activity` takes a converter just as `patch` does, and is quicker to build."""
    counts = session()[: 60 * RATE_HZ]
    without, *costs = (
        measured(configured("activity", rate, "generic"), counts, M4)[M4]
        for rate in (None, *RATES_HZ)
    )
    work = [c.instructions_per_sample - without.instructions_per_sample for c in costs]
    ram = [c.ram_bytes - without.ram_bytes for c in costs]
    rows = {
        "Instructions a 512 Hz sample": [f"{added:.0f}" for added in work],
        "RAM, bytes": [f"{added:,}" for added in ram],
        "Flash, bytes": [f"{c.flash_bytes - without.flash_bytes:,}" for c in costs],
    }
    print_table("What a converter adds", [f"{rate} Hz" for rate in RATES_HZ], rows)
    for rate, instructions, size in zip(RATES_HZ, work, ram, strict=True):
        if instructions > CONVERTER_INSTRUCTIONS or size > CONVERTER_BYTES:
            yield f"a converter at {rate} Hz"


def plain_cost(image: bytes, target: Target, counts: Counts, minute: Records) -> float:
    """Instructions a sample. It must first agree with `minute`, our report of the last minute."""
    core = Emulator(image, target)
    state, samples = core.allocate(2 * PLAIN_CHANNEL_BYTES), core.allocate(counts.nbytes)
    core.write(state, bytes(2 * PLAIN_CHANNEL_BYTES))
    core.write(samples, counts.tobytes())
    for start in range(0, len(counts), BLOCK_SAMPLES):
        core.call("plain_push", state, samples + 4 * start, min(BLOCK_SAMPLES, len(counts) - start))
    theirs = np.frombuffer(core.read(state, 2 * PLAIN_CHANNEL_BYTES), "<u4").reshape(2, -1)
    ours = [minute[name] for name in ("saturated", "magnitude", "peaks", "twice_scale")]
    # The plain C gives a peak to the minute in which it is found, three samples after its centre.
    if (abs(theirs[:, :4].astype(int) - np.transpose(ours)) > [0, 0, 1, 0]).any():
        raise SystemExit("The plain C does not compute the same features.")
    return core.instructions / counts.size


def beside_plain_c() -> Iterator[str]:
    """Saadi's features, written a sample at a time and built by the better of two compilers."""
    configuration, counts = configured("epatch"), session(with_gaps=False)
    minute = run_on_host(configuration, counts).minutes["channel"][-1]
    files, theirs = {PLAIN_C.name: PLAIN_C.read_bytes()}, {}
    for name, target in TARGETS.items():
        images = (
            link(files, target, "plain_push"),
            link_like_a_project(files, target, "plain_push")[0],
        )
        theirs[name] = min(plain_cost(image, target, counts, minute) for image in images)
    ours = {
        k: c.instructions_per_sample for k, c in measured(configuration, counts, *TARGETS).items()
    }
    rows = {"Plain C at `-O2`": theirs, "`--method epatch`": ours}
    cells = {label: [f"{cost:.1f}" for cost in row.values()] for label, row in rows.items()}
    print_table("Beside plain C", [f"`{name}`" for name in TARGETS], cells)
    if ours[M4] > theirs[M4]:
        yield "no slower than plain C"


def main() -> int:
    """A missed budget gives the status 1."""
    misses = [*builds_and_targets(), *converters(), *beside_plain_c()]
    inputs()
    print("\n".join(f"Missed: {miss}" for miss in misses) or "Every budget is met.")
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
