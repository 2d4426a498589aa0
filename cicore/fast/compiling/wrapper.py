"""The two ways into a kernel, in LLVM's language.

`cicore_run` takes a pointer to its arguments, and is what other kernels `invoke`. `cicore_call` is a built-in function
of one flat tuple, which it reads straight from Python's and NumPy's structures, refusing any but the declared types.
"""

from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from cicore.fast.compiling.views import BYTES, INTEGER, NO_MEMORY, RUN, ViewType, call_c

_BYTE, _INT = ir.IntType(8), ir.IntType(32)
_HEAD = ir.ArrayType(_BYTE, object.__basicsize__)
_OBJECT = ir.LiteralStructType([ir.ArrayType(_BYTE, object.__basicsize__ - np.intp().nbytes), BYTES])  # and its type
_DTYPE = ir.LiteralStructType([_HEAD, BYTES, _BYTE, _BYTE, _BYTE])  # its kind, its code and its byte order
_ARRAY = ir.LiteralStructType([_HEAD, BYTES, _INT, INTEGER.as_pointer(), BYTES, BYTES, _DTYPE.as_pointer(), _INT])
_CONTIGUOUS, _WRITABLE = 0x1, 0x400


def _field(builder: Any, pointer: Any, i: int) -> Any:
    return builder.load(builder.gep(pointer, [_INT(0), _INT(i)]))


def _refuse_unless(builder: Any, fits: Any) -> None:
    """Exceptions are raised by functions, since Numba, if it is imported, gives their symbols another meaning."""
    with cgutils.if_unlikely(builder, builder.not_(fits)):
        call_c(builder, "PyErr_BadArgument", _INT)
        builder.ret(BYTES(None))


def _view(context: Any, builder: Any, api: Any, kind: ViewType, item: Any) -> Any:
    """An array may lack leading axes, which get length 1. An input may be a float, or None, which has no entries."""
    view = cgutils.alloca_once_value(builder, ir.Constant(context.get_value_type(kind), None))
    pointer, *shape = (builder.gep(view, [_INT(0), _INT(i)]) for i in range(1 + kind.ndim))
    own_type, ndarray = _field(builder, builder.bitcast(item, _OBJECT.as_pointer()), 1), builder.function.args[0]
    with builder.if_else(builder.icmp_unsigned("==", own_type, ndarray)) as (is_array, is_not):
        with is_array:
            array, wanted = builder.bitcast(item, _ARRAY.as_pointer()), np.dtype(kind.dtype.name)
            axes, dtype, flags = (
                _field(builder, array, 2),
                _field(builder, array, 6),
                _CONTIGUOUS + _WRITABLE * kind.writable,
            )
            for sign, value, number in (
                ("<=", axes, kind.ndim),
                ("==", builder.and_(_field(builder, array, 7), _INT(flags)), flags),
                ("==", _field(builder, dtype, 3), ord(wanted.char)),
                ("!=", _field(builder, dtype, 4), ord(wanted.newbyteorder().byteorder)),
            ):
                _refuse_unless(builder, builder.icmp_signed(sign, value, value.type(number)))
            builder.store(builder.bitcast(_field(builder, array, 1), view.type.pointee.elements[0]), pointer)
            for i, length in enumerate(shape):
                builder.store(INTEGER(1), length)
                with builder.if_then(builder.icmp_signed(">=", axes, _INT(kind.ndim - i))):
                    own = builder.gep(_field(builder, array, 3), [builder.sub(axes, _INT(kind.ndim - i))])
                    builder.store(builder.load(own), length)
        with is_not:
            _refuse_unless(builder, ir.IntType(1)(not kind.writable))
            with builder.if_then(builder.icmp_unsigned("!=", item, api.borrow_none())):
                is_float = call_c(builder, "PyType_IsSubtype", _INT, own_type, api.get_c_object("PyFloat_Type"))
                _refuse_unless(builder, builder.trunc(is_float, ir.IntType(1)))
                _refuse_unless(builder, ir.IntType(1)(kind.dtype == types.float64))
                number = builder.gep(item, [_INT(object.__basicsize__)])
                builder.store(builder.bitcast(number, view.type.pointee.elements[0]), pointer)
                for length in shape:
                    builder.store(INTEGER(1), length)
    return builder.load(view)


def _unboxed(context: Any, builder: Any, api: Any, kind: Any, places: Iterator[int]) -> Any:
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_unboxed(context, builder, api, each, places) for each in kind])
    item = api.tuple_getitem(builder.function.args[1], next(places))
    _refuse_unless(builder, cgutils.is_not_null(builder, item))
    if isinstance(kind, ViewType):
        return _view(context, builder, api, kind, item)
    return api.float_as_double(item) if kind == types.float64 else api.long_as_longlong(item)


def wrapped(result: Any, from_python: bool) -> Any:
    """A module with both ways into the function that Numba has compiled."""
    context, signature = result.target_context, result.signature
    module, kind = context.create_module("wrapper"), types.Tuple(signature.args)

    run = ir.Function(module, RUN, "cicore_run")
    run.attributes.add("noinline")
    builder = ir.IRBuilder(run.append_basic_block())
    values = builder.load(builder.bitcast(run.args[0], context.get_value_type(kind).as_pointer()))
    function, values = context.declare_function(module, result.fndesc), cgutils.unpack_tuple(builder, values, len(kind))
    status, returned = context.call_conv.call_function(builder, function, signature.return_type, signature.args, values)
    builder.ret(builder.select(status.is_error, INTEGER(NO_MEMORY), returned))
    if not from_python:
        return module

    builder = ir.IRBuilder(ir.Function(module, ir.FunctionType(BYTES, [BYTES] * 2), "cicore_call").append_basic_block())
    api = context.get_python_api(builder)
    packed = cgutils.alloca_once_value(builder, _unboxed(context, builder, api, kind, count()))
    _refuse_unless(builder, cgutils.is_null(builder, api.err_occurred()))
    thread = api.save_thread()
    returned = builder.call(run, [builder.bitcast(packed, BYTES)])
    api.restore_thread(thread)
    with cgutils.if_unlikely(builder, builder.icmp_signed("==", returned, INTEGER(NO_MEMORY))):
        builder.ret(call_c(builder, "PyErr_NoMemory", BYTES))
    builder.ret(api.long_from_longlong(returned))
    return module
