from firmware_model.compiler import is_packed as is_packed  # noqa: F401  # FORWARD
from firmware_model.compiler import packed_distance as packed_distance  # noqa: F401  # FORWARD
from firmware_model.compiler import packed_dot as packed_dot  # noqa: F401  # FORWARD
from firmware_model.compiler import packed_sliding_dot as packed_sliding_dot  # noqa: F401  # FORWARD
