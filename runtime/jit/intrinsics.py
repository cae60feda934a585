"""Two things that Numba does slowly, done better for kernels. Python cannot call them."""

from typing import TYPE_CHECKING, Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_cast, lower_getattr_generic, models, register_model


class Reference(types.Type):  # type: ignore[misc]
    """A pointer to a named tuple, whose fields are read as usual."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    @property
    def key(self) -> Any:
        return self.target

    def type_of(self, field: str) -> Any:
        return as_passed(self.target[self.target.fields.index(field)])


def as_passed(kind: Any) -> Any:
    """A named tuple with arrays is passed by reference. Numba would copy every field of each array at every call."""
    return Reference(kind) if isinstance(kind, types.BaseNamedTuple) and _holds_arrays(kind) else kind


def _holds_arrays(kind: Any) -> bool:
    return isinstance(kind, types.Array) or (isinstance(kind, types.BaseTuple) and any(map(_holds_arrays, kind)))


class _Pointer(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, reference: Reference, field: str) -> Any:
        return reference.type_of(field) if field in reference.target.fields else None


def _read_field(context: Any, builder: Any, reference: Reference, pointer: Any, field: str) -> Any:
    address = cgutils.gep_inbounds(builder, pointer, 0, reference.target.fields.index(field))
    return address if isinstance(reference.type_of(field), Reference) else builder.load(address)


def _refer_to(context: Any, builder: Any, kind: Any, reference: Reference, value: Any) -> Any:
    """The reference is good until the caller returns."""
    return cgutils.alloca_once_value(builder, value)


def _copy_record(_: Any, source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        cgutils.raw_memmove(builder, arguments[1], arguments[0], context.get_constant(types.intp, source.size), 1)
        return context.get_dummy_value()

    return types.void(source, target), generate


register_model(Reference)(_Pointer)
infer_getattr(_Fields)
lower_getattr_generic(Reference)(_read_field)
lower_cast(types.BaseNamedTuple, Reference)(_refer_to)

if TYPE_CHECKING:

    def copy_record(source: Any, target: Any) -> None:
        """Numba's own assignment of a record goes byte by byte."""

else:
    copy_record = intrinsic(_copy_record)
