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
from numba.core import cgutils
from numba.core.typing import templates

View: TypeAlias = Any
Arena: TypeAlias = Any

INTEGER = ir.IntType(numba.intp.bitwidth)
BYTES = ir.IntType(8).as_pointer()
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
class _Model(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: ViewType) -> None:
        pointer = manager.lookup(kind.dtype).get_value_type().as_pointer()
        super().__init__(manager, kind, ir.LiteralStructType([pointer, *[INTEGER] * kind.ndim]))


def unpack(builder: Any, view: Any) -> list[Any]:
    """A view's pointer, and then its shape."""
    return [builder.extract_value(view, i) for i in range(len(view.type.elements))]


def locate(builder: Any, parts: list[Any], index: list[Any]) -> list[Any]:
    """As `unpack`, for what lies at an index."""
    pointer, _, *shape = parts
    offset = index[0]
    for axis, length in enumerate(shape, 1):
        offset = builder.mul(offset, length)
        offset = builder.add(offset, index[axis]) if axis < len(index) else offset
    return [builder.gep(pointer, [offset], inbounds=True), *shape[len(index) - 1 :]]


def _fetch(builder: Any, parts: list[Any]) -> Any:
    return builder.load(parts[0], align=8) if len(parts) == 1 else cgutils.make_anonymous_struct(builder, parts)


def integers(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    return [context.cast(builder, value, kind, types.intp) for kind, value in zip(kinds, values, strict=True)]


def _indexed(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    kind, index = signature.args[1], values[1]
    several = (kind, cgutils.unpack_tuple(builder, index)) if isinstance(kind, types.BaseTuple) else ([kind], [index])
    return locate(builder, unpack(builder, values[0]), integers(context, builder, *several))


def _declare(function: Any, result: Callable[..., Any]) -> None:
    """Tell Numba the signature of `function` on a view."""

    class Template(templates.AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            return result(*arguments) if isinstance(arguments[0], ViewType) else None

    templates.infer_global(function)(Template)


def _item(view: ViewType, index: Any) -> Any:
    return view.after(len(index) if isinstance(index, types.BaseTuple) else 1)


_declare(len, lambda view: types.intp(view))
_declare(operator.getitem, lambda view, index: _item(view, index)(view, index))
_declare(operator.setitem, lambda view, at, value: types.none(view, at, _item(view, at)) if view.writable else None)
extending.lower_builtin(len, ViewType)(lambda context, builder, signature, values: builder.extract_value(values[0], 1))


@extending.lower_builtin(operator.getitem, ViewType, types.Any)  # type: ignore[untyped-decorator]
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _fetch(builder, _indexed(context, builder, signature, values))


@extending.lower_builtin(operator.setitem, ViewType, types.Any, types.Any)  # type: ignore[untyped-decorator]
def _set(context: Any, builder: Any, signature: Any, values: Any) -> None:
    (pointer,) = _indexed(context, builder, signature, values)
    builder.store(values[2], pointer, align=min(8, context.get_abi_sizeof(values[2].type)))


@templates.infer_getattr
class _Attributes(templates.AttributeTemplate):  # type: ignore[misc]
    key = ViewType

    def resolve_shape(self, view: ViewType) -> Any:
        return types.UniTuple(types.intp, view.ndim)


@extending.lower_getattr(ViewType, "shape")  # type: ignore[untyped-decorator]
def _shape(context: Any, builder: Any, kind: ViewType, view: Any) -> Any:
    return cgutils.pack_array(builder, unpack(builder, view)[1:])


def call_c(builder: Any, name: str, result: Any, *values: Any) -> Any:
    signature = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values)


def operation(result: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make emit(context, builder, types, values) callable from kernels.

    `result` is the type that it returns, or a function from the arguments' types to that.
    """

    def define(emit: Callable[..., Any]) -> Callable[..., Any]:
        def typed(_: Any, *arguments: Any) -> Any:
            def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
                value = emit(context, builder, arguments, cgutils.unpack_tuple(builder, values[0]))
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
    return _fetch(builder, locate(builder, parts, [shared_row(builder, parts[1], values[1])]))


@operation(types.boolean)
def same(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """same(view, a, b): whether two members' data agree bit for bit."""
    parts = unpack(builder, values[0])
    start, end, a, b = (
        builder.ptrtoint(locate(builder, parts, [shared_row(builder, parts[1], index)])[0], INTEGER)
        for index in (INTEGER(0), INTEGER(1), *values[1:])
    )
    pointers = builder.inttoptr(a, BYTES), builder.inttoptr(b, BYTES)
    order = call_c(builder, "memcmp", ir.IntType(32), *pointers, builder.sub(end, start))
    return cgutils.is_null(builder, order)


@operation(lambda view, *index: view.dtype)
def spread(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """spread(view, *index): an entry, where an axis of length 1 stands for any length."""
    parts, index = unpack(builder, values[0]), integers(context, builder, kinds[1:], values[1:])
    index = [shared_row(builder, length, i) for length, i in zip(parts[1:], index, strict=True)]
    return _fetch(builder, locate(builder, parts, index))


@operation(lambda view, start, count: view)
def part(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """part(view, start, count): that many members from `start` on, or the one that all share."""
    parts, (start, count) = unpack(builder, values[0]), integers(context, builder, kinds[1:], values[1:])
    length = builder.select(builder.icmp_signed(">", parts[1], INTEGER(1)), count, parts[1])
    pointer, *shape = locate(builder, parts, [shared_row(builder, parts[1], start)])
    return cgutils.make_anonymous_struct(builder, [pointer, length, *shape])


@operation(lambda view, at, like, *shape: ViewType(types.unliteral(like), len(shape)))
def cast_at(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """cast_at(view, at, like, *shape): the memory from the view's entry `at` on, as an array of the type of `like`."""
    start = builder.gep(builder.extract_value(values[0], 0), [values[1]])
    return cgutils.make_anonymous_struct(builder, [builder.bitcast(start, values[2].type.as_pointer()), *values[3:]])


@operation(types.boolean)
def stopped(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """stopped(flag): whether another thread has set this view's one entry. A view of None never is."""
    pointer, length = unpack(builder, values[0])
    flag = cgutils.alloca_once_value(builder, INTEGER(0))
    pointer = builder.select(cgutils.is_null(builder, length), flag, pointer)
    return cgutils.is_not_null(builder, builder.load_atomic(pointer, "monotonic", align=8))


@operation(types.intp)
def invoke(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """invoke(address, *arguments): call another kernel, whose parameters must be laid out as these are."""
    packed = cgutils.alloca_once_value(builder, cgutils.make_anonymous_struct(builder, values[1:]))
    return builder.call(builder.inttoptr(values[0], RUN.as_pointer()), [builder.bitcast(packed, BYTES)])


_ARENA = types.CPointer(types.intp)


@operation(_ARENA)
def arena(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """arena(): memory for `carve`. Carve all views once to count their bytes, `reserve`, and carve them again."""
    cursor = cgutils.alloca_once(builder, INTEGER, 2)
    builder.store(INTEGER(0), cursor)
    return cursor


@operation(lambda arena, like, *shape: ViewType(types.unliteral(like), len(shape)))
def carve(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """carve(arena, like, *shape): zeros of the type of `like`, starting on a cache line."""
    cursor, like, *shape = values
    start, size = builder.load(cursor), INTEGER(context.get_abi_sizeof(like.type))
    for length in shape:
        size = builder.mul(size, length)
    builder.store(_aligned(builder, builder.add(start, size)), cursor)
    return cgutils.make_anonymous_struct(builder, [builder.inttoptr(start, like.type.as_pointer()), *shape])


def _aligned(builder: Any, address: Any) -> Any:
    return builder.and_(builder.add(address, INTEGER(_ALIGNMENT - 1)), INTEGER(-_ALIGNMENT))


@operation(types.none)
def reserve(context: Any, builder: Any, kinds: Any, values: Any) -> None:
    """reserve(arena): allocate as much as has been carved, or raise MemoryError. `release` must follow."""
    size = builder.add(builder.load(values[0]), INTEGER(_ALIGNMENT))
    start = builder.ptrtoint(call_c(builder, "PyMem_RawCalloc", BYTES, size, INTEGER(1)), INTEGER)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, start)):
        context.call_conv.return_user_exc(builder, MemoryError, ("no room for a kernel's workspace",))
    builder.store(_aligned(builder, start), values[0])
    builder.store(start, builder.gep(values[0], [INTEGER(1)]))


@operation(types.none)
def release(context: Any, builder: Any, kinds: Any, values: Any) -> None:
    """release(arena)."""
    start = builder.load(builder.gep(values[0], [INTEGER(1)]))
    call_c(builder, "PyMem_RawFree", ir.VoidType(), builder.inttoptr(start, BYTES))
