from patchsqi.stress.scores import Outcome as Outcome  # noqa: F401  # FORWARD
from patchsqi.stress.scores import compare_levels as compare_levels  # noqa: F401  # FORWARD
from patchsqi.stress.scores import describe_levels as describe_levels  # noqa: F401  # FORWARD
