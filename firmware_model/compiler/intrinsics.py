from firmware_model.compiler import HAS_VECTORS as HAS_VECTORS  # noqa: F401  # FORWARD
from firmware_model.compiler import bytes_of as bytes_of  # noqa: F401  # FORWARD
from firmware_model.compiler import fits_i16 as fits_i16  # noqa: F401  # FORWARD
from firmware_model.compiler import fits_u16 as fits_u16  # noqa: F401  # FORWARD
from firmware_model.compiler import leading_zeros as leading_zeros  # noqa: F401  # FORWARD
from firmware_model.compiler import local_array as local_array  # noqa: F401  # FORWARD
from firmware_model.compiler import trailing_zeros as trailing_zeros  # noqa: F401  # FORWARD
from firmware_model.compiler import true_on_host as true_on_host  # noqa: F401  # FORWARD
