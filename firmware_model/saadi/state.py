from firmware_model.records import MINUTE as MINUTE  # FORWARD
