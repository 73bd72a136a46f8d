from device.line_syntax import quote_message as quoted  # noqa: F401  # FORWARD
