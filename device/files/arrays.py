from device.files.in_memory import as_numbers as as_numbers  # FORWARD
from device.files.in_memory import check_table as check_table  # FORWARD
from device.files.in_memory import table_block as table_block  # FORWARD
