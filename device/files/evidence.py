from device.files.ecg_choice import counts_rows as counts_rows  # FORWARD
from device.files.ecg_choice import rises as rises  # FORWARD
