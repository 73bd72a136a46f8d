"""The firmware's budget, and its accumulators beside plain C at -O2, in emulated instructions.

    python -m benchmarks.firmware [DATA]

DATA is the folder of public recordings; without it only the simulated session runs.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from device.files import open_recording
from device.simulator.patch import simulated_recording
from firmware_model.port.costs import ACCUMULATORS, EPATCH, measure_targets
from firmware_model.port.emulator import Emulator
from firmware_model.port.layout import Counts, Records
from firmware_model.port.outcome import run_on_host
from firmware_model.port.patch import BLOCK_SAMPLES
from firmware_model.port.targets import TARGETS, Target
from firmware_model.port.toolchain import link
from patchsqi.cli.firmware.source import SESSION, SESSION_S, configuration_of, patch_counts
from stream.profile import load_profile

PLAIN_C = Path(__file__).with_name("plain_epatch.c")
PLAIN_CHANNEL_BYTES = 4 * (8 + 4 + 30 + 7)
RECORDS = ("mitdb/101", "mitdb/208", "nstdb/118e06")
BUDGET = {"instructions_per_sample": 200, "ram_bytes": 4096, "stack_bytes": 1024}
BUDGET |= {"flash_bytes": 32_768}


def plain_images(target: Target) -> dict[str, bytes]:
    """The plain C as Clang compiles it, and as GCC does where it is installed."""
    images = {"Clang": link({PLAIN_C.name: PLAIN_C.read_bytes()}, target, "plain_push")}
    command = target.gcc.split()
    if shutil.which(command[0]):
        with tempfile.TemporaryDirectory() as folder:
            image = Path(folder, "plain.elf")
            flags = ["-O2", "-ffreestanding", "-nostdlib", "-Wl,-e,plain_push"]
            subprocess.run([*command, *flags, PLAIN_C, "-lgcc", "-o", image], check=True)
            images["GCC"] = image.read_bytes()
    return images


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


def main(data: Path | None) -> int:
    profile = load_profile("epatch")
    configuration = configuration_of(profile, 2)
    unbroken = [episode for episode in SESSION if episode.fault != "lost"]
    recordings = {"simulated": simulated_recording(SESSION_S, unbroken)}
    recordings |= {name: open_recording(data / name) for name in RECORDS} if data else {}
    plain = {name: plain_images(target) for name, target in TARGETS.items()}
    misses = []
    print(f"{'':<28}{'all':>7}{'four':>7}{'three':>7}{'three/C':>9}{'four/C':>8}  plain C")
    for name, recording in recordings.items():
        counts = patch_counts(recording, profile, SESSION_S if name == "simulated" else 425)
        minute = run_on_host(configuration, counts).minutes["channel"][-1]
        for costs in measure_targets(configuration, [*TARGETS.values()], counts):
            theirs = {
                compiler: plain_cost(image, TARGETS[costs.target], counts, minute)
                for compiler, image in plain[costs.target].items()
            }
            three, four = costs.per_sample(EPATCH), costs.per_sample(ACCUMULATORS)
            best = min(theirs.values())
            print(
                f"{name:<14}{costs.target:<14}{costs.instructions_per_sample:7.1f}{four:7.1f}"
                f"{three:7.1f}{three / best:9.2f}{four / best:8.2f}  "
                + ", ".join(f"{cost:.1f} by {compiler}" for compiler, cost in theirs.items())
            )
            missed = ["equal to the host"] if costs.difference else []
            if costs.target == "cortex-m4":
                missed += [item for item, most in BUDGET.items() if getattr(costs, item) > most]
                missed += ["no slower than plain C"] if four > best else []
            misses += [f"Missed on {name}, {costs.target}: {item}" for item in missed]
    print("\n".join(misses) or "Every target is met.")
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]) if len(sys.argv) > 1 else None))
