from device.signal_format import TWELVE_LEADS as TWELVE_LEADS  # FORWARD
from stream.graders.recurrence import find_leads as find_leads  # FORWARD
