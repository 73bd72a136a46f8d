"""How soon and how cheaply a live session answers, on pseudo-terminals. Needs Linux.

python -m benchmarks.live [latency] [ward] [cost] [--events N] [--seconds S] [--patches N]
"""

import argparse
import json
import os
import select
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.timing import best_s
from device.capture import CaptureHeader, encode_arrival, encode_header
from device.protocols import Settings
from device.protocols.patch import FORMAT, FRAME_PAIRS, encode
from device.receiver import Arrival, ArrivalKind
from device.replay import open_dump
from device.simulated_ecg import simulated_counts
from device.simulated_link import PtyPort
from device.spans import Block
from stream.event_stream import EventStream

LATENCY_TARGET_MS, CPU_TARGET = 1, 0.02
WARD_LATENCY_TARGET_MS, WARD_CPU_TARGET = 5, 0.5
FRAME_S = FRAME_PAIRS / FORMAT.rate_hz
MONITOR = [sys.executable, "-m", "patchsqi", "monitor", "--json"]
# The least that any Python program can do: one line out for each read of the port.
ECHO = [
    sys.executable,
    "-c",
    "import os, sys\nport = os.open(sys.argv[1], os.O_RDWR)\nprint('{}', flush=True)\n"
    'while os.read(port, 4096): print(\'{"event": "second"}\', flush=True)',
]
QUIET_S, HUNG_S = 0.02, 30

Process = subprocess.Popen[bytes]


@contextmanager
def listening(command: list[str], ports: int = 1) -> Iterator[tuple[list[PtyPort], Process]]:
    """The command, once it has said of each port that it is open."""
    with ExitStack() as stack:
        ptys = [stack.enter_context(PtyPort()) for _ in range(ports)]
        words = [*command, *(pty.source for pty in ptys)]
        run = stack.enter_context(subprocess.Popen(words, stdout=subprocess.PIPE))
        stack.callback(run.kill)
        for _ in ptys:
            run.stdout.readline()
        yield ptys, run


def send(pty: PtyPort, data: bytes) -> None:
    while data:
        data = data[pty.write(data, 1) :]


def frames(seconds: float, seed: int = 0) -> Iterator[tuple[bytes, bool]]:
    """Each frame, and whether it is the last that a `second` event needs."""
    counts, monitor = simulated_counts(seconds, seed=seed), EventStream(FORMAT)
    for first in range(0, len(counts), FRAME_PAIRS):
        block = counts[first : first + FRAME_PAIRS]
        yield encode(block, first), bool(monitor.feed(Block(block)))


def used_s(run: Process) -> float:
    """The processor time of all its threads."""
    tasks = Path(f"/proc/{run.pid}/task").glob("*/schedstat")
    return sum(int(task.read_text().split()[0]) for task in tasks) / 1e9


def check(holds: bool, finding: str) -> bool:
    print("ok    " if holds else "MISSED", finding, flush=True)
    return bool(holds)


def waits_ms(command: list[str], pieces: list[tuple[bytes, bytes]]) -> np.ndarray:
    """From writing the second piece of each pair to reading the event that it completes."""
    waits = []
    with listening(command) as ([pty], run):
        for earlier, last in pieces:
            send(pty, earlier)
            time.sleep(QUIET_S)
            start = time.perf_counter()
            os.write(pty.descriptor, last)
            while b'"event": "second"' not in (line := run.stdout.readline()):
                assert line, "the monitor has ended"
            waits.append(time.perf_counter() - start)
    return np.array(waits) * 1000


def latency(args: argparse.Namespace) -> bool:
    """One patch, beside a program that does nothing."""
    pieces, earlier = [], b""
    for frame, completes in frames(args.events + 1):
        earlier += frame
        if completes:
            pieces.append((earlier[:-1], earlier[-1:]))
            earlier = b""
    ours, echo = waits_ms(MONITOR, pieces), waits_ms(ECHO, [(b"", last) for _, last in pieces])
    median, p99 = np.percentile(ours, [50, 99])
    return check(
        p99 < LATENCY_TARGET_MS,
        f"One patch, last byte to event: median {median:.2f} ms, p99 {p99:.2f} ms (target "
        f"{LATENCY_TARGET_MS}), first {ours[0]:.2f} ms; a bare echo's median is "
        f"{np.median(echo):.2f} ms and its p99 {np.percentile(echo, 99):.2f} ms",
    )


def ward(args: argparse.Namespace) -> bool:
    """Many patches in real time, each switched on at a random moment of the first second."""
    starts_s = np.random.default_rng(0).random(args.patches)
    plan = sorted(
        (start_s + number * FRAME_S, patch, frame, completes)
        for patch, start_s in enumerate(starts_s.tolist())
        for number, (frame, completes) in enumerate(frames(args.seconds, patch))
    )
    heard: list[tuple[float, bytes]] = []
    with listening(MONITOR, args.patches) as (ptys, run):
        sent_s: dict[str, list[float]] = {pty.source: [] for pty in ptys}

        def hear_until(due_s: float) -> None:
            while select.select([run.stdout], [], [], max(due_s - time.perf_counter(), 0))[0]:
                if not (text := run.stdout.read1()):
                    return
                heard.append((time.perf_counter(), text))

        start_s, before_s = time.perf_counter(), used_s(run)
        for due_s, patch, frame, completes in plan:
            hear_until(start_s + due_s)
            sent_s[ptys[patch].source] += [time.perf_counter()] * completes
            send(ptys[patch], frame)
        share = (used_s(run) - before_s) / args.seconds
        hear_until(time.perf_counter() + 0.5)
        run.terminate()
        hear_until(time.perf_counter() + HUNG_S)

    waits, seconds, missing, rest = [], 0, 0, b""
    for heard_s, text in heard:
        *lines, rest = (rest + text).split(b"\n")
        for event in map(json.loads, lines):
            sent = sent_s[event["source"]]
            if event["event"] == "second" and event["t"] < len(sent):
                waits.append(1000 * (heard_s - sent[event["t"]]))
            elif event["event"] == "summary":
                seconds, missing = seconds + event["seconds"], missing + event["missing_samples"]
    median, p99 = np.percentile(waits, [50, 99])
    title, whole = f"{args.patches} patches", args.patches * args.seconds
    findings = {
        f"{share:.1%} of a core (target {WARD_CPU_TARGET:.0%})": share < WARD_CPU_TARGET,
        f"{seconds} of {whole} seconds graded, {missing} samples lost": (
            (seconds, missing) == (whole, 0)
        ),
        f"last byte to event, median {median:.2f} ms, p99 {p99:.2f} ms "
        f"(target {WARD_LATENCY_TARGET_MS})": p99 < WARD_LATENCY_TARGET_MS,
    }
    return min(check(holds, f"{title}: {finding}") for finding, holds in findings.items())


def core_share(options: list[str], pieces: list[bytes], seconds: float) -> float:
    """The processor time of a session that is fed in real time, after its first tenth."""
    with listening([*MONITOR, *options]) as ([pty], run):
        start = time.monotonic()
        for number, piece in enumerate(pieces):
            if number == len(pieces) // 10:
                since, before = time.monotonic(), used_s(run)
            time.sleep(max(start + seconds * number / len(pieces) - time.monotonic(), 0))
            send(pty, piece)
        return (used_s(run) - before) / (time.monotonic() - since)


def decoding(folder: Path) -> None:
    counts = simulated_counts(3600)
    data, size = encode(counts), len(encode(counts[:FRAME_PAIRS]))
    arrivals = (
        Arrival(ArrivalKind.DATA, 0, data[at : at + size]) for at in range(0, len(data), size)
    )
    records = b"".join(map(encode_arrival, arrivals))
    (folder / "dump").write_bytes(data)
    (folder / "capture").write_bytes(encode_header(CaptureHeader("patch", Settings())) + records)
    [once] = best_s([counts.sum])
    for name in ("dump", "capture"):
        read = partial(lambda path: sum(1 for _ in open_dump(path).spans()), folder / name)
        [spent] = best_s([read])
        print(
            f"       Reading and decoding a {name}: {spent / counts.size * 1e9:.1f} ns a "
            f"sample, {spent / once:.1f} times a sum of the samples"
        )


def cost(args: argparse.Namespace) -> bool:
    """What one session takes of a core."""
    seconds, passed = args.seconds / 2, True
    patch = [frame for frame, _ in frames(seconds)]
    lines = [b"%d\r\n" % value for value in simulated_counts(seconds)[:, 0] // 4]
    with TemporaryDirectory() as folder:
        decoding(Path(folder))
        sessions = {
            "patch frames, recording": (["--record", f"{folder}/a.cap"], patch),
            "512 lines a second, one at a time": (["--protocol=lines", "--rate=512"], lines),
        }
        for name, (options, data) in sessions.items():
            share = core_share(options, data, seconds)
            finding = f"A session on {name}: {share:.2%} of a core (target {CPU_TARGET:.0%})"
            passed &= check(share < CPU_TARGET, finding)
    return passed


def main() -> int:
    parts = {part.__name__: part for part in (latency, ward, cost)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)} (default: all)")
    parser.add_argument("--events", type=int, default=600, help="to time for one patch")
    parser.add_argument("--seconds", type=int, default=24, help="that the ward runs")
    parser.add_argument("--patches", type=int, default=32, help="in the ward")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"there is no part {min(unknown)}")
    return sum(not parts[name](args) for name in args.parts or parts)


if __name__ == "__main__":
    sys.exit(main())
