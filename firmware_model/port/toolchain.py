"""The assembler, archiver, C compiler and linker. All four are Zig's, which pip can install."""

import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from firmware_model.port import PortError
from firmware_model.port.targets import Target

SOURCE, OBJECT, LIBRARY = "patchsqi.s", "patchsqi.o", "libpatchsqi.a"
C_FLAGS = ("-std=c99", "-O2", "-g0", "-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror")

Files = Mapping[str, bytes]


def archive(assembly: str, target: Target, hard_float: bool = False) -> bytes:
    """A static library of one object. The same assembly always gives the same bytes."""
    flags = [f"--target={target.triple}"]
    if not target.is_arm:  # its objects state a float ABI, even those without floating point
        flags += ["-march=rv32imfc", "-mabi=ilp32f"] if hard_float else ["-march=rv32imc"]
    # Not `zig cc`, which adds a note for Linux that makes GNU ld warn.
    code = _zig(["clang", *flags, "-c", SOURCE, "-o", OBJECT], {SOURCE: assembly.encode()}, OBJECT)
    return _zig(["ar", "rcsD", "--format=gnu", LIBRARY, OBJECT], {OBJECT: code}, LIBRARY)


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
