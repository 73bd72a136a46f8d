"""Serial, BLE and LSL links. Each is imported, with its library, only when it is used."""
