"""Runs the library on emulated cores: does it equal the host, and what does it cost?"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from firmware_model.codes import LEAD_OFF_MARK, MISSING_MARK, RATE_HZ
from firmware_model.fields import Records
from firmware_model.port.comparison import Outcome, first_difference, run_on_host, split_at_marks
from firmware_model.port.configuration import Configuration, Samples, minute_report, second_report
from firmware_model.port.emulator import Emulator
from firmware_model.port.library import build, c_source, library_image
from firmware_model.port.targets import TARGETS, Target
from firmware_model.port.toolchain import link_like_a_project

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

FUNCTION_FOR_MARK = {MISSING_MARK: "gap", LEAD_OFF_MARK: "lead_off"}
BLOCK_SAMPLES = 32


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


class EmulatedPatch:
    """A core that runs `image`, the linked library, called just as firmware would call it."""

    def __init__(self, image: bytes, target: Target, configuration: Configuration) -> None:
        channels = configuration.channels
        self.core, self.configuration = Emulator(image, target), configuration
        self.worst_call_instructions = 0
        self._layout = configuration.state
        self._reports = {"second": second_report(channels), "minute": minute_report(channels)}
        self._state = self.core.allocate(self._layout.itemsize)
        self._block_end = self.core.allocate(4 * RATE_HZ * channels) + 4 * RATE_HZ * channels
        self._report_at = {
            kind: self.core.allocate(r.itemsize) for kind, r in self._reports.items()
        }
        self.reset()

    def reset(self) -> None:
        """Begin a recording."""
        self._call("init")
        self._received = {kind: bytearray() for kind in self._reports}

    def feed(self, samples: Samples, block_samples: int = BLOCK_SAMPLES) -> None:
        """Push them in blocks. Where every channel holds a mark, report a gap or lead-off."""
        push = "push_raw" if self.configuration.front_end else "push"
        for mark, run in split_at_marks(samples):
            done = 0
            while done < len(run):
                if mark:
                    done += self._call(FUNCTION_FOR_MARK[mark], len(run) - done)
                else:
                    block = run[done : done + min(block_samples, RATE_HZ)]
                    self.core.write(self._block_end - block.nbytes, block.tobytes())
                    done += self._call(push, self._block_end - block.nbytes, len(block))
                self._collect()

    def finish(self) -> None:
        """End the recording."""
        self._call("finish")
        self._collect()

    def reports(self, kind: str) -> Records:
        """Every "second" or "minute" report so far."""
        return np.frombuffer(bytes(self._received[kind]), self._reports[kind])

    def outcome(self) -> Outcome:
        """What the run has left behind."""
        found = self.reports("second"), self.reports("minute"), self._call("class")
        if not self.configuration.method.has_grader:
            return Outcome(*found)
        state = self.state
        state["shared"]["flags"] = 0
        return Outcome(*found, self._call("verdict"), (state["shared"], state["channels"][0]))

    @property
    def state(self) -> Records:
        """A copy, as an array of one record."""
        data = self.core.read(self._state, self._layout.itemsize)
        return np.frombuffer(bytearray(data), self._layout)

    @state.setter
    def state(self, state: Records) -> None:
        self.core.write(self._state, state.tobytes())

    def _collect(self) -> None:
        for kind, address in self._report_at.items():
            while self._call(f"read_{kind}", address):
                self._received[kind] += self.core.read(address, self._reports[kind].itemsize)

    def _call(self, function: str, *arguments: int) -> int:
        before = self.core.instructions
        result = self.core.call(f"patchsqi_{function}", self._state, *arguments)
        spent = self.core.instructions - before
        self.worst_call_instructions = max(self.worst_call_instructions, spent)
        return result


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
        return target, *link_like_a_project(source.files, target, "patchsqi_init")

    counted = samples.size * RATE_HZ / configuration.rate_hz
    with ThreadPoolExecutor(
        1
    ) as background:  # on a first run, the host has its own compiling to do
        images = background.map(image_for, names)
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
