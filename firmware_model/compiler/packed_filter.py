from firmware_model.compiler import LANES as LANES  # noqa: F401  # FORWARD
from firmware_model.compiler import packed_sums as packed_sums  # noqa: F401  # FORWARD
