from patchsqi.findings.intervals import Episode as Episode  # FORWARD
