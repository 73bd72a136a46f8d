from patchsqi.findings.intervals import Stretch as Stretch  # noqa: F401  # FORWARD
