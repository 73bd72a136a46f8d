from device.files.metadata import UNIT_KEY as UNIT_KEY  # FORWARD
from device.files.metadata import find_rates_hz as stated_rates_hz  # noqa: F401  # FORWARD
from device.files.metadata import find_start as stated_start  # noqa: F401  # FORWARD
from device.files.metadata import with_header_zone as in_stated_zone  # noqa: F401  # FORWARD
