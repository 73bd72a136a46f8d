"""Builds the kernels for a microcontroller, runs them in an emulator and checks the results.

targets.py, configuration.py   what can be built, and what one build is made from
translator/, library.py, c/    the kernels in C, and the files that a firmware team gets
toolchain.py                   the C compiler and linker
emulator.py, costs.py          run a build on an emulated core, and count what it takes
comparison.py, vectors.py      hold a build, or a team's own port, against the host
qemu.py                        boots the example on an emulated board
"""


class PortError(Exception):
    """A build, an emulation or a check cannot be done. The message is one sentence for the user."""
