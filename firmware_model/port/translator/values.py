from firmware_model.port.translator.ranges import I32 as I32  # noqa: F401  # FORWARD
from firmware_model.port.translator.ranges import U32 as U32  # noqa: F401  # FORWARD
from firmware_model.port.translator.ranges import ArrayOf as ArrayOf  # noqa: F401  # FORWARD
from firmware_model.port.translator.ranges import IntRange as Number  # noqa: F401  # FORWARD
from firmware_model.port.translator.ranges import int_type as integer  # noqa: F401  # FORWARD
