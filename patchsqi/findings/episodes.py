from patchsqi.findings.intervals import Episode as Episode  # noqa: F401  # FORWARD
