"""Named tuples that kernels receive by reference.

numba passes a tuple field by field, which for ours is over a hundred values to each helper,
and compiles all that unpacking. A pointer makes the first fit markedly sooner.
"""

from typing import Any, TypeVar

from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, models, register_model, typeof_impl

Class = TypeVar("Class", bound=type)


class Record(types.Type):
    def __init__(self, members: Any) -> None:
        self.members = members
        super().__init__(name=f"Record({members})")


def by_reference(cls: Class) -> Class:
    """Mark a named tuple whose fields kernels read by name alone."""

    def type_of(value: Any, context: Any) -> Record:
        return Record(types.NamedTuple([typeof_impl(field, context) for field in value], cls))

    typeof_impl.register(cls, type_of)
    return cls


@register_model(Record)
class _RecordModel(models.PrimitiveModel):
    def __init__(self, manager: Any, record: Record) -> None:
        members = manager.lookup(record.members).get_value_type()
        super().__init__(manager, record, members.as_pointer())

    def from_argument(self, builder: Any, pointer: Any) -> Any:
        # No store can reach a local copy, so its fields stay in registers.
        copy = cgutils.alloca_once(builder, pointer.type.pointee)
        cgutils.raw_memcpy(builder, copy, pointer, cgutils.sizeof(builder, pointer.type), 1, 8)
        return copy


@extending.infer_getattr
class _Fields(AttributeTemplate):
    key = Record

    def generic_resolve(self, record: Record, name: str) -> Any:  # type: ignore[override]
        return record.members[record.members.fields.index(name)]


@extending.lower_getattr_generic(Record)
def _field(_: Any, builder: Any, record: Record, pointer: Any, name: str) -> Any:
    place = record.members.fields.index(name)
    return builder.load(cgutils.gep_inbounds(builder, pointer, 0, place))


@extending.unbox(Record)
def _unboxed(record: Record, value: Any, unboxing: Any) -> Any:
    if unboxing.context.enable_nrt:
        raise TypeError("A record counts no references, so only a `kernel` may take one.")
    members = unboxing.unbox(record.members, value)
    pointer = cgutils.alloca_once_value(unboxing.builder, members.value)
    return NativeValue(pointer, members.is_error, members.cleanup)
