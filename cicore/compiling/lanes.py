"""Eight doubles as one value, for Numba.

The kernels' loops are too short for LLVM to vectorise unaided. These few operations say it outright, and
LLVM maps them to whatever vector unit the machine has. Lanes take + − × / and comparisons, with each other
or with a float. A comparison gives a mask, which takes &, | and ~.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias, cast

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from cicore.arrays import Array
from cicore.compiling.decorators import allocating

Lanes: TypeAlias = Any
Mask: TypeAlias = Any

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)


def _new_type(name: str, layout: Any) -> Any:
    kind = type(name, (types.Type,), {"__module__": __name__})
    extending.register_model(kind)(lambda manager, own: extending.models.PrimitiveModel(manager, own, layout))
    return kind


_LanesType = _new_type("_LanesType", _VECTOR)
_MaskType = _new_type("_MaskType", ir.VectorType(ir.IntType(1), WIDTH))
_LANES, _MASK = _LanesType("cicore.lanes"), _MaskType("cicore.mask")


def _widened(builder: Any, value: Any) -> Any:
    """Lanes as they are, and a float in every lane."""
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(ir.Constant(_VECTOR, None), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INDEX, WIDTH), None))


def _define(function: Any, result: Any, signatures: list[tuple[Any, ...]], emit: Callable[..., Any]) -> None:
    """Teach Numba that `function` on any of these argument types is emit(builder, *values)."""

    def typer(first: Any, second: Any = None) -> Any:
        return result if (first, second)[: len(signatures[0])] in signatures else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *(_widened(builder, v) if v.type == _VECTOR.element else v for v in values))

    extending.type_callable(function)(lambda context: typer)
    for signature in signatures:
        extending.lower_builtin(function, *signature)(lower)


def _define_operators() -> None:
    pairs = [(_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES)]
    for name, instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
        for function in (getattr(operator, name), getattr(operator, f"i{name}")):
            _define(function, _LANES, pairs, lambda b, x, y, i=instruction: getattr(b, i)(x, y, flags=("contract",)))
    for name, sign in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="), ("eq", "==")):
        _define(getattr(operator, name), _MASK, pairs, lambda b, x, y, sign=sign: b.fcmp_ordered(sign, x, y))
    _define(operator.neg, _LANES, [(_LANES,)], ir.IRBuilder.fneg)
    _define(operator.and_, _MASK, [(_MASK, _MASK)], ir.IRBuilder.and_)
    _define(operator.or_, _MASK, [(_MASK, _MASK)], ir.IRBuilder.or_)
    _define(operator.invert, _MASK, [(_MASK,)], ir.IRBuilder.not_)


_define_operators()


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
    """address(array, *index): a pointer to the lanes that start at that float, for `numba.carray`."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    index = [context.cast(builder, value, kind, types.intp) for kind, value in zip(kinds[1:], values[1:], strict=True)]
    return builder.bitcast(cgutils.get_item_pointer(context, builder, kinds[0], array, index), _VECTOR.as_pointer())


address = _operation(types.CPointer(_LANES))(_address)


@_operation(_LANES)
def load(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """load(array, *index): the eight floats from there on."""
    return builder.load(_address(context, builder, kinds, values), align=8)


@_operation(types.none)
def store(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """store(lanes, array, *index)."""
    builder.store(values[0], _address(context, builder, kinds[1:], values[1:]), align=8)
    return context.get_dummy_value()


@_operation(_LANES)
def every(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """every(number): that float in every lane."""
    return _widened(builder, values[0])


@_operation(_LANES)
def where(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """where(mask, a, b), for lanes or floats a and b."""
    return builder.select(values[0], _widened(builder, values[1]), _widened(builder, values[2]))


@_operation(_LANES)
def root(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """root(lanes): the square roots."""
    sqrt = cgutils.get_or_insert_function(builder.module, ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.sqrt.v{WIDTH}f64")
    return builder.call(sqrt, values)


@_operation(types.int64)
def bits(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """bits(mask): a number whose bit i is lane i, so 0 if the mask holds nowhere."""
    return builder.zext(builder.bitcast(values[0], ir.IntType(WIDTH)), ir.IntType(64))


@allocating
def padded(rows: int, columns: int) -> Array:
    """Zeros with at least this many columns, each row a whole number of lanes and aligned as `address` needs."""
    columns = (columns + WIDTH - 1) // WIDTH * WIDTH
    memory = np.zeros(rows * columns + WIDTH)
    skip = np.int64(-(memory.ctypes.data // 8) % WIDTH)
    return memory[skip : skip + rows * columns].reshape(rows, columns)
