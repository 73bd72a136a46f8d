"""The microcontrollers. A new one with a known instruction set is one more line in TARGETS."""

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


_ALL = (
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
TARGETS = {target.name: target for target in _ALL}
C_TARGET = "c"  # the source itself. Its cost is measured on the Cortex-M4
TARGET_NAMES = (*TARGETS, C_TARGET)
