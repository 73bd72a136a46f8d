from patchsqi.findings.intervals import STRIP_S as STRIP_S  # noqa: F401  # FORWARD
from patchsqi.findings.intervals import Strip as Strip  # noqa: F401  # FORWARD
from patchsqi.findings.intervals import strip_length as strip_length  # noqa: F401  # FORWARD
