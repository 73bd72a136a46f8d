from firmware_model.codes import HEART_RATE_UNITS as RATE_UNITS  # noqa: F401  # FORWARD
from firmware_model.codes import OFF as OFF  # FORWARD
from firmware_model.records import STATUS as STATUS  # FORWARD
