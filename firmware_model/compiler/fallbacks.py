"""The two ways to run kernels without our lowering: under Numba's `njit`, and as plain Python.

Both make a copy of an entry in which each name from outside stands for something that they can
run, and likewise of each kernel that it reaches. The copies share the originals' bytecode, so a
debugger and a traceback show the kernels' own files and lines. Only Numba's public API is used.
"""

import bdb
import builtins
import sys
from collections.abc import Callable, Iterable
from functools import cache
from types import CellType, FunctionType, ModuleType
from typing import Any, ClassVar

import numba
import numpy as np
from numba import extending

from firmware_model.compiler.language import ARITHMETIC, Intrinsic, Kernel, bytes_of


def _rebound(function: Any, convert: Callable[[Any], Any]) -> Any:
    """A copy of `function` that sees `convert(value)` in place of each outer value it names."""
    code, outer = function.__code__, vars(builtins) | function.__globals__

    def converted(namespace: dict[str, Any]) -> dict[str, Any]:
        return {name: one(namespace[name]) for name in code.co_names if name in namespace}

    def one(value: Any) -> Any:
        if not isinstance(value, ModuleType) or value is np:
            return convert(value)
        vars(module := ModuleType(value.__name__)).update(converted(vars(value)))
        return module

    cells = tuple(CellType(one(cell.cell_contents)) for cell in function.__closure__ or ())
    return FunctionType(code, function.__globals__ | converted(outer), closure=cells)


# Under Numba's njit.


def for_njit(entry: Any) -> Any:
    """A copy of an entry's function that `numba.njit` can compile."""
    return _rebound(entry, _jitted)


def _jitted(value: Any) -> Any:
    if value is bytes_of:
        return _jitted_bytes_of
    return _jitted_function(value) if isinstance(value, Kernel | Intrinsic) else value


@cache
def _jitted_function(marked: Kernel | Intrinsic) -> Any:
    return extending.register_jitable(error_model="numpy")(for_njit(marked.py_func))


@extending.intrinsic
def _address_and_size(_typing: Any, record: Any) -> Any:
    """`njit` has no other way to view a record's bytes. It passes a record as its address."""
    result = numba.types.Tuple([numba.types.voidptr, numba.intp])

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        address = builder.bitcast(arguments[0], context.get_value_type(numba.types.voidptr))
        size = context.get_constant(numba.intp, record.size)
        return context.make_tuple(builder, result, [address, size])

    return result(record), generate


@extending.register_jitable
def _jitted_bytes_of(record: Any) -> Any:
    found: Any = _address_and_size(record)  # type: ignore[call-arg]
    return numba.carray(found[0], found[1], np.uint8)


# As plain Python. Python's integers never wrap, and NumPy's wrap at their own width, where Numba
# first widens to 64 bits. So integers and memory are wrapped in classes that follow Numba.


def interpreted(entry: Any) -> Callable[..., Any]:
    """An entry's function, to be run by the interpreter with the compiled code's results."""
    function = _rebound(entry, _emulated)

    def run(*arguments: Any) -> Any:
        # Under pdb, `step` then goes from one line of a kernel to the next, and not in here.
        if isinstance(debugger := getattr(sys.gettrace(), "__self__", None), bdb.Bdb):
            debugger.skip = {*(debugger.skip or ()), f"{__package__}.*", "numpy.*"}
        result = function(*map(_wrapped, arguments))
        return tuple(map(_unwrapped, result)) if type(result) is tuple else _unwrapped(result)

    return run


def _emulated(value: Any) -> Any:
    if isinstance(value, Kernel | Intrinsic):
        return _emulated_function(value)
    if isinstance(value, numba.types.Integer):
        return _integer_type(np.dtype(value.name))
    if value is min or value is max:
        return lambda *values: _common_type(*map(type, values))(value(values))
    return _range if value is range else _wrapped(value)


@cache
def _emulated_function(marked: Kernel | Intrinsic) -> Any:
    function = _rebound(marked.py_func, _emulated)
    return function if isinstance(marked, Kernel) else lambda *given: _wrapped(function(*given))


class _Integer(int):
    """An integer of one of Numba's types. A plain `int` or `bool` counts as an int64.

    Here the type goes with the value, where Numba gives one type to a name. So if a name is signed
    on one branch and unsigned on another, cast it before a subtraction that may go below zero.
    """

    dtype: ClassVar[np.dtype[Any]]
    lowest: ClassVar[int]
    mask: ClassVar[int]

    def __new__(cls, value: int) -> "_Integer":
        return int.__new__(cls, ((int(value) - cls.lowest) & cls.mask) + cls.lowest)

    # These three work in the operand's own type, and the last two widen afterwards.
    def __abs__(self) -> int:
        return type(self)(abs(int(self)))

    def __neg__(self) -> int:
        return _widened(self, self)(type(self)(-int(self)))

    def __invert__(self) -> int:
        return _widened(self, self)(type(self)(~int(self)))


@cache
def _integer_type(dtype: np.dtype[Any]) -> Any:
    limits = np.iinfo(dtype)
    members = {"dtype": dtype, "lowest": limits.min, "mask": limits.max - limits.min}
    return type(dtype.name, (_Integer,), members)


_INT64, _UINT64 = _integer_type(np.dtype(np.int64)), _integer_type(np.dtype(np.uint64))


def _widened(a: int, b: int) -> Any:
    """The type of an operation's result: 64 bits, and unsigned only if both operands are."""
    is_signed = getattr(a, "lowest", True) or getattr(b, "lowest", True)
    return _INT64 if is_signed else _UINT64


@cache
def _common_type(*kinds: type) -> Any:
    dtype = np.result_type(*(getattr(kind, "dtype", kind) for kind in kinds))
    return _integer_type(dtype) if dtype.kind in "iu" else _INT64


def _range(*limits: int) -> Iterable[int]:
    is_unsigned = all(type(limit) is _UINT64 for limit in limits)
    return map(_UINT64 if is_unsigned else _INT64, range(*limits))


def _define_operator(operate: Any) -> None:
    """Gives `_Integer` one of Python's operators, as Numba has it."""
    name = operate.__name__.rstrip("_")
    exact = getattr(int, f"__{name}__")

    def wrap(a: int, b: int) -> Any:
        return _widened(a, b)(exact(a, b))

    def shift(a: int, b: int) -> Any:
        return _widened(a, a)(exact(a, int(b) % 64))

    def divide(a: int, b: int) -> Any:
        kind = _widened(a, b)
        return kind(exact(kind(a), kind(b)) if b else 0)

    method = shift if "shift" in name else divide if name in ("floordiv", "mod") else wrap
    setattr(_Integer, f"__{name}__", method)
    setattr(_Integer, f"__r{name}__", lambda b, a: method(a, b))


for _operator in ARITHMETIC.values():
    _define_operator(_operator)


class _Memory:
    """An array or a record. A load gives an `_Integer`, and a store wraps round, as in C."""

    def __init__(self, data: Any) -> None:
        vars(self)["_data"] = data

    def __getitem__(self, index: Any) -> Any:
        return _wrapped(self._data[index])

    def __setitem__(self, index: Any, value: Any) -> None:
        if isinstance(before := self._data[index], np.integer):
            value = _integer_type(before.dtype)(value)
        self._data[index] = _unwrapped(value)

    def __getattr__(self, name: str) -> Any:
        is_field = name in (self._data.dtype.names or ())
        return self[name] if is_field else getattr(self._data, name)

    __setattr__ = __setitem__

    def __len__(self) -> int:
        return len(self._data)

    def __repr__(self) -> str:
        if isinstance(self._data, np.void):
            fields = self._data.dtype.names or ()
            return f"({', '.join(f'{name}={self[name]!r}' for name in fields)})"
        return repr([*self] if self._data.dtype.names else self._data)


def _wrapped(value: Any) -> Any:
    if isinstance(value, np.integer):
        return _integer_type(value.dtype)(value)
    return _Memory(value) if isinstance(value, np.ndarray | np.void) else value


def _unwrapped(value: Any) -> Any:
    if isinstance(value, _Memory):
        return value._data
    return int(value) if isinstance(value, _Integer) else value
