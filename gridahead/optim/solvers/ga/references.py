"""Passing a named tuple of arrays by its address.

numba spells a tuple out in every call, which for the search's thirty arrays is two hundred arguments.
That costs more than many kernels do, and most of the compilation time.
"""

from typing import TYPE_CHECKING, Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target.instance_class.__name__})")

    @property
    def key(self) -> Any:
        return self.target


@register_model(Reference)
class _ReferenceModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@infer_getattr
class _FieldTypes(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, reference: Reference, field: str) -> Any:
        return reference.target[reference.target.fields.index(field)]


@lower_getattr_generic(Reference)  # type: ignore[untyped-decorator]
def _load_field(_: Any, builder: Any, reference: Reference, address: Any, field: str) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, address, 0, reference.target.fields.index(field)))


if TYPE_CHECKING:
    Fields = TypeVar("Fields")

    def reference_to(fields: Fields) -> Fields: ...

else:

    @intrinsic
    def reference_to(_, fields):
        """Valid until the caller returns, and only in kernels, as it counts no references."""
        return Reference(fields)(fields), lambda _, builder, __, values: cgutils.alloca_once_value(builder, values[0])
