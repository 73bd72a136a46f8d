"""Builds the kernels for a microcontroller, runs them in an emulator and checks the results."""


class PortError(Exception):
    """A build, an emulation or a check cannot be done. The message is one sentence for the user."""
