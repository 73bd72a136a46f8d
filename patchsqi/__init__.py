"""Streaming ECG signal quality. `grade` takes a recording, `watch` a sensor, `Monitor` samples.

Names are imported on first use, so that the command line starts without NumPy or Numba.
"""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from patchsqi._version import __version__ as __version__

# These names are common, so a user's own device.py or stream.py may come first on the path.
for _name in ("device", "stream", "firmware_model"):
    _spec = find_spec(_name)
    if _spec and _spec.origin and Path(_spec.origin).parent.parent != Path(__file__).parent.parent:
        raise ImportError(
            f"{_spec.origin} hides the package {_name!r}, which is part of patchsqi; rename it."
        )

_EXPORTS = {
    "patchsqi.api": ("grade",),
    "patchsqi.monitor": ("Monitor",),
    "patchsqi.live.watch": ("watch", "Watch"),
    "patchsqi.result": ("Result",),
    "patchsqi.cohort": ("grade_many", "Failure"),
    "patchsqi.findings.intervals": ("Episode", "Strip", "Stretch"),
    "firmware_model.codes": ("Level", "Cause"),
    "stream.messages": ("ADVICE",),
    "stream.events": ("Event", "Second", "Minute", "Hour", "Gap", "Alert", "Link", "Summary"),
    "stream.profile": ("Profile", "load_profile"),
    "device.errors": ("PatchsqiError", "InputError", "LinkError", "UsageError"),
}
_MODULE_OF = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = list(_MODULE_OF)

if TYPE_CHECKING:
    from device.errors import *  # noqa: F403
    from firmware_model.codes import Cause as Cause
    from firmware_model.codes import Level as Level
    from patchsqi.api import grade as grade
    from patchsqi.cohort import Failure as Failure
    from patchsqi.cohort import grade_many as grade_many
    from patchsqi.live.watch import Watch as Watch
    from patchsqi.live.watch import watch as watch
    from patchsqi.monitor import Monitor as Monitor
    from patchsqi.result import Result as Result
    from stream.events import *  # noqa: F403


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'patchsqi' has no attribute {name!r}")
    return getattr(import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
