"""The files that a firmware team gets: the source or a library, its header and an example."""

from firmware_model.port.c_source import FOLDER, HEADER, c_source
from firmware_model.port.layout import Configuration
from firmware_model.port.targets import Target
from firmware_model.port.toolchain import LIBRARY, Files, archive, assembly, link

EXAMPLE = "main.c"
QEMU_BOARD = ("qemu/board.c", "qemu/startup.c", "qemu/link.ld")


def build(configuration: Configuration, target: Target | None, hard_float: bool = False) -> Files:
    """Each file's name and contents. With no target, the source stands in for a library."""
    files = c_source(configuration).files
    if target:
        library = archive(assembly(files, target), target, hard_float)
        files = {LIBRARY: library, HEADER: files[HEADER]}
    return {
        **files,
        **{name: (FOLDER / name).read_bytes() for name in examples(configuration, target)},
    }


def examples(configuration: Configuration, target: Target | None) -> tuple[str, ...]:
    """The files that a team may go on to change. The board is for counts on a Cortex-M."""
    boots = configuration.front_end is None and (target is None or target.is_arm)
    return (EXAMPLE, *QEMU_BOARD) if boots else (EXAMPLE,)


def library_image(files: Files, target: Target) -> bytes:
    """The library linked on its own. It is one section, so one function brings in all."""
    return link({LIBRARY: files[LIBRARY]}, target, "patchsqi_init")
