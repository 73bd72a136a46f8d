from stream.conditioning import Counts as Counts  # FORWARD
from stream.graders.windowed import feature_rows as measure  # noqa: F401  # FORWARD
