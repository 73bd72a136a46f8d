"""pylsl, which is an extra and brings a library of its own."""

from types import ModuleType

from device.errors import LinkError


def load_pylsl() -> ModuleType:
    """The module, or a LinkError that says how to get it."""
    try:
        import pylsl
    except ImportError:
        raise LinkError(
            "Lab Streaming Layer needs pylsl; install it with: pip install 'patchsqi[lsl]'"
        ) from None
    except (RuntimeError, OSError):
        raise LinkError(
            "pylsl cannot load liblsl; install it with: conda install -c conda-forge liblsl"
        ) from None
    module: ModuleType = pylsl
    return module
