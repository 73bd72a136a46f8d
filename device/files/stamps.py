from device.files.time_text import dates_in as dates_in  # FORWARD
from device.files.time_text import datetime_in as moment_in  # noqa: F401  # FORWARD
from device.files.time_text import time_in as time_in  # FORWARD
