from patchsqi.training import Fit as Fit  # FORWARD
