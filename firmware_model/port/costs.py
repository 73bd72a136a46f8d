"""Runs the library on emulated cores: does it equal the host, and what does it cost?"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from firmware_model.codes import RATE_HZ
from firmware_model.port.build import build, library_image
from firmware_model.port.c_source import c_source
from firmware_model.port.layout import Configuration, Samples
from firmware_model.port.outcome import first_difference, run_on_host
from firmware_model.port.patch import BLOCK_SAMPLES, EmulatedPatch
from firmware_model.port.targets import TARGETS, Target
from firmware_model.port.toolchain import link_plainly

# A module's work is reported under its own name, unless that or its folder's is here.
REPORTED_AS = {
    **dict.fromkeys(("step", "epatch_step", "measures"), "buffering"),
    **dict.fromkeys(("minute", "bayes"), "scaled_mean"),
    "bands": "bands",
    **dict.fromkeys(("beats", "waves", "shapes"), "beats_and_waves"),
    "recording": "wear_rate_and_verdict",
    "filters": "centring",
    "learned": "network",
}
# Saadi's three features, with the x that two of them read, and Firoozabadi's noise measures.
EPATCH = ("saturation", "centring", "scaled_mean", "peaks")
ACCUMULATORS = (*EPATCH, "activity")
LEARNED = ("bands", "beats_and_waves", "network")


@dataclass(frozen=True)
class Costs:
    """Instructions are emulated counts, not cycles. A sample is one channel's, at 512 Hz."""

    target: str
    compiler: str
    channels: int
    difference: str | None
    instructions_per_sample: float
    kernels: dict[str, float]
    worst_call_instructions: int
    ram_bytes: int
    stack_bytes: int
    flash_bytes: int

    def per_sample(self, kernels: Sequence[str]) -> float:
        """The instructions of these kernels together."""
        return sum(self.kernels.get(name, 0) for name in kernels)

    def core_share(self, clock_hz: float) -> float:
        """At one instruction a cycle."""
        return self.instructions_per_sample * self.channels * RATE_HZ / clock_hz


def measure_targets(
    configuration: Configuration,
    names: Sequence[str],
    samples: Samples,
    block_samples: int = BLOCK_SAMPLES,
) -> Iterator[Costs]:
    """Each target's library; for the C source, a plain build of it for the Cortex-M4."""
    source = c_source(configuration)

    def image_for(name: str) -> tuple[Target, bytes, str]:
        if target := TARGETS.get(name):
            return target, library_image(build(configuration, target), target), "Clang"
        target = TARGETS["cortex-m4"]
        return target, *link_plainly(source.files, target, "patchsqi_init")

    counted = samples.size * RATE_HZ / configuration.rate_hz
    with ThreadPoolExecutor(1) as beside:  # on a first run, the host has its own compiling to do
        images = beside.map(image_for, names)
        host = run_on_host(configuration, samples)
        for name, (target, image, compiler) in zip(names, images, strict=True):
            patch = EmulatedPatch(image, target, configuration)
            patch.feed(samples, block_samples)
            patch.finish()
            difference, core = first_difference(host, patch.outcome()), patch.core
            kernels: Counter[str] = Counter()
            for function, instructions in core.instructions_by_function().items():
                kernels[_kernel_of(function, source.origins)] += instructions
            yield Costs(
                target=name,
                compiler=compiler,
                channels=configuration.channels,
                difference=difference,
                instructions_per_sample=core.instructions / counted,
                kernels={kernel: spent / counted for kernel, spent in kernels.most_common()},
                worst_call_instructions=patch.worst_call_instructions,
                ram_bytes=configuration.state.itemsize + core.global_bytes,
                stack_bytes=core.stack_bytes,
                flash_bytes=core.flash_bytes,
            )


def _kernel_of(function: str, origins: Mapping[str, str]) -> str:
    module = origins.get(function.partition(".")[0])  # a compiler may add ".constprop.0"
    if module is None:  # the header's functions, or the compiler's runtime: a division, say
        return "arithmetic" if function.startswith(("__", "compiler_rt")) else "buffering"
    parts = module.split(".")[1:]
    if parts[0] == "conditioning":
        return parts[0]
    return next((REPORTED_AS[part] for part in parts[::-1] if part in REPORTED_AS), parts[-1])
