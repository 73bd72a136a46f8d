"""The example, the header and the library, as a firmware project would compile and link them."""

import io
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from device.protocols import make_decoder
from device.simulated_ecg import simulated_counts
from device.spans import Block, Missing
from firmware_model.codes import MISSING_MARK
from firmware_model.port.comparison import run_on_host
from firmware_model.port.library import QEMU_BOARD, build
from firmware_model.port.targets import TARGETS
from firmware_model.port.toolchain import C_FLAGS, LIBRARY, link
from tests.firmware_model.port.conftest import built, configured

BOARD = {"board.c": Path(__file__).with_name("board.c").read_bytes()}
HARD_FLOAT = ["-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"]


def check_example(image, target):
    """The main loop stalls for 20 blocks. Its queue holds 4, so 16 are lost."""
    from firmware_model.port.emulator import Emulator

    counts, core = simulated_counts(6), Emulator(image, target)
    bench, adc, uart = core.allocate(1024), core.allocate(counts.nbytes), core.allocate(16_384)
    core.write(bench, np.array([len(counts), 1024, 640, 0, 0, 0], "<u4").tobytes())
    core.write(adc, counts.tobytes())
    assert core.call("run_example", bench, adc, uart) == 0
    words = np.frombuffer(core.read(bench, 1024), "<u4")
    sent, shown = words[4:6].tolist()

    decoder = make_decoder("patch")
    spans = [*decoder.feed(core.read(uart, sent)), *decoder.finish()]
    assert [span.samples for span in spans if isinstance(span, Missing)] == [512]
    received = np.concatenate([span.samples for span in spans if isinstance(span, Block)])
    assert np.array_equal(received, np.delete(counts, np.s_[1152:1664], axis=0))

    counts[1152:1664] = MISSING_MARK
    host = run_on_host(configured(), counts).seconds
    first, second = host["channel"].T
    expected = [host["t"], first["score"], second["hf_noise"], second["activity_cause"]]
    assert np.array_equal(words[6 : 6 + 4 * shown].reshape(-1, 4).T, expected)


def test_the_example_compiles_without_warnings_grades_and_frames(target):
    files = {name: data for name, data in built(target).items() if name not in QEMU_BOARD}
    check_example(link(files | BOARD, target, "run_example"), target)


def gcc(folder, target, *arguments):
    command = target.gcc.split()
    if not shutil.which(command[0]):
        pytest.skip(f"needs {command[0]}")
    for name, data in {**built(target), **BOARD}.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(data)
    flags = [*C_FLAGS, "-ffreestanding", "-nostdlib", "-Wl,--fatal-warnings", *arguments]
    done = subprocess.run(
        [*command, *flags, "main.c", LIBRARY, "-lgcc", "-o", "image.elf"],
        cwd=folder,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return (folder / "image.elf").read_bytes()


@pytest.mark.parametrize(
    ("name", "flags"), [("cortex-m4", []), ("cortex-m4", HARD_FLOAT), ("cortex-m0plus", [])]
)
def test_gcc_links_it_with_libgcc_alone_under_either_float_abi(tmp_path, name, flags):
    target = TARGETS[name]
    check_example(gcc(tmp_path, target, *flags, "-Wl,-e,run_example", "board.c"), target)


def test_the_example_links_before_a_board_is_written(tmp_path):
    from firmware_model.port.emulator import Emulator

    target = TARGETS["cortex-m4"]
    assert Emulator(gcc(tmp_path, target, "-Wl,-e,main"), target).call("main") == 0


def library_object(library):
    from elftools.elf.elffile import ELFFile

    return ELFFile(io.BytesIO(library[library.index(b"\x7fELF") :]))


def test_the_library_exports_its_header_and_needs_only_integer_routines(target):
    files = built(target)
    symbols = library_object(files[LIBRARY]).get_section_by_name(".symtab").iter_symbols()
    public = [symbol for symbol in symbols if symbol["st_info"]["bind"] != "STB_LOCAL"]
    needed = {symbol.name for symbol in public if symbol["st_shndx"] == "SHN_UNDEF"}
    exported = {symbol.name for symbol in public} - needed
    arm = "idiv idivmod uidiv uidivmod ldivmod uldivmod lmul llsl llsr lasr"
    others = "clzsi2 divdi3 udivdi3 moddi3 umoddi3"
    allowed = {f"__aeabi_{name}" for name in arm.split()} | {f"__{name}" for name in others.split()}
    assert needed <= allowed
    assert len(exported) == 9
    assert all(f" {name}(".encode() in files["patchsqi.h"] for name in exported)


def test_risc_v_can_be_marked_for_the_single_float_abi():
    target, float_abi_bits, single = TARGETS["rv32imc"], 0x6, 0x2
    soft = library_object(built(target)[LIBRARY])
    hard = library_object(build(configured(), target, hard_float=True)[LIBRARY])
    assert (soft["e_flags"] & float_abi_bits, hard["e_flags"] & float_abi_bits) == (0, single)
    assert soft.get_section_by_name(".text").data() == hard.get_section_by_name(".text").data()
