from patchsqi.findings.intervals import Stretch as Stretch  # FORWARD
