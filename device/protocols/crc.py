from device.protocols.patch import crc16 as crc16  # FORWARD
