"""`patchsqi firmware profile`."""

import argparse
from collections.abc import Callable, Sequence
from typing import Any

from firmware_model.codes import RATE_HZ
from firmware_model.port.costs import ACCUMULATORS, LEARNED, Costs, measure_targets
from firmware_model.port.targets import TARGETS
from patchsqi.cli.firmware.source import Source, announce_first_run, read_source
from patchsqi.wording.phrases import counted
from patchsqi.wording.terminal import print_json, printable, warn

CAVEAT = "These are emulated instruction counts, not cycles on silicon."


def run(args: argparse.Namespace) -> int:
    source = read_source(args)
    targets = [TARGETS[name] for name in dict.fromkeys(args.target or TARGETS)]
    announce_first_run()
    measured = []
    for costs in measure_targets(source.configuration, targets, source.counts, args.block):
        measured.append(costs)
        if args.json:
            print_json(_as_json(costs, source, args))
    if not args.json:
        print("\n".join(map(printable, _as_text(measured, source, args))))
    for costs in measured:
        if costs.difference:
            warn(f"{costs.target} differs from the host ({costs.difference}); do not use it.")
    return 1 if any(costs.difference for costs in measured) else 0


def _as_json(costs: Costs, source: Source, args: argparse.Namespace) -> dict[str, Any]:
    return {
        "target": costs.target,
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
        "seconds": len(source.counts) / RATE_HZ,
        "channels": costs.channels,
        "profile": source.configuration.profile,
        "block": args.block,
        "note": CAVEAT,
    }


def _as_text(measured: Sequence[Costs], source: Source, args: argparse.Namespace) -> list[str]:
    def row(label: str, cell: Callable[[Costs], str]) -> str:
        return f"{label:<34}" + "".join(f"{cell(costs):>15}" for costs in measured)

    def kernel_row(label: str, names: Sequence[str]) -> str:
        return row(f"  {label}", lambda costs: f"{costs.per_sample(names):.1f}")

    kernels = dict.fromkeys(name for costs in measured for name in costs.kernels)
    clock_hz = args.clock * 1e6
    return [
        f"{source.name}: {len(source.counts) / RATE_HZ:,.0f} s, "
        f"{counted(source.configuration.channels, 'channel')}, "
        f"the profile {source.configuration.profile}, blocks of {args.block}",
        "",
        row("", lambda costs: costs.target),
        row("Equals the host, bit for bit", lambda costs: "NO" if costs.difference else "yes"),
        row("Instructions a sample, a channel", lambda c: f"{c.instructions_per_sample:.1f}"),
        kernel_row("the papers' four accumulators", ACCUMULATORS),
        *(kernel_row(f"  {name}", [name]) for name in ACCUMULATORS),
        kernel_row("the learned grader", LEARNED),
        *(kernel_row(f"  {name}", [name]) for name in LEARNED),
        *(kernel_row(name, [name]) for name in kernels if name not in ACCUMULATORS + LEARNED),
        row(f"Share of a core at {args.clock:g} MHz", lambda c: f"{c.core_share(clock_hz):.2%}"),
        row("Worst call, instructions", lambda costs: f"{costs.worst_call_instructions:,}"),
        row("RAM, bytes", lambda costs: f"{costs.ram_bytes:,}"),
        row("Stack, bytes", lambda costs: f"{costs.stack_bytes:,}"),
        row("Flash, bytes", lambda costs: f"{costs.flash_bytes:,}"),
        "",
        CAVEAT,
        "The share of a core takes one instruction a cycle.",
    ]
