"""One emulated core that runs an ELF image, counts its instructions and watches its stack.

Flash cannot be written and nothing is mapped around the stack or a buffer, so code that keeps a
mutable global or strays past its memory stops with an error.
"""

import ctypes
import io
from collections import Counter
from functools import cache
from typing import Any

import numba
import numpy as np
import unicorn
from elftools.elf.constants import P_FLAGS, SH_FLAGS
from elftools.elf.elffile import ELFFile
from numba import types
from unicorn import arm_const, riscv_const
from unicorn.unicorn_py3.unicorn import uclib

from firmware_model.port import PortError
from firmware_model.port.targets import Target

PAGE = 0x1000
RETURN_ADDRESS = 0x1000
STACK_BOTTOM, STACK_BYTES = 0x2000_0000, 0x4000
STACK_TOP = STACK_BOTTOM + STACK_BYTES
PAINT = b"\xa5"
MAX_CODE_BYTES = 0x4_0000

# What the block hook keeps. `code` is the image's instructions, and `runs` a count for each.
METER = np.dtype(
    [
        ("total", "u8"),
        ("code_start", "u8"),
        ("is_arm", "u4"),
        ("sp_register", "i4"),
        ("sp", "u4"),
        ("lowest_sp", "u4"),
        ("runs", "u8", MAX_CODE_BYTES // 2),
        ("code", "u2", MAX_CODE_BYTES // 2),
    ],
    align=True,
)


@cache
def _block_hook() -> Any:
    """Machine code for Unicorn to call: a hook in Python would be a hundred times slower.

    It counts every instruction of a block, so one that an IT block skips counts too.
    """
    kind = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_size_t, ctypes.c_int, ctypes.c_size_t)
    read = ctypes.cast(uclib.uc_reg_read, kind)
    sp_offset = np.uintp(METER.fields["sp"][1])  # type: ignore[index]

    @numba.cfunc(types.void(types.uintp, types.uint64, types.uint32, types.voidptr))
    def on_block(engine: int, address: int, size: int, memory: Any) -> None:
        meters = numba.carray(memory, 1, METER)
        meter = meters[0]
        read(engine, meter.sp_register, meters.ctypes.data + sp_offset)
        meter.lowest_sp = min(meter.lowest_sp, meter.sp)
        at = types.int64(address - meter.code_start) >> 1
        end = min(at + (size >> 1), len(meter.code))
        while 0 <= at < end:
            meter.runs[at] += 1
            meter.total += 1
            first = meter.code[at]
            at += 2 if (first >= 0xE800 if meter.is_arm else first & 3 == 3) else 1

    return on_block


class Emulator:
    """A core with `image` in its flash."""

    def __init__(self, image: bytes, target: Target) -> None:
        self.target = target
        self._elf = ELFFile(io.BytesIO(image))
        table: Any = self._elf.get_section_by_name(".symtab")
        self._symbols = {symbol.name: symbol.entry for symbol in table.iter_symbols()}
        self._free = STACK_TOP + PAGE
        self._start_core()
        self._load()
        self._attach_meter()

    def _start_core(self) -> None:
        constants: Any
        if self.target.is_arm:
            self.core = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
            constants, prefix, names = arm_const, "UC_ARM_REG_", "SP LR R0 R1 R2"
        else:
            self.core = unicorn.Uc(unicorn.UC_ARCH_RISCV, unicorn.UC_MODE_RISCV32)
            constants, prefix, names = riscv_const, "UC_RISCV_REG_", "SP RA A0 A1 A2"
        self.core.ctl_set_cpu_model(getattr(constants, self.target.emulated_cpu))
        self._sp, self._link, *self._arguments = (
            getattr(constants, prefix + name) for name in names.split()
        )

    def _load(self) -> None:
        pages = {RETURN_ADDRESS: unicorn.UC_PROT_EXEC}
        segments = list(self._elf.iter_segments("PT_LOAD"))
        for segment in segments:
            start, writable = segment["p_vaddr"], segment["p_flags"] & P_FLAGS.PF_W
            for page in range(start & -PAGE, start + segment["p_memsz"], PAGE):
                extra = unicorn.UC_PROT_WRITE if writable else unicorn.UC_PROT_EXEC
                pages[page] = pages.get(page, 0) | unicorn.UC_PROT_READ | extra
        for page, rights in pages.items():
            self.core.mem_map(page, PAGE, rights)
        for segment in segments:
            self.write(segment["p_vaddr"], segment.data())
        self.core.mem_map(STACK_BOTTOM, STACK_BYTES, unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE)
        self.write(STACK_BOTTOM, PAINT * STACK_BYTES)

    def _attach_meter(self) -> None:
        text: Any = self._elf.get_section_by_name(".text")
        code = np.frombuffer(text.data(), "<u2")
        self._meter = meter = np.zeros(1, METER)
        meter["code"][0, : len(code)] = code
        meter["code_start"], meter["is_arm"] = text["sh_addr"], self.target.is_arm
        meter["sp_register"], meter["lowest_sp"] = self._sp, STACK_TOP
        # The binding's own hook_add takes only Python functions. From 1 to 0 means everywhere.
        uclib.uc_hook_add(
            self.core._uch,
            ctypes.byref(ctypes.c_size_t()),
            unicorn.UC_HOOK_BLOCK,
            ctypes.c_void_p(_block_hook().address),
            ctypes.c_void_p(meter.ctypes.data),
            ctypes.c_uint64(1),
            ctypes.c_uint64(0),
        )

    def allocate(self, size: int) -> int:
        """The address of `size` bytes of painted RAM, which end where the mapped memory does."""
        mapped = (size + PAGE - 1) & -PAGE
        self.core.mem_map(self._free, mapped, unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE)
        self.write(self._free, PAINT * mapped)
        self._free += mapped + PAGE
        return self._free - PAGE - size

    def write(self, address: int, data: bytes) -> None:
        """Put bytes in memory."""
        self.core.mem_write(address, data)

    def read(self, address: int, size: int) -> bytes:
        """Copy bytes out of memory."""
        return bytes(self.core.mem_read(address, size))

    def call(self, function: str, *arguments: int) -> int:
        """Run a C function that takes up to three 32-bit arguments, and return its result."""
        for register, value in zip(self._arguments, arguments, strict=False):
            self.core.reg_write(register, value)
        self.core.reg_write(self._sp, STACK_TOP)
        self.core.reg_write(self._link, RETURN_ADDRESS | self.target.is_arm)
        try:
            self.core.emu_start(self._symbols[function]["st_value"], RETURN_ADDRESS)
        except unicorn.UcError as error:
            raise PortError(
                f"{function} crashed on {self.target.name} ({error}); do not use this build."
            ) from None
        return int(self.core.reg_read(self._arguments[0]))

    @property
    def instructions(self) -> int:
        """Executed so far."""
        return int(self._meter["total"][0])

    def instructions_by_function(self) -> Counter[str]:
        """Executed so far, by the name in the symbol table."""
        runs, first = self._meter["runs"][0], int(self._meter["code_start"][0])
        starts = {
            (symbol["st_value"] - first) // 2: name
            for name, symbol in self._symbols.items()
            if symbol["st_info"]["type"] == "STT_FUNC" and symbol["st_shndx"] != "SHN_UNDEF"
        }
        borders = sorted(starts)
        counts: Counter[str] = Counter()
        for start, count in zip(borders, np.add.reduceat(runs, borders).tolist(), strict=True):
            counts[starts[start]] += count
        return +counts

    @property
    def stack_bytes(self) -> int:
        """The deepest so far, by the stack pointer between blocks and by the paint inside them."""
        touched = len(self.read(STACK_BOTTOM, STACK_BYTES).lstrip(PAINT))
        return max(touched, STACK_TOP - int(self._meter["lowest_sp"][0]))

    @property
    def flash_bytes(self) -> int:
        """Code and constants."""
        return self._section_bytes(writable=False)

    @property
    def global_bytes(self) -> int:
        """Variables outside the stack."""
        return self._section_bytes(writable=True)

    def _section_bytes(self, writable: bool) -> int:
        wanted = SH_FLAGS.SHF_ALLOC | SH_FLAGS.SHF_WRITE * writable
        return sum(
            section["sh_size"]
            for section in self._elf.iter_sections()
            if section["sh_flags"] & (SH_FLAGS.SHF_ALLOC | SH_FLAGS.SHF_WRITE) == wanted
        )
