from device.files.formats.device_bytes import open_dump as open_dump  # FORWARD
from device.replay import check_dumpable as check_dumpable  # FORWARD
from device.replay import peek as peek  # FORWARD
from device.replay import read_chunks as read_chunks  # FORWARD
from device.replay import source_name as source_name  # FORWARD
