"""Seeded damage to a file of every kind that is read.

python -m benchmarks.fuzz_files [--files N] [--seed S] [NAME ...]

`grade` may refuse with one of our own errors, in one line. Any other error fails, as do a
warning, a summary that is no JSON, and a file that takes too long or too much memory.
"""

import argparse
import faulthandler
import json
import re
import resource
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path
from random import Random

import patchsqi
from tests.device.files.writers import FRAME, SECONDS, WRITERS, wfdb_record

MOST_S, HANG_S = 5, 120
MOST_GROWTH_KB = 1 << 20
HEAD_BYTES = 1200
NUMBERS = [b"", b"0", b"-1", b"1e308", b"1e-308", b"nan", b"inf", b"99999999", b"9" * 40, b"0.001"]
MARKS = [*(bytes([mark]) for mark in b'\0\xff\n\r\t ,;:.-"[]{}()!#x/~+'), b"null", b"\xff\x7f"]


def segments(path: Path) -> None:
    wfdb_record(path.with_stem("part"))
    path.write_text("joined/3 2 250 11000 9:15:00 14/03/2025\npart 5000\n~ 1000\npart 5000\n")


def rare_formats(path: Path) -> None:
    lines = [f"rare.dat {storage}x2:1+3 200(1)/mV 10 0 0 0 0 II" for storage in (8, 310, 311)]
    path.write_text("\n".join(["rare 3 125 900", *lines]))
    path.with_suffix(".dat").write_bytes(Random(0).randbytes(20_000))


def logger_text(path: Path) -> None:
    header = '# {"fs": 250, "columns": ["seq", "t", "ecg", "lead off"]}\nDate: 4 Mar 2025 9:15\n'
    rows = zip(SECONDS, FRAME["ecg (uV)"], strict=True)
    lines = (f"{n % 256};{t:.3f};ecg:{x};{int(t > 15)}\n" for n, (t, x) in enumerate(rows))
    path.write_text(header + "".join(lines))


KINDS = WRITERS | {"joined.hea": segments, "rare.hea": rare_formats, "logger.txt": logger_text}


def damaged(stored: bytes, random: Random) -> bytes:
    """A few edits, most of them near the start, where the headers are."""
    changed = bytearray(stored)
    for _ in range(random.choice([1, 1, 2, 4, 12])):
        at = random.randrange(min(len(changed), random.choice([HEAD_BYTES] * 2 + [1 << 30])) + 1)
        number = re.compile(rb"[\d.]+").search(changed, at)
        match random.randrange(8):
            case 0 | 1 if number:
                new = random.choice(NUMBERS)
                changed[slice(*number.span())] = random.choice([new, new.ljust(len(number[0]))])
            case 2:
                changed[at:at] = random.choice(MARKS) * random.choice([1, 1, 3, 3000])
            case 3:
                del changed[at : at + random.choice([1, 20, 1 << 30])]
            case 4:
                changed[at:at] = changed[at : at + random.choice([9, 300, 9000])]
            case _:
                new = random.choice([*MARKS, random.randbytes(1), random.randbytes(4)])
                changed[at : at + len(new)] = new
    return bytes(changed)


def outcome(path: Path) -> str:
    try:
        json.dumps(patchsqi.grade(path).to_dict(), allow_nan=False)
    except patchsqi.PatchsqiError as error:
        assert "\n" not in str(error), f"more than a line: {error}"
        return "refused"
    return "read"


def peak_kb() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def fuzz(path: Path, files: int, seed: int) -> Counter[str]:
    KINDS[path.name](path)
    assert outcome(path) == "read"  # which also compiles whatever it needs
    stored, outcomes = path.read_bytes(), Counter[str]()
    for number in range(seed, seed + files):
        path.write_bytes(damaged(stored, Random(f"{path.name} {number}")))
        faulthandler.dump_traceback_later(HANG_S, exit=True)
        began_s, before_kb = time.process_time(), peak_kb()
        try:
            with warnings.catch_warnings(action="error"):
                outcomes[outcome(path)] += 1
            assert time.process_time() - began_s < MOST_S, "too slow"
            assert peak_kb() - before_kb < MOST_GROWTH_KB, "too much memory"
        except Exception:
            outcomes["failed"] += 1
            print(f"--seed {number} --files 1 {path.name}\n{traceback.format_exc(-2)}")
    return outcomes


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(KINDS))
    parser.add_argument("--files", type=int, default=100, help="of each kind")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    failed = 0
    for name in args.names or KINDS:
        with tempfile.TemporaryDirectory() as folder:
            outcomes = fuzz(Path(folder, name), args.files, args.seed)
        print(f"{name:16}", *(f"{outcomes[key]:6} {key}" for key in ("read", "refused", "failed")))
        failed += outcomes["failed"]
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
