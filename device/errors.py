"""Failures that a user can mend. Each message is one sentence: the cause and the way out."""


class PatchsqiError(Exception):
    """The root of every error that is shown without a traceback."""


class InputError(PatchsqiError, ValueError):
    """A file, array, profile or stream cannot be read as it is. Exit status 1."""


class LinkError(PatchsqiError):
    """A serial or BLE link cannot be opened, or the device refuses. Exit status 1."""


class UsageError(PatchsqiError, ValueError):
    """The call itself is wrong. Exit status 2."""
