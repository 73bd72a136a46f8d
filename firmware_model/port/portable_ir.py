"""The kernels' LLVM IR before any optimiser has tuned it for this computer.

Numba reads its options once, on import, so the IR comes from a process of its own. That takes
longer than all the rest of a build, and the result is kept in the user's cache folder.
"""

import hashlib
import os
import subprocess
import sys
import zlib
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from firmware_model.compiler import sources_digest
from firmware_model.port import PortError

KERNELS = Path(__file__).parent.parent
UNTUNED = {"NUMBA_OPT": "0", "NUMBA_LOOP_VECTORIZE": "0", "NUMBA_SLP_VECTORIZE": "0"}
PRINT_IR = "from firmware_model.port.interface import main; main()"


def portable_ir() -> str:
    path = cache_file()
    with suppress(OSError, zlib.error):
        return zlib.decompress(path.read_bytes()).decode()
    text = _generate()
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(zlib.compress(text))  # its checksum tells a reader of half a file
    return text.decode()


def _source_digest() -> str:
    """Changes with the kernels, with their C interface and with the compiler."""
    digest = hashlib.sha256(f"{version('numba')} {version('llvmlite')} {sys.version}".encode())
    digest.update(sources_digest().encode())
    for name in ("interface", "layout"):
        digest.update((KERNELS / "port" / f"{name}.py").read_bytes())
    return digest.hexdigest()[:16]


def cache_file() -> Path:
    root = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    folder = os.path.expanduser(root)  # noqa: PTH111 (Path's own fails where there is no home)
    return Path(folder, "patchsqi", f"kernels-{_source_digest()}.ll.z")


def _generate() -> bytes:
    # The user's own Numba options, such as bounds checks, must not reach the firmware.
    environment = {name: text for name, text in os.environ.items() if not name.startswith("NUMBA_")}
    done = subprocess.run(
        [sys.executable, "-Xpatchsqi-firmware", "-c", PRINT_IR],  # intrinsics.py reads the option
        cwd=KERNELS.parent,
        env=environment | UNTUNED,
        stdin=subprocess.DEVNULL,
        capture_output=True,
    )
    if done.returncode:
        reason = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise PortError(f"Numba could not compile the kernels ({reason}); reinstall patchsqi.")
    return done.stdout
