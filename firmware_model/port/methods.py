"""The three builds. Each is a module of kernels with the same few names."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Method:
    """`close` is the kernel to call when `piece` samples have gathered."""

    name: str
    module: str
    close: str = "close_second"
    piece: str = "RATE_HZ"
    has_seconds: bool = True

    @property
    def is_whole(self) -> bool:
        """Whether it has the learned grader, and with it wear, heart rate and the verdict."""
        return self.name == "patch"


_ALL = (
    Method("patch", "firmware_model.step"),
    Method("activity", "firmware_model.measures"),
    Method("epatch", "firmware_model.epatch_step", "close_piece", "PIECE", has_seconds=False),
)
METHODS = {method.name: method for method in _ALL}
