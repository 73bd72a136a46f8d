"""The C compiler, assembler, archiver and linker. All four are Zig's, which pip can install."""

import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from firmware_model.port import PortError
from firmware_model.port.targets import Target

ASSEMBLY, OBJECT, LIBRARY, IMAGE = "patchsqi.s", "patchsqi.o", "libpatchsqi.a", "image.elf"
C_FLAGS = ("-std=c99", "-O2", "-ffreestanding", "-Wall", "-Wextra", "-Wpedantic", "-Werror")
# Only the loops that are marked hot are unrolled.
LIBRARY_FLAGS = ("-fno-unroll-loops", "-fomit-frame-pointer", "-fno-unwind-tables", "-fno-addrsig")
# Claims about floating point, enums and wchar_t, which could clash with a project's own, and a
# note for Linux that makes GNU ld warn about every object without one.
CLASHING_DIRECTIVES = re.compile(
    rb"^\t\.(eabi_attribute\t(18|20|21|23|26|36|38),|section\t.\.note\.GNU-stack).*", re.M
)
# Tag_ABI_VFP_args 3: no floating-point arguments, so either calling convention may link it.
ANY_FLOAT_ABI = b"\t.eabi_attribute 28, 3\n"

Files = Mapping[str, bytes]


def assembly(files: Files, target: Target) -> bytes:
    """Of the one C file among `files`, for a library that any project on the core can link."""
    spec: Any = find_spec("ziglang")
    headers = Path(spec.origin).parent / "lib" / "include"
    flags = [*target.clang_flags, *C_FLAGS, *LIBRARY_FLAGS, "-isystem", str(headers)]
    text = _zig(["clang", *flags, "-S", *_inputs(files), "-o", ASSEMBLY], files, ASSEMBLY)
    return CLASHING_DIRECTIVES.sub(b"", text) + ANY_FLOAT_ABI * target.is_arm


def archive(code: bytes, target: Target, hard_float: bool = False) -> bytes:
    """A static library of one object. The same assembly always gives the same bytes."""
    flags = [flag for flag in target.clang_flags if re.match("--target|-march|-mcpu", flag)]
    if hard_float and not target.is_arm:  # its objects state a float ABI, even those without floats
        flags += ["-march=rv32imfc", "-mabi=ilp32f"]
    # Not `zig cc`, which adds the note for Linux.
    done = _zig(["clang", *flags, "-c", ASSEMBLY, "-o", OBJECT], {ASSEMBLY: code}, OBJECT)
    return _zig(["ar", "rcsD", "--format=gnu", LIBRARY, OBJECT], {OBJECT: done}, LIBRARY)


def link(files: Files, target: Target, entry: str) -> bytes:
    """An ELF image of the C files and libraries in `files`, with the compiler's runtime alone."""
    command = ["cc", *target.zig_flags, *C_FLAGS, "-g0", *_link_flags(files, entry)]
    return _zig(command, files, IMAGE)


def link_like_a_project(files: Files, target: Target, entry: str) -> tuple[bytes, str]:
    """The same as a project would make it, and by which compiler: GCC, if that is installed."""
    gcc, *flags = target.gcc.split()
    if not shutil.which(gcc):
        return link(files, target, entry), "Clang"
    command = [gcc, *flags, *C_FLAGS, "-nostdlib", *_link_flags(files, entry), "-lgcc"]
    return _run(
        command, files, IMAGE, f"{gcc} failed ({{}}); take it off the PATH to use Clang."
    ), "GCC"


def _inputs(files: Files) -> list[str]:
    return [name for name in files if name.endswith((".c", ".a"))]


def _link_flags(files: Files, entry: str) -> list[str]:
    scripts = [f"-Wl,-T,{name}" for name in files if name.endswith(".ld")]
    return [f"-Wl,-e,{entry}", *scripts, *_inputs(files), "-o", IMAGE]


def _zig(arguments: Sequence[str], files: Files, product: str) -> bytes:
    advice = "check that its cache folder, which ZIG_GLOBAL_CACHE_DIR sets, can be written."
    command = [sys.executable, "-m", "ziglang", *arguments]
    return _run(command, files, product, f"Zig failed ({{}}); {advice}")


def _run(command: Sequence[str], files: Files, product: str, failure: str) -> bytes:
    with tempfile.TemporaryDirectory(prefix="patchsqi-") as folder:
        for name, data in files.items():
            Path(folder, name).parent.mkdir(exist_ok=True)
            Path(folder, name).write_bytes(data)
        done = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True)
        if done.returncode:
            reason = " ".join(done.stderr.decode(errors="replace").split())
            raise PortError(failure.format(reason[:300]))
        return Path(folder, product).read_bytes()
