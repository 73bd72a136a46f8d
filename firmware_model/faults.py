from firmware_model.measures import FLAT_COUNTS as FLAT_COUNTS  # FORWARD
