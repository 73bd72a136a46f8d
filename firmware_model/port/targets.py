"""What can be built: three methods for three cores.

A new core with a known instruction set is one more entry in TARGETS.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Target:
    """One core, as Clang, Zig's linker, Unicorn and GCC each name it."""

    name: str
    clang_flags: tuple[str, ...]
    zig_flags: tuple[str, ...]
    emulated_cpu: str
    gcc: str

    @property
    def is_arm(self) -> bool:
        """Otherwise it is a RISC-V."""
        return "ARM" in self.emulated_cpu


_TARGETS = (
    Target(
        "cortex-m4",
        (
            "--target=thumbv7em-none-eabi",
            "-mcpu=cortex-m4",
            "-mfloat-abi=soft",
            "-munaligned-access",
        ),
        ("--target=thumb-freestanding-eabi", "-mcpu=cortex_m4"),
        "UC_CPU_ARM_CORTEX_M4",
        "arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb",
    ),
    Target(
        "cortex-m0plus",
        ("--target=thumbv6m-none-eabi", "-mcpu=cortex-m0plus", "-mfloat-abi=soft"),
        ("--target=thumb-freestanding-eabi", "-mcpu=cortex_m0plus"),
        "UC_CPU_ARM_CORTEX_M0",
        "arm-none-eabi-gcc -mcpu=cortex-m0plus -mthumb",
    ),
    Target(
        "rv32imc",
        ("--target=riscv32-none-elf", "-march=rv32imc", "-mabi=ilp32", "-msmall-data-limit=0"),
        ("--target=riscv32-freestanding", "-mcpu=generic_rv32+m+c"),
        "UC_CPU_RISCV32_SIFIVE_E31",
        "riscv64-unknown-elf-gcc -march=rv32imc -mabi=ilp32",
    ),
)
TARGETS = {target.name: target for target in _TARGETS}
C_TARGET = "c"  # the source itself. Its cost is measured on the Cortex-M4
TARGET_NAMES = (*TARGETS, C_TARGET)


@dataclass(frozen=True)
class Method:
    """One of the three builds. Each is a module of kernels with the same few names.

    `close` names its kernel to call when enough samples have gathered, and `piece` the constant
    that says how many that is.
    """

    name: str
    module: str
    close: str = "close_second"
    piece: str = "RATE_HZ"
    has_seconds: bool = True

    @property
    def has_grader(self) -> bool:
        """Whether it has the learned grader, and with it wear, heart rate and the verdict."""
        return self.name == "patch"


_METHODS = (
    Method("patch", "firmware_model.step"),
    Method("activity", "firmware_model.measures"),
    Method("epatch", "firmware_model.epatch_step", "close_piece", "PIECE", has_seconds=False),
)
METHODS = {method.name: method for method in _METHODS}
