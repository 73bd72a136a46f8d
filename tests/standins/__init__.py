"""Stand-ins for hardware, written from the published formats and not from our decoders."""
