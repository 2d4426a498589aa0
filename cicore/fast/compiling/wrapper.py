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

from cicore.fast.compiling.instructions import BYTES, INT32, INTEGER, call_c, fields, is_zero, structure, variable
from cicore.fast.compiling.internals import Translation
from cicore.fast.compiling.views import NO_MEMORY, RUN, ViewType

_BYTE = ir.IntType(8)
_HEAD = ir.ArrayType(_BYTE, object.__basicsize__)
_OBJECT = ir.LiteralStructType([ir.ArrayType(_BYTE, object.__basicsize__ - np.intp().nbytes), BYTES])  # and its type
_DTYPE = ir.LiteralStructType([_HEAD, BYTES, _BYTE, _BYTE, _BYTE])  # its kind, its code and its byte order
_ARRAY = ir.LiteralStructType([_HEAD, BYTES, INT32, INTEGER.as_pointer(), BYTES, BYTES, _DTYPE.as_pointer(), INT32])
_CONTIGUOUS, _WRITABLE = 0x1, 0x400


def _field(builder: Any, pointer: Any, i: int) -> Any:
    return builder.load(builder.gep(pointer, [INT32(0), INT32(i)]))


def _refuse_unless(builder: Any, fits: Any) -> None:
    """Exceptions are raised by functions, since Numba, if it is imported, gives their symbols another meaning."""
    with builder.if_then(builder.not_(fits), likely=False):
        call_c(builder, "PyErr_BadArgument", INT32)
        builder.ret(BYTES(None))


def _object(builder: Any, name: str) -> Any:
    """The address of one of Python's own objects."""
    return builder.module.globals.get(name) or ir.GlobalVariable(builder.module, _BYTE, name)


def _view(context: Any, builder: Any, kind: ViewType, item: Any) -> Any:
    """An array may lack leading axes, which get length 1. An input may be a float, or None, which has no entries."""
    view = variable(builder, ir.Constant(context.get_value_type(kind), None))
    pointer = builder.gep(view, [INT32(0), INT32(0)])
    shape = [builder.gep(view, [INT32(0), INT32(1), INT32(i)]) for i in range(kind.ndim)]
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
                ("==", builder.and_(_field(builder, array, 7), INT32(flags)), flags),
                ("==", _field(builder, dtype, 3), ord(wanted.char)),
                ("!=", _field(builder, dtype, 4), ord(wanted.newbyteorder().byteorder)),
            ):
                _refuse_unless(builder, builder.icmp_signed(sign, value, value.type(number)))
            builder.store(builder.bitcast(_field(builder, array, 1), view.type.pointee.elements[0]), pointer)
            for i, length in enumerate(shape):
                builder.store(INTEGER(1), length)
                with builder.if_then(builder.icmp_signed(">=", axes, INT32(kind.ndim - i))):
                    own = builder.gep(_field(builder, array, 3), [builder.sub(axes, INT32(kind.ndim - i))])
                    builder.store(builder.load(own), length)
        with is_not:
            _refuse_unless(builder, ir.IntType(1)(not kind.writable))
            with builder.if_then(builder.icmp_unsigned("!=", item, _object(builder, "_Py_NoneStruct"))):
                is_float = call_c(builder, "PyType_IsSubtype", INT32, own_type, _object(builder, "PyFloat_Type"))
                _refuse_unless(builder, builder.trunc(is_float, ir.IntType(1)))
                _refuse_unless(builder, ir.IntType(1)(kind.dtype == types.float64))
                number = builder.gep(item, [INT32(object.__basicsize__)])
                builder.store(builder.bitcast(number, view.type.pointee.elements[0]), pointer)
                for length in shape:
                    builder.store(INTEGER(1), length)
    return builder.load(view)


def _unboxed(context: Any, builder: Any, kind: Any, places: Iterator[int]) -> Any:
    if isinstance(kind, types.BaseTuple):
        return structure(builder, [_unboxed(context, builder, each, places) for each in kind])
    item = call_c(builder, "PyTuple_GetItem", BYTES, builder.function.args[1], INTEGER(next(places)))
    _refuse_unless(builder, builder.not_(is_zero(builder, item)))
    if isinstance(kind, ViewType):
        return _view(context, builder, kind, item)
    reader = "PyFloat_AsDouble" if kind == types.float64 else "PyLong_AsLongLong"
    return call_c(builder, reader, context.get_value_type(kind), item)


def wrap(translation: Translation, from_python: bool) -> None:
    """Add the ways in to the translation's module."""
    context, module, kind = translation.context, translation.module, types.Tuple(translation.types)

    run = ir.Function(module, RUN, "cicore_run")
    run.attributes.add("noinline")
    builder = ir.IRBuilder(run.append_basic_block())
    values = builder.load(builder.bitcast(run.args[0], context.get_value_type(kind).as_pointer()))
    raised, returned = translation.call(builder, fields(builder, values))
    builder.ret(builder.select(raised, INTEGER(NO_MEMORY), returned))
    if not from_python:
        return

    builder = ir.IRBuilder(ir.Function(module, ir.FunctionType(BYTES, [BYTES] * 2), "cicore_call").append_basic_block())
    packed = variable(builder, _unboxed(context, builder, kind, count()))
    _refuse_unless(builder, is_zero(builder, call_c(builder, "PyErr_Occurred", BYTES)))
    thread = call_c(builder, "PyEval_SaveThread", BYTES)
    returned = builder.call(run, [builder.bitcast(packed, BYTES)])
    call_c(builder, "PyEval_RestoreThread", ir.VoidType(), thread)
    with builder.if_then(builder.icmp_signed("==", returned, INTEGER(NO_MEMORY)), likely=False):
        builder.ret(call_c(builder, "PyErr_NoMemory", BYTES))
    builder.ret(call_c(builder, "PyLong_FromLongLong", BYTES, returned))
