"""The microcontrollers. A new one with a known instruction set is one more line in TARGETS."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Target:
    """One core, as LLVM, Zig's driver, Unicorn and GCC each name it.

    A triple needs all four parts, or calls to the runtime lose their ABI names.
    """

    name: str
    triple: str
    cpu: str
    features: str
    zig_flags: tuple[str, ...]
    emulated_cpu: str
    gcc: str
    has_dsp: bool = False

    @property
    def is_arm(self) -> bool:
        return self.triple.startswith("thumb")


_ALL = (
    Target(
        "cortex-m4",
        "thumbv7em-unknown-none-eabi",
        "cortex-m4",
        "+soft-float,-fpregs",
        ("--target=thumb-freestanding-eabi", "-mcpu=cortex_m4"),
        "UC_CPU_ARM_CORTEX_M4",
        "arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb",
        has_dsp=True,
    ),
    Target(
        "cortex-m0plus",
        "thumbv6m-unknown-none-eabi",
        "cortex-m0plus",
        "+strict-align",
        ("--target=thumb-freestanding-eabi", "-mcpu=cortex_m0plus"),
        "UC_CPU_ARM_CORTEX_M0",
        "arm-none-eabi-gcc -mcpu=cortex-m0plus -mthumb",
    ),
    Target(
        "rv32imc",
        "riscv32-unknown-none-elf",
        "generic-rv32",
        "+m,+c,+no-default-unroll",
        ("--target=riscv32-freestanding", "-mcpu=generic_rv32+m+c"),
        "UC_CPU_RISCV32_SIFIVE_E31",
        "riscv64-unknown-elf-gcc -march=rv32imc -mabi=ilp32",
    ),
)
TARGETS = {target.name: target for target in _ALL}
