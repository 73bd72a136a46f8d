"""Runs the library on emulated cores: does it equal the host, and what does it cost?"""

from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from firmware_model.codes import RATE_HZ
from firmware_model.port.build import build, library_image
from firmware_model.port.layout import Configuration, Counts
from firmware_model.port.outcome import first_difference, run_on_host
from firmware_model.port.patch import BLOCK_SAMPLES, EmulatedPatch
from firmware_model.port.targets import Target

# The files whose work is reported under another name. The others are reported under their own.
REPORTED_AS = {
    "port": "buffering",
    "step": "buffering",
    "faults": "buffering",
    "bridging": "buffering",
    "minute": "scaled_mean",
    "grading": "network",
    "traits": "network",
    "beats": "beats_and_waves",
    "waves": "beats_and_waves",
}
# Saadi's three features, with the x that two of them read, and Firoozabadi's noise measures.
EPATCH = ("saturation", "centring", "scaled_mean", "peaks")
ACCUMULATORS = (*EPATCH, "activity")
LEARNED = ("bands", "beats_and_waves", "network")


@dataclass(frozen=True)
class Costs:
    """Instructions are emulated counts, not cycles. Those a sample are for one channel."""

    target: str
    channels: int
    difference: str | None
    instructions_per_sample: float
    kernels: dict[str, float]
    worst_call_instructions: int
    ram_bytes: int
    stack_bytes: int
    flash_bytes: int

    def per_sample(self, kernels: Sequence[str]) -> float:
        return sum(self.kernels.get(name, 0) for name in kernels)

    def core_share(self, clock_hz: float) -> float:
        """At one instruction a cycle."""
        return self.instructions_per_sample * self.channels * RATE_HZ / clock_hz


def measure_targets(
    configuration: Configuration,
    targets: Sequence[Target],
    counts: Counts,
    block_samples: int = BLOCK_SAMPLES,
) -> Iterator[Costs]:
    def image_for(target: Target) -> bytes:
        return library_image(build(configuration, target), target)

    with ThreadPoolExecutor(1) as beside:  # on a first run, the host has its own compiling to do
        images = beside.map(image_for, targets)
        host = run_on_host(configuration, counts)
        for target, image in zip(targets, images, strict=True):
            patch = EmulatedPatch(image, target, configuration.channels)
            patch.feed(counts, block_samples)
            patch.finish()
            yield costs_of(patch, counts.size, first_difference(host, patch.outcome()))


def costs_of(patch: EmulatedPatch, samples: int, difference: str | None) -> Costs:
    kernels: Counter[str] = Counter()
    for function, instructions in patch.core.instructions_by_function().items():
        kernels[_kernel_of(function)] += instructions
    return Costs(
        target=patch.core.target.name,
        channels=patch.channels,
        difference=difference,
        instructions_per_sample=patch.core.instructions / samples,
        kernels={name: instructions / samples for name, instructions in kernels.most_common()},
        worst_call_instructions=patch.worst_call_instructions,
        ram_bytes=patch.state.nbytes + patch.core.global_bytes,
        stack_bytes=patch.core.stack_bytes,
        flash_bytes=patch.core.flash_bytes,
    )


def _kernel_of(function: str) -> str:
    if function.startswith("patchsqi."):
        file, name = function.split(".")[1:3]
        if file == "dot_and_distance":
            return "network" if name == "dot" else "beats_and_waves"
        return REPORTED_AS.get(file, file)
    # Anything else is a C function of ours, or the compiler's runtime: a division, say.
    return "buffering" if function.startswith("patchsqi_") else "arithmetic"
