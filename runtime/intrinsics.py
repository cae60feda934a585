"""Two things that Numba does slowly, done better for kernels. Python cannot call them."""

from typing import TYPE_CHECKING, Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

Value = TypeVar("Value")


class Reference(types.Type):  # type: ignore[misc]
    """A pointer to a named tuple, whose fields are read as usual."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    def type_of(self, field: str) -> Any:
        own = self.target[self.target.fields.index(field)]
        return Reference(own) if isinstance(own, types.NamedTuple) else own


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


def _by_reference(_: Any, value: Any) -> Any:
    if not isinstance(value, types.NamedTuple):
        return value(value), lambda context, builder, signature, arguments: arguments[0]
    return Reference(value)(value), lambda context, builder, signature, values: cgutils.alloca_once_value(
        builder, values[0]
    )


def _copy_record(_: Any, source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        cgutils.raw_memmove(builder, arguments[1], arguments[0], context.get_constant(types.intp, source.size), 1)
        return context.get_dummy_value()

    return types.void(source, target), generate


register_model(Reference)(_Pointer)
infer_getattr(_Fields)
lower_getattr_generic(Reference)(_read_field)

if TYPE_CHECKING:

    def by_reference(value: Value) -> Value:
        """A named tuple that is passed as one pointer, until the caller returns. None stays None.

        Numba otherwise copies every field of every array in it at each call, which can cost more than the call's work.
        """

    def copy_record(source: Any, target: Any) -> None:
        """Numba's own assignment of a record goes byte by byte."""

else:
    by_reference, copy_record = intrinsic(_by_reference), intrinsic(_copy_record)
