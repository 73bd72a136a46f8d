from stream.messages import PATCH_IS_OFF as OFF  # noqa: F401  # FORWARD
from stream.messages import WAITING_FOR_BEATS as WAITING  # noqa: F401  # FORWARD
