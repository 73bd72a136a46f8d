from device.spans import Reopened as Reopened  # FORWARD
from device.spans import portable as portable  # FORWARD
from device.spans import spooled as spooled  # FORWARD
