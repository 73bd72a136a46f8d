"""The assembler, archiver, C compiler and linker. All four are Zig's, which pip can install."""

import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from firmware_model.port import PortError
from firmware_model.port.targets import Target

LIBRARY = "libpatchsqi.a"
C_FLAGS = ("-std=c99", "-O2", "-g0", "-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror")

Files = Mapping[str, bytes]


def archive(assembly: str, flags: Sequence[str]) -> bytes:
    """A static library of one object. The same assembly always gives the same bytes."""
    sources = {"patchsqi.s": assembly.encode()}
    code = _zig(
        ["cc", *flags, "-g0", "-c", "patchsqi.s", "-o", "patchsqi.o"], sources, "patchsqi.o"
    )
    return _zig(
        ["ar", "rcsD", "--format=gnu", LIBRARY, "patchsqi.o"], {"patchsqi.o": code}, LIBRARY
    )


def link(files: Files, target: Target, entry: str) -> bytes:
    """An ELF image of the C files and libraries in `files`, with the compiler's runtime alone."""
    inputs = [name for name in files if not name.endswith(".h")]
    command = ["cc", *target.zig_flags, *C_FLAGS, f"-Wl,-e,{entry}", *inputs, "-o", "image.elf"]
    return _zig(command, files, "image.elf")


def _zig(arguments: Sequence[str], files: Files, product: str) -> bytes:
    with tempfile.TemporaryDirectory(prefix="patchsqi-") as folder:
        for name, data in files.items():
            Path(folder, name).write_bytes(data)
        done = subprocess.run(
            [sys.executable, "-m", "ziglang", *arguments],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
        )
        if done.returncode:
            reason = " ".join(done.stderr.decode(errors="replace").split())[:300]
            raise PortError(
                f"Zig failed ({reason}); check that its cache folder, which ZIG_GLOBAL_CACHE_DIR "
                "sets, can be written."
            )
        return Path(folder, product).read_bytes()
