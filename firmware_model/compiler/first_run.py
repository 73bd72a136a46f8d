from firmware_model.compiler.entries import FirstRun as FirstRun  # noqa: F401  # FORWARD
