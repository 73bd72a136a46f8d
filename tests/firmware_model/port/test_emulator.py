"""The meters, on programs small enough to count by hand."""

import pytest

from firmware_model.port import PortError
from firmware_model.port.targets import TARGETS
from firmware_model.port.toolchain import LIBRARY, archive, link

# Two instructions, ten times a loop of three with one 32 bits long, and two more.
ARM = """.syntax unified; .thumb; .text; .global f; .type f, %function
f: sub sp, #400; movs r1, #10
1: dmb; subs r1, #1; bne 1b
add sp, #400; bx lr"""
RISC_V = """.text; .global f; .type f, @function
f: addi sp, sp, -400; li a1, 10
1: xori a2, a1, 1000; addi a1, a1, -1; bnez a1, 1b
addi sp, sp, 400; ret"""
STRAY = b"""const int fixed = 1;
int past(volatile int *buffer) { return buffer[2]; }
void into_flash(void) { *(volatile int *)&fixed = 2; }
int f(volatile int *buffer, int which) { return which ? past(buffer) : (into_flash(), 0); }
"""


def start(name, source, target):
    from firmware_model.port.emulator import Emulator

    return Emulator(link({name: source}, target, "f"), target)


def test_instructions_and_untouched_stack_are_counted_exactly(target):
    code = (ARM if target.is_arm else RISC_V) + "\n"
    core = start(LIBRARY, archive(code.encode(), target), target)
    core.call("f")
    core.call("f")
    assert core.instructions == 2 * 34
    assert core.instructions_by_function() == {"f": 2 * 34}
    assert core.stack_bytes == 400


@pytest.mark.parametrize("which", [0, 1], ids=["into flash", "past a buffer"])
def test_a_stray_access_stops_the_run(target, which):
    core = start("f.c", STRAY, target)
    with pytest.raises(PortError, match="crashed"):
        core.call("f", core.allocate(8), which)


def test_the_m0_refuses_an_instruction_of_the_m4():
    from firmware_model.port.emulator import Emulator

    m4, m0 = TARGETS["cortex-m4"], TARGETS["cortex-m0plus"]
    image = link({"f.c": b"int f(int a, int b) { return a / b; }\n"}, m4, "f")
    assert Emulator(image, m4).call("f", 42, 6) == 7
    with pytest.raises(PortError, match="crashed"):
        Emulator(image, m0).call("f", 42, 6)
