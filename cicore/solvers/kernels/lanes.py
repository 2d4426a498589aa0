"""Eight doubles as one value, for Numba.

The kernels' loops are too short for LLVM to vectorise unaided. These few operations say it outright, and
LLVM maps them to whatever vector unit the machine has. Arrays that they touch come from `padded`.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import extending, njit, types
from numba.core import cgutils

from cicore.arrays import Array

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="cicore.lanes")


class _Model(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


extending.register_model(_Lanes)(_Model)
_LANES = _Lanes()


def _operation(result: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make emit(context, builder, signature, arguments) callable from kernels, with this result type."""

    def define(emit: Callable[..., Any]) -> Callable[..., Any]:
        def typed(_: Any, *arguments: Any) -> Any:
            def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
                return emit(context, builder, arguments, cgutils.unpack_tuple(builder, values[0]))

            return result(types.StarArgTuple.from_types(arguments)), generate

        typed.__name__ = emit.__name__
        return cast(Callable[..., Any], extending.intrinsic(typed))

    return define


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """Where array[i] or array[i, j] lies, from (array, i) or (array, i, j)."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    index = [context.cast(builder, value, kind, types.intp) for kind, value in zip(kinds[1:], values[1:], strict=True)]
    return builder.bitcast(cgutils.get_item_pointer(context, builder, kinds[0], array, index), _VECTOR.as_pointer())


def _spread(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.Constant(_VECTOR, None), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INDEX, WIDTH), None))


@_operation(_LANES)
def load(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """load(array, *index): the eight entries from there on."""
    return builder.load(_address(context, builder, kinds, values), align=8)


@_operation(types.none)
def store(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """store(lanes, array, *index)."""
    builder.store(values[0], _address(context, builder, kinds[1:], values[1:]), align=8)
    return context.get_dummy_value()


@_operation(_LANES)
def zeros(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """zeros()."""
    return ir.Constant(_VECTOR, None)


@_operation(_LANES)
def add_scaled(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """add_scaled(a, factor, b): a + factor·b, for a float factor."""
    product = builder.fmul(_spread(builder, values[1]), values[2], flags=("contract",))
    return builder.fadd(values[0], product, flags=("contract",))


@njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)  # type: ignore[untyped-decorator]
def padded(rows: int, columns: int) -> Array:
    """Zeros with at least this many columns, each row a whole number of lanes and aligned to them."""
    columns = (columns + WIDTH - 1) // WIDTH * WIDTH
    memory = np.zeros(rows * columns + WIDTH)
    skip = np.int64(-(memory.ctypes.data // 8) % WIDTH)
    return memory[skip : skip + rows * columns].reshape(rows, columns)
