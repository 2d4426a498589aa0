"""C-contiguous arrays as bare pointers, for kernels that must be quick to compile and to call.

A view takes `len`, `.shape` and integer indices, and fewer indices than axes give a smaller view. It has no
slices, negative indices or reference counts, so an access is three instructions where a Numba array's is dozens.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias, cast

import numba
from llvmlite import ir
from numba import extending, types

from cicore.fast.compiling.instructions import (
    BYTES,
    INT32,
    INTEGER,
    array,
    call_c,
    fields,
    is_zero,
    structure,
    variable,
)

View: TypeAlias = Any
Arena: TypeAlias = Any

RUN = ir.FunctionType(INTEGER, [BYTES])
NO_MEMORY = -(2**31)
"""What a kernel returns if `reserve` fails."""

WHOLE: Any = types.intp
REAL: Any = types.float64
"""The types of an entry point's scalars."""

_ALIGNMENT = 64


class ViewType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any, ndim: int, writable: bool = True) -> None:
        self.dtype, self.ndim, self.writable = dtype, ndim, writable
        super().__init__(f"{'view' if writable else 'input'}({dtype}, {ndim})")

    def after(self, indices: int) -> Any:
        """The type that this many indices leave."""
        return self.dtype if indices == self.ndim else ViewType(self.dtype, self.ndim - indices, self.writable)


def reads(dtype: str, axes: int) -> ViewType:
    """The type of an entry point's input."""
    return ViewType(getattr(numba, dtype), axes, writable=False)


def writes(dtype: str, axes: int) -> ViewType:
    """The type of an entry point's output."""
    return ViewType(getattr(numba, dtype), axes)


@extending.register_model(ViewType)
class _Model(extending.models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: ViewType) -> None:
        shape = types.UniTuple(types.intp, kind.ndim)
        super().__init__(manager, kind, [("data", types.CPointer(kind.dtype)), ("shape", shape)])


extending.make_attribute_wrapper(ViewType, "shape", "shape")


def unpack(builder: Any, view: Any) -> list[Any]:
    """A view's pointer, and then its shape."""
    pointer, shape = fields(builder, view)
    return [pointer, *fields(builder, shape)]


def pack(builder: Any, pointer: Any, *shape: Any) -> Any:
    """The reverse of `unpack`. With no shape, it gives the entry itself."""
    return structure(builder, [pointer, array(builder, shape)]) if shape else builder.load(pointer, align=8)


def locate(builder: Any, parts: list[Any], index: list[Any]) -> list[Any]:
    """As `unpack`, for what lies at an index."""
    pointer, _, *shape = parts
    offset = index[0]
    for axis, length in enumerate(shape, 1):
        offset = builder.mul(offset, length)
        offset = builder.add(offset, index[axis]) if axis < len(index) else offset
    return [builder.gep(pointer, [offset], inbounds=True), *shape[len(index) - 1 :]]


def integers(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    return [context.cast(builder, value, kind, types.intp) for kind, value in zip(kinds, values, strict=True)]


def _indexed(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    kind, index = signature.args[1], values[1]
    several = (kind, fields(builder, index)) if isinstance(kind, types.BaseTuple) else ([kind], [index])
    return locate(builder, unpack(builder, values[0]), integers(context, builder, *several))


def _item(view: ViewType, index: Any) -> Any:
    return view.after(len(index) if isinstance(index, types.BaseTuple) else 1)


def _declare(function: Any, signature: Callable[..., Any]) -> None:
    """Tell Numba the signature of `function` on a view."""

    def typer(view: Any, index: Any = None, value: Any = None) -> Any:
        return signature(view, index) if isinstance(view, ViewType) else None

    extending.type_callable(function)(lambda context: typer)


_declare(len, lambda view, _: types.intp)
_declare(operator.getitem, _item)
_declare(operator.setitem, lambda view, at: types.none(view, at, _item(view, at)) if view.writable else None)
extending.lower_builtin(len, ViewType)(lambda context, builder, signature, values: unpack(builder, values[0])[1])


@extending.lower_builtin(operator.getitem, ViewType, types.Any)  # type: ignore[untyped-decorator]
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return pack(builder, *_indexed(context, builder, signature, values))


@extending.lower_builtin(operator.setitem, ViewType, types.Any, types.Any)  # type: ignore[untyped-decorator]
def _set(context: Any, builder: Any, signature: Any, values: Any) -> None:
    (pointer,) = _indexed(context, builder, signature, values)
    builder.store(values[2], pointer, align=min(8, context.get_abi_sizeof(values[2].type)))


def operation(result: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make emit(context, builder, types, values) callable from kernels.

    `result` is the type that it returns, or a function from the arguments' types to that.
    """

    def define(emit: Callable[..., Any]) -> Callable[..., Any]:
        def typed(_: Any, *arguments: Any) -> Any:
            def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
                value = emit(context, builder, arguments, fields(builder, values[0]))
                return context.get_dummy_value() if value is None else value

            kind = result if isinstance(result, types.Type) else result(*arguments)
            return kind(types.StarArgTuple.from_types(arguments)), generate

        typed.__name__ = emit.__name__
        return cast(Callable[..., Any], extending.intrinsic(typed))

    return define


def shared_row(builder: Any, length: Any, index: Any) -> Any:
    return builder.select(builder.icmp_signed(">", length, INTEGER(1)), index, INTEGER(0))


@operation(lambda view, index: view.after(1))
def member(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """member(view, b): view[b], or view[0] if all members share that."""
    parts = unpack(builder, values[0])
    return pack(builder, *locate(builder, parts, [shared_row(builder, parts[1], values[1])]))


@operation(types.boolean)
def same(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """same(view, a, b): whether two members' data agree bit for bit."""
    parts = unpack(builder, values[0])
    start, end, a, b = (
        builder.ptrtoint(locate(builder, parts, [shared_row(builder, parts[1], index)])[0], INTEGER)
        for index in (INTEGER(0), INTEGER(1), *values[1:])
    )
    pointers = builder.inttoptr(a, BYTES), builder.inttoptr(b, BYTES)
    order = call_c(builder, "memcmp", INT32, *pointers, builder.sub(end, start))
    return is_zero(builder, order)


@operation(lambda view, *index: view.dtype)
def spread(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """spread(view, *index): an entry, where an axis of length 1 stands for any length."""
    parts, index = unpack(builder, values[0]), integers(context, builder, kinds[1:], values[1:])
    index = [shared_row(builder, length, i) for length, i in zip(parts[1:], index, strict=True)]
    return pack(builder, *locate(builder, parts, index))


@operation(lambda view, start, count: view)
def part(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """part(view, start, count): that many members from `start` on, or the one that all share."""
    parts, (start, count) = unpack(builder, values[0]), integers(context, builder, kinds[1:], values[1:])
    length = builder.select(builder.icmp_signed(">", parts[1], INTEGER(1)), count, parts[1])
    pointer, *shape = locate(builder, parts, [shared_row(builder, parts[1], start)])
    return pack(builder, pointer, length, *shape)


@operation(lambda view, at, like, *shape: ViewType(types.unliteral(like), len(shape)))
def cast_at(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """cast_at(view, at, like, *shape): the memory from the view's entry `at` on, as an array of the type of `like`."""
    start = builder.gep(builder.extract_value(values[0], 0), [values[1]])
    return pack(builder, builder.bitcast(start, values[2].type.as_pointer()), *values[3:])


@operation(types.boolean)
def stopped(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """stopped(flag): whether another thread has set this view's one entry. A view of None never is."""
    pointer, length = unpack(builder, values[0])
    flag = variable(builder, INTEGER(0))
    pointer = builder.select(is_zero(builder, length), flag, pointer)
    return builder.not_(is_zero(builder, builder.load_atomic(pointer, "monotonic", align=8)))


@operation(types.intp)
def invoke(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """invoke(address, *arguments): call another kernel, whose parameters must be laid out as these are."""
    packed = variable(builder, structure(builder, values[1:]))
    return builder.call(builder.inttoptr(values[0], RUN.as_pointer()), [builder.bitcast(packed, BYTES)])


_ARENA = types.CPointer(types.intp)


@operation(_ARENA)
def arena(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """arena(): memory for `carve`. Carve all views once to count their bytes, `reserve`, and carve them again."""
    return builder.bitcast(variable(builder, ir.ArrayType(INTEGER, 2)(None)), INTEGER.as_pointer())


@operation(lambda arena, like, *shape: ViewType(types.unliteral(like), len(shape)))
def carve(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """carve(arena, like, *shape): zeros of the type of `like`, starting on a cache line."""
    cursor, like, *shape = values
    start, size = builder.load(cursor), INTEGER(context.get_abi_sizeof(like.type))
    for length in shape:
        size = builder.mul(size, length)
    builder.store(_aligned(builder, builder.add(start, size)), cursor)
    return pack(builder, builder.inttoptr(start, like.type.as_pointer()), *shape)


def _aligned(builder: Any, address: Any) -> Any:
    return builder.and_(builder.add(address, INTEGER(_ALIGNMENT - 1)), INTEGER(-_ALIGNMENT))


@operation(types.boolean)
def _refused(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """_refused(arena): allocate, and tell whether that failed."""
    size = builder.add(builder.load(values[0]), INTEGER(_ALIGNMENT))
    start = builder.ptrtoint(call_c(builder, "PyMem_RawCalloc", BYTES, size, INTEGER(1)), INTEGER)
    builder.store(_aligned(builder, start), values[0])
    builder.store(start, builder.gep(values[0], [INTEGER(1)]))
    return is_zero(builder, start)


@extending.register_jitable(_nrt=False)  # type: ignore[untyped-decorator]
def reserve(memory: Arena) -> None:
    """Allocate as much as has been carved. `release` must follow."""
    if _refused(memory):
        raise MemoryError


@operation(types.none)
def release(context: Any, builder: Any, kinds: Any, values: Any) -> None:
    """release(arena)."""
    start = builder.load(builder.gep(values[0], [INTEGER(1)]))
    call_c(builder, "PyMem_RawFree", ir.VoidType(), builder.inttoptr(start, BYTES))
