"""Named tuples of arrays, passed between kernels by reference.

numba passes a tuple as all its numbers, seven or more for each array, so that one call can have hundreds of arguments.
Here the wrapper that Python calls lays the tuple out on its stack, and the kernels get a pointer. Fields are read by
name, as before.
"""

import hashlib
from functools import cache
from itertools import takewhile
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import impl_ret_borrowed
from numba.core.registry import cpu_target
from numba.core.types.containers import BaseNamedTuple
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, box, infer_getattr, lower_getattr_generic, models, register_model, unbox

_WORD_BYTES = 8


class Borrowed(types.Type):
    def __init__(self, named: Any) -> None:
        self.named = named
        self.fields = dict(zip(named.fields, map(borrowed, named), strict=True))
        digest = hashlib.sha256(f"{named.fields}{named}".encode()).hexdigest()[:12]
        super().__init__(f"{named.instance_class.__name__}_{digest}")  # short, since it is in every callee's symbol

    @property
    def key(self) -> Any:
        return self.named


def borrowed(kind: Any) -> Any:
    """The type that a kernel sees, for one that Python passes."""
    holds_arrays = isinstance(kind, BaseNamedTuple) and any(
        isinstance(borrowed(field), types.Array | Borrowed) for field in kind
    )
    return Borrowed(kind) if holds_arrays else kind


register_model(Borrowed)(models.OpaqueModel)


@cache
def _size(kind: Any) -> int:
    """In bytes, up to whole words."""
    if isinstance(kind, Borrowed):
        return sum(map(_size, kind.fields.values()))
    context = cpu_target.target_context
    return -(-int(context.get_abi_sizeof(context.get_value_type(kind))) // _WORD_BYTES) * _WORD_BYTES


def _address(context: Any, builder: Any, kind: Borrowed, pointer: Any, name: str) -> Any:
    offset = sum(_size(kind.fields[earlier]) for earlier in takewhile(name.__ne__, kind.fields))
    address, field = builder.gep(pointer, [ir.IntType(32)(offset)], inbounds=True), kind.fields[name]
    if isinstance(field, Borrowed):
        return address
    return builder.bitcast(address, context.get_value_type(field).as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Borrowed

    def generic_resolve(self, kind: Borrowed, name: str) -> Any:
        return kind.fields.get(name)


def _read_field(context: Any, builder: Any, kind: Borrowed, pointer: Any, name: str) -> Any:
    address, field = _address(context, builder, kind, pointer, name), kind.fields[name]
    return address if isinstance(field, Borrowed) else impl_ret_borrowed(context, builder, field, builder.load(address))


def _write_fields(context: Any, builder: Any, kind: Borrowed, pointer: Any, named: Any) -> None:
    for position, (name, field) in enumerate(kind.fields.items()):
        address, value = _address(context, builder, kind, pointer, name), builder.extract_value(named, position)
        if isinstance(field, Borrowed):
            _write_fields(context, builder, field, address, value)
        else:
            builder.store(value, address)


def _lay_out(kind: Borrowed, python_object: Any, unboxer: Any) -> Any:
    context, builder, native = unboxer.context, unboxer.builder, unboxer.unbox(kind.named, python_object)
    words = cgutils.alloca_once(builder, ir.IntType(8 * _WORD_BYTES), size=_size(kind) // _WORD_BYTES)
    pointer = builder.bitcast(words, cgutils.voidptr_t)
    _write_fields(context, builder, kind, pointer, native.value)

    def release() -> None:
        if native.cleanup:
            native.cleanup()
        if context.enable_nrt:
            context.nrt.decref(builder, kind.named, native.value)

    return NativeValue(pointer, is_error=native.is_error, cleanup=release)


def _refuse_to_return(*_: object) -> None:
    raise NotImplementedError("a borrowed tuple ends with the call")


box(Borrowed)(_refuse_to_return)
lower_getattr_generic(Borrowed)(_read_field)
unbox(Borrowed)(_lay_out)


def declare_function(context: Any, module: Any, description: Any) -> Any:
    """numba's declaration, telling LLVM that nothing writes to a borrowed tuple, so that its fields leave loops."""
    function = context.declare_function(module, description)
    arguments, position = context.call_conv.get_arguments(function), 0
    for kind in description.argtypes:
        if isinstance(kind, Borrowed):
            attributes = arguments[position].attributes
            attributes.add("noalias")
            attributes.align, attributes.dereferenceable = _WORD_BYTES, _size(kind)
        position += len(context.get_arg_packer([kind]).argument_types)
    return function
