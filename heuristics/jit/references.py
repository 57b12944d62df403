"""Named tuples that kernels pass to each other by reference.

Numba passes a tuple by value, as one argument for each number in it and seven or more for each
array. For the search's tables that makes hundreds of arguments at every call, and most of the code
that has to be compiled. A tuple that is `passed_by_reference` is instead written to the stack once,
when Python calls an entry point, and kernels are given its address.

A kernel can only read the fields of such a tuple by name, and pass it on.
"""

import hashlib
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

TupleClass = TypeVar("TupleClass", bound=type)


def passed_by_reference(tuple_class: TupleClass) -> TupleClass:
    """Have kernels take the instances of a NamedTuple class by reference."""

    @typeof_impl.register(tuple_class)
    def type_of(instance: Any, context: Any) -> _Reference:
        members = [typeof_impl(member, context) for member in instance]
        return _Reference(tuple_class.__name__, instance._fields, types.Tuple(members))

    return tuple_class


class _Reference(types.Type):
    """Numba's type for the address of a tuple that has these `fields`, of the types `members`."""

    def __init__(self, class_name: str, fields: tuple[str, ...], members: Any) -> None:
        self.fields = fields
        self.members = members
        # Numba repeats the name in that of every function, so it is kept short.
        digest = hashlib.sha256(f"{fields} {members}".encode()).hexdigest()[:12]
        super().__init__(f"{class_name}_{digest}")

    @property
    def key(self) -> tuple[str, Any]:
        """Return what tells this type from others."""
        return self.name, self.members


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    """A reference is a pointer. In memory, one such tuple within another is stored in place."""

    def __init__(self, manager: Any, reference: _Reference) -> None:
        self._struct = manager.lookup(reference.members).get_data_type()
        super().__init__(manager, reference, self._struct.as_pointer())

    def get_data_type(self) -> Any:
        return self._struct

    def as_data(self, builder: Any, pointer: Any) -> Any:
        return builder.load(pointer)

    def from_argument(self, builder: Any, pointer: Any) -> Any:
        # This lets LLVM read a field before a loop, even if only some iterations need it.
        pointer.attributes.dereferenceable = cpu_target.target_context.get_abi_sizeof(self._struct)
        pointer.attributes.align = cpu_target.target_context.get_abi_alignment(self._struct)
        return pointer


@unbox(_Reference)
def _write_to_stack(reference: _Reference, instance: Any, unboxer: Any) -> NativeValue:
    """Generate the code that turns a Python tuple into a reference."""
    members = unboxer.unbox(reference.members, instance)
    model = unboxer.context.data_model_manager[reference.members]
    struct = model.as_data(unboxer.builder, members.value)
    pointer = cgutils.alloca_once_value(unboxer.builder, struct)
    return NativeValue(pointer, members.is_error, members.cleanup)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, field: str) -> Any:
        if field not in reference.fields:
            return None
        return reference.members[reference.fields.index(field)]


@lower_getattr_generic(_Reference)
def _read_field(context: Any, builder: Any, reference: _Reference, pointer: Any, field: str) -> Any:
    """Generate the code that reads a field."""
    index = reference.fields.index(field)
    member = reference.members[index]
    address = cgutils.gep_inbounds(builder, pointer, 0, index)
    if isinstance(member, _Reference):
        return address
    return context.data_model_manager[member].from_data(builder, _load_constant(builder, address))


def _load_constant(builder: Any, address: Any) -> Any:
    """Load a value, and tell LLVM that no write to an array can change it.

    A structure is loaded part by part, since LLVM drops that mark when it splits a load.
    """
    value_type = address.type.pointee
    if not isinstance(value_type, ir.Aggregate):
        value = builder.load(address)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value
    value = ir.Constant(value_type, ir.Undefined)
    for index in range(len(value_type.elements)):
        part = _load_constant(builder, cgutils.gep_inbounds(builder, address, 0, index))
        value = builder.insert_value(value, part, index)
    return value
