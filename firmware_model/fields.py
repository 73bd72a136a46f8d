"""Records: classes whose annotated fields give a layout that NumPy, Numba and C all share."""

from typing import Annotated, Any, get_args

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Records = NDArray[np.void]

# A field is one of these, another record, or an array: Annotated[Array, I16, rows, columns].
U8 = Annotated[int, "u1"]
U16 = Annotated[int, "u2"]
U32 = Annotated[int, "u4"]
U64 = Annotated[int, "u8"]
I16 = Annotated[int, "i2"]
I32 = Annotated[int, "i4"]
I64 = Annotated[int, "i8"]


def layout(kind: Any) -> np.dtype[Any]:
    """The NumPy type of a record or of one field, aligned as C would align it."""
    if isinstance(kind, type):
        return np.dtype([(name, layout(f)) for name, f in kind.__annotations__.items()], align=True)
    _, item, *shape = get_args(kind)
    return np.dtype((layout(item), tuple(shape))) if shape else np.dtype(item)


def offset(record: type, field: str) -> int:
    """Where a field starts, in bytes."""
    return int(layout(record).fields[field][1])  # type: ignore[index]
