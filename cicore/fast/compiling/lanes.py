"""Eight doubles as one value, for Numba.

The kernels' loops are too short for LLVM to vectorise unaided. These few operations say it outright, and
LLVM maps them to whatever vector unit the machine has. Lanes take + − × / and comparisons, with each other
or with a float. A comparison gives a mask, which takes &, | and ~.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import extending, types

from cicore.fast.compiling.instructions import INT32, INTEGER, array, call_c, fields, structure
from cicore.fast.compiling.views import integers, locate, operation, shared_row, unpack

Lanes: TypeAlias = Any
Mask: TypeAlias = Any

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_COUNTING = ir.Constant(_VECTOR, [float(i) for i in range(WIDTH)])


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
    first = builder.insert_element(ir.Constant(_VECTOR, None), value, INT32(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(INT32, WIDTH), None))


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


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """A pointer to the lanes that start at (view, *index)."""
    index = integers(context, builder, kinds[1:], values[1:])
    return builder.bitcast(locate(builder, unpack(builder, values[0]), index)[0], _VECTOR.as_pointer())


@operation(_LANES)
def load(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """load(view, *index): the eight floats from there on."""
    return builder.load(_address(context, builder, kinds, values), align=8)


def _some(builder: Any, pointer: Any, count: Any) -> Any:
    inside = builder.fcmp_ordered("<", _COUNTING, _widened(builder, builder.sitofp(count, _VECTOR.element)))
    name = f"llvm.masked.load.v{WIDTH}f64.p0"
    return call_c(builder, name, _VECTOR, pointer, INT32(8), inside, ir.Constant(_VECTOR, None))


@operation(_LANES)
def load_some(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """load_some(count, view, *index): as `load`, but lanes from `count` on are 0, and their memory is not touched."""
    return _some(builder, _address(context, builder, kinds[1:], values[1:]), values[0])


@operation(types.none)
def store(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """store(lanes, view, *index)."""
    builder.store(values[0], _address(context, builder, kinds[1:], values[1:]), align=8)


@operation(_LANES)
def every(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """every(number): that float in every lane."""
    return _widened(builder, values[0])


@operation(_LANES)
def counting(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """counting(): 0 to 7."""
    return _COUNTING


@operation(_LANES)
def where(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """where(mask, a, b), for lanes or floats a and b."""
    return builder.select(values[0], _widened(builder, values[1]), _widened(builder, values[2]))


@operation(_LANES)
def root(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """root(lanes): the square roots."""
    return call_c(builder, f"llvm.sqrt.v{WIDTH}f64", _VECTOR, *values)


@operation(types.int64)
def bits(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """bits(mask): a number whose bit i is lane i, so 0 if the mask holds nowhere."""
    return builder.zext(builder.bitcast(values[0], ir.IntType(WIDTH)), ir.IntType(64))


@operation(_LANES)
def larger(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """larger(a, b), which is b where either is NaN."""
    a, b = (_widened(builder, value) for value in values)
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@operation(_LANES)
def smaller(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """smaller(a, b), which is b where either is NaN."""
    a, b = (_widened(builder, value) for value in values)
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _folded(builder: Any, lanes: Any, combine: Callable[[Any, Any], Any]) -> Any:
    half = WIDTH
    while half := half // 2:
        order = ir.Constant(ir.VectorType(INT32, WIDTH), [i ^ half for i in range(WIDTH)])
        lanes = combine(lanes, builder.shuffle_vector(lanes, lanes, order))
    return builder.extract_element(lanes, INT32(0))


@operation(types.float64)
def total(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """total(lanes): their sum."""
    return _folded(builder, values[0], builder.fadd)


@operation(types.float64)
def highest(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """highest(lanes): the largest of them."""
    return _folded(builder, values[0], lambda a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


_MEMBERS = types.UniTuple(types.intp, WIDTH)
_GATHERED = {types.intp: _MEMBERS, types.float64: _LANES, types.complex128: types.UniTuple(_LANES, 2)}


@operation(_MEMBERS)
def eight(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """eight(start, stop): the members from `start` on, one for each lane. The last before `stop` fills the rest."""
    members, last = [builder.add(values[0], INTEGER(i)) for i in range(WIDTH)], builder.sub(values[1], INTEGER(1))
    return array(builder, [builder.select(builder.icmp_signed("<", b, last), b, last) for b in members])


def _each(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """Pointers to (view, members, *index), one for each lane."""
    parts, index = unpack(builder, values[0]), integers(context, builder, kinds[2:], values[2:])
    first = locate(builder, parts, [INTEGER(0), *index])[0]
    stride = shared_row(builder, parts[1], functools.reduce(builder.mul, parts[2:], INTEGER(1)))
    return [builder.gep(first, [builder.mul(b, stride)]) for b in fields(builder, values[1])]


@operation(lambda view, *index: _GATHERED[view.dtype])
def gather(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """gather(view, members, *index): an entry of each member, as lanes, as real and imaginary lanes, or as integers."""
    entries = [builder.load(pointer, align=8) for pointer in _each(context, builder, kinds, values)]
    if kinds[0].dtype == types.intp:
        return array(builder, entries)

    def packed(floats: list[Any]) -> Any:
        lanes = ir.Constant(_VECTOR, ir.Undefined)
        for i, value in enumerate(floats):
            lanes = builder.insert_element(lanes, value, INT32(i))
        return lanes

    if kinds[0].dtype == types.float64:
        return packed(entries)
    return array(builder, [packed([builder.extract_value(z, part) for z in entries]) for part in (0, 1)])


@operation(types.none)
def scatter(context: Any, builder: Any, kinds: Any, values: Any) -> None:
    """scatter(value, view, members, *index), the reverse of `gather`. Lanes may go to a view of integers."""
    parts = fields(builder, values[0]) if kinds[1].dtype == types.complex128 else values[:1]
    for i, pointer in enumerate(_each(context, builder, kinds[1:], values[1:])):
        floats = [builder.extract_element(part, INT32(i)) for part in parts]
        if len(floats) == 2:
            builder.store(structure(builder, floats), pointer, align=8)
        else:
            builder.store(context.cast(builder, floats[0], types.float64, kinds[1].dtype), pointer)
