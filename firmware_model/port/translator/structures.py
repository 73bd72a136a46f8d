from firmware_model.port.translator.program import typedef as alias  # noqa: F401  # FORWARD
from firmware_model.port.translator.program import initialiser as initialiser  # noqa: F401  # FORWARD
from firmware_model.port.translator.program import records_in as records_in  # noqa: F401  # FORWARD
from firmware_model.port.translator.program import structure as structure  # noqa: F401  # FORWARD
