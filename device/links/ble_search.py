from device.links.ble_link import scan_ble as survey  # noqa: F401  # FORWARD
