"""Serial and BLE links, each read by a thread of its own that reconnects."""
