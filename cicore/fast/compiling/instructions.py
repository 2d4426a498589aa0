"""A few phrases of LLVM's language that the other modules here share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir

INTEGER = ir.IntType(8 * np.intp().nbytes)
INT32 = ir.IntType(32)
BYTES = ir.IntType(8).as_pointer()


def call_c(builder: Any, name: str, result: Any, *values: Any) -> Any:
    """Call a function of Python's or of LLVM's by its name."""
    signature = ir.FunctionType(result, [value.type for value in values])
    return builder.call(builder.module.globals.get(name) or ir.Function(builder.module, signature, name), values)


def fields(builder: Any, whole: Any) -> list[Any]:
    """What a `structure` or an `array` is made of."""
    return [builder.extract_value(whole, i) for i in range(len(whole.type))]


def _filled(builder: Any, layout: Any, values: Sequence[Any]) -> Any:
    whole = ir.Constant(layout, ir.Undefined)
    for i, value in enumerate(values):
        whole = builder.insert_value(whole, value, i)
    return whole


def structure(builder: Any, values: Sequence[Any]) -> Any:
    return _filled(builder, ir.LiteralStructType([value.type for value in values]), values)


def array(builder: Any, values: Sequence[Any]) -> Any:
    """As Numba lays out a tuple whose entries have one type."""
    return _filled(builder, ir.ArrayType(values[0].type, len(values)), values)


def variable(builder: Any, value: Any) -> Any:
    """A pointer to a copy of the value, on the stack. Its room is taken once, even in a loop."""
    with builder.goto_entry_block():
        pointer = builder.alloca(value.type)
    builder.store(value, pointer)
    return pointer


def is_zero(builder: Any, value: Any) -> Any:
    return builder.icmp_unsigned("==", value, value.type(None))
