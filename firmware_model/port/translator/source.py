from firmware_model.port.translator.kernel_source import source_file as source_file  # noqa: F401  # FORWARD
