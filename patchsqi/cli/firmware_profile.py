"""`patchsqi firmware profile`: what each target costs, as a table or as JSON."""

import argparse
from collections.abc import Callable, Sequence
from typing import Any

from firmware_model.port.costs import ACCUMULATORS, LEARNED, Costs, measure_targets
from firmware_model.port.targets import C_TARGET, TARGET_NAMES
from patchsqi.cli.firmware_input import FirmwareInput, read_input
from patchsqi.terminal import print_json, printable, warn
from patchsqi.wording import counted

CAVEAT = "These are emulated instruction counts, not cycles on silicon."


def run_profile(args: argparse.Namespace) -> int:
    """Measure each target. One that differs from the host gives the status 1."""
    source = read_input(args)
    targets = list(dict.fromkeys(args.target or TARGET_NAMES))
    measured = []
    for costs in measure_targets(source.configuration, targets, source.samples, args.block):
        measured.append(costs)
        if args.json:
            print_json(_as_json(costs, source, args))
    if not args.json:
        print("\n".join(map(printable, _as_text(measured, source, args))))
    for costs in measured:
        if costs.difference:
            warn(f"{costs.target} differs from the host ({costs.difference}); do not use it.")
    return 1 if any(costs.difference for costs in measured) else 0


def _as_json(costs: Costs, source: FirmwareInput, args: argparse.Namespace) -> dict[str, Any]:
    return {
        "target": costs.target,
        "compiler": costs.compiler,
        "method": args.method,
        "rate_hz": source.configuration.rate_hz,
        "bit_exact": costs.difference is None,
        "first_difference": costs.difference,
        "instructions_per_sample": costs.instructions_per_sample,
        "accumulator_instructions_per_sample": costs.per_sample(ACCUMULATORS),
        "kernels": costs.kernels,
        "worst_call_instructions": costs.worst_call_instructions,
        "ram_bytes": costs.ram_bytes,
        "stack_bytes": costs.stack_bytes,
        "flash_bytes": costs.flash_bytes,
        "clock_mhz": args.clock,
        "core_share": costs.core_share(args.clock * 1e6),
        "source": source.name,
        "seconds": source.seconds,
        "channels": costs.channels,
        "profile": source.configuration.profile,
        "block": args.block,
        "note": CAVEAT,
    }


def _as_text(
    measured: Sequence[Costs], source: FirmwareInput, args: argparse.Namespace
) -> list[str]:
    def row(label: str, cell: Callable[[Costs], str]) -> str:
        return f"{label:<34}" + "".join(f"{cell(costs):>15}" for costs in measured)

    def kernel_row(label: str, names: Sequence[str]) -> str:
        return row(f"  {label}", lambda costs: f"{costs.per_sample(names):.1f}")

    def group(label: str, names: Sequence[str]) -> list[str]:
        rows = [kernel_row(f"  {name}", [name]) for name in names if name in kernels]
        return [kernel_row(label, names), *rows] if rows else []

    kernels = dict.fromkeys(name for costs in measured for name in costs.kernels)
    clock_hz = args.clock * 1e6
    return [
        f"{source.name}: {source.seconds:,.0f} s, "
        f"{counted(source.configuration.channels, 'channel')} "
        f"at {source.configuration.rate_hz} Hz, "
        f"the method {args.method}, the profile {source.configuration.profile}, "
        f"blocks of {args.block}",
        "",
        row("", lambda costs: costs.target),
        row("Equals the host, bit for bit", lambda costs: "NO" if costs.difference else "yes"),
        row("Instructions a sample, a channel", lambda c: f"{c.instructions_per_sample:.1f}"),
        *group("the papers' accumulators", ACCUMULATORS),
        *group("the learned grader", LEARNED),
        *(kernel_row(name, [name]) for name in kernels if name not in ACCUMULATORS + LEARNED),
        row(f"Share of a core at {args.clock:g} MHz", lambda c: f"{c.core_share(clock_hz):.2%}"),
        row("Worst call, instructions", lambda costs: f"{costs.worst_call_instructions:,}"),
        row("RAM, bytes", lambda costs: f"{costs.ram_bytes:,}"),
        row("Stack, bytes", lambda costs: f"{costs.stack_bytes:,}"),
        row("Flash, bytes", lambda costs: f"{costs.flash_bytes:,}"),
        "",
        CAVEAT,
        "A sample is one of the kernels', at 512 Hz. The share takes one instruction a cycle.",
        *(
            f"{C_TARGET} is the C source, built for the Cortex-M4 by {costs.compiler} at plain -O2."
            for costs in measured
            if costs.target == C_TARGET
        ),
    ]
