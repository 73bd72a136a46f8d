"""How soon and how cheaply a live session answers, on a pseudo-terminal. Needs Linux.

python -m benchmarks.live [--events N] [--seconds S]
"""

import argparse
import json
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.text import best_s
from device.arrivals import Arrival, Kind
from device.captures.layout import Header, encode_arrival, encode_header
from device.dump import open_dump
from device.protocols import Settings
from device.protocols.patch import FRAME_PAIRS, encode
from device.simulator.outlets import PtyOutlet
from device.simulator.patch import FORMAT, simulated_counts
from device.spans import Block
from stream.event_stream import EventStream

LATENCY_TARGET_MS = 5
CPU_TARGET = 0.02
MONITOR = [sys.executable, "-m", "patchsqi", "monitor", "--json"]
# The least that any Python program can do: one line out for each read of the port.
ECHO = [
    sys.executable,
    "-c",
    "import os, sys\nport = os.open(sys.argv[1], os.O_RDWR)\nprint('{}', flush=True)\n"
    'while os.read(port, 4096): print(\'{"event": "second"}\', flush=True)',
]
QUIET_S = 0.02


@contextmanager
def listening(command: list[str]) -> Iterator[tuple[PtyOutlet, subprocess.Popen[bytes]]]:
    with (
        PtyOutlet() as pty,
        subprocess.Popen([*command, pty.source], stdout=subprocess.PIPE) as run,
    ):
        try:
            run.stdout.readline()
            yield pty, run
        finally:
            run.kill()


def send(pty: PtyOutlet, data: bytes) -> None:
    while data:
        data = data[pty.write(data, 1) :]


def frames(seconds: float) -> Iterator[tuple[bytes, bool]]:
    """Each frame, and whether it is the last that a `second` event needs."""
    counts, monitor = simulated_counts(seconds), EventStream(FORMAT)
    for first in range(0, len(counts), FRAME_PAIRS):
        block = counts[first : first + FRAME_PAIRS]
        yield encode(block, first), bool(monitor.feed(Block(block)))


def latencies_ms(command: list[str], pieces: list[tuple[bytes, bytes]]) -> np.ndarray:
    """From writing the second piece of each pair to reading the event that it completes."""
    waits = []
    with listening(command) as (pty, run):
        for earlier, last in pieces:
            send(pty, earlier)
            time.sleep(QUIET_S)
            start = time.perf_counter()
            send(pty, last)
            while json.loads(run.stdout.readline())["event"] != "second":
                pass
            waits.append(time.perf_counter() - start)
    return np.array(waits) * 1000


def core_share(options: list[str], pieces: list[bytes], seconds: float) -> float:
    """The processor time of a session that is fed in real time, after its first tenth."""

    def used_s(pid: int) -> float:
        tasks = Path(f"/proc/{pid}/task").glob("*/schedstat")
        return sum(int(task.read_text().split()[0]) for task in tasks) / 1e9

    with listening([*MONITOR, *options]) as (pty, run):
        start = time.monotonic()
        for number, piece in enumerate(pieces):
            if number == len(pieces) // 10:
                since, before = time.monotonic(), used_s(run.pid)
            time.sleep(max(start + seconds * number / len(pieces) - time.monotonic(), 0))
            send(pty, piece)
        return (used_s(run.pid) - before) / (time.monotonic() - since)


def decoding(folder: Path) -> None:
    counts = simulated_counts(3600)
    data, size = encode(counts), len(encode(counts[:FRAME_PAIRS]))
    arrivals = (Arrival(Kind.DATA, 0, data[at : at + size]) for at in range(0, len(data), size))
    records = b"".join(map(encode_arrival, arrivals))
    (folder / "dump").write_bytes(data)
    (folder / "capture").write_bytes(encode_header(Header("patch", Settings())) + records)
    once = best_s(counts.sum)
    for name in ("dump", "capture"):
        spent = best_s(partial(lambda path: sum(1 for _ in open_dump(path).spans()), folder / name))
        print(
            f"Reading and decoding a {name}: {spent / counts.size * 1e9:.1f} ns a sample, "
            f"{spent / once:.1f} times a sum of the samples"
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--events", type=int, default=600, help="to time")
    parser.add_argument("--seconds", type=int, default=20, help="for each real-time session")
    args = parser.parse_args()

    pieces, earlier = [], b""
    for frame, completes in frames(args.events + 1):
        earlier += frame
        if completes:
            pieces.append((earlier[:-1], earlier[-1:]))
            earlier = b""
    ours = latencies_ms(MONITOR, pieces)
    floor = latencies_ms(ECHO, [(b"", last) for _, last in pieces])
    p99, floor_p99 = np.percentile(ours, 99), np.percentile(floor, 99)
    print(
        f"Last byte to event: median {np.median(ours):.2f} ms, p99 {p99:.2f} ms (target "
        f"{LATENCY_TARGET_MS}), first {ours[0]:.2f} ms; a bare echo's p99 is {floor_p99:.2f} ms"
    )

    with TemporaryDirectory() as folder:
        decoding(Path(folder))
        patch = [frame for frame, _ in frames(args.seconds)]
        lines = [b"%d\r\n" % value for value in simulated_counts(args.seconds)[:, 0] // 4]
        sessions = {
            "patch frames": ([], patch),
            "patch frames, recording": (["--record", f"{folder}/a.cap"], patch),
            "512 lines a second, one at a time": (["--protocol=lines", "--rate=512"], lines),
        }
        shares = []
        for name, (options, data) in sessions.items():
            shares.append(core_share(options, data, args.seconds))
            print(f"A session on {name}: {shares[-1]:.2%} of a core (target {CPU_TARGET:.0%})")
    return int(p99 >= LATENCY_TARGET_MS or max(shares) >= CPU_TARGET)


if __name__ == "__main__":
    sys.exit(main())
