from patchsqi.findings.intervals import STRIP_S as STRIP_S  # FORWARD
from patchsqi.findings.intervals import Strip as Strip  # FORWARD
from patchsqi.findings.intervals import strip_length as strip_length  # FORWARD
