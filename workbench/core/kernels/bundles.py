"""Pass a named tuple of arrays from kernel to kernel as one pointer.

Numba would copy it, as seven or more numbers for each array, at every call. That is slow to compile and to run.
"""

import hashlib
from typing import Any, TypeVar

from numba.core import cgutils, types
from numba.core.imputils import impl_ret_borrowed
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

Class = TypeVar("Class", bound=type)


def bundle(cls: Class) -> Class:
    """Mark a named tuple that Python makes. Kernels may read its fields and hand it on, but not make or return one."""
    typeof_impl.register(cls, lambda value, context: _Bundle(typeof_impl.dispatch(tuple)(value, context)))
    return cls


class _Bundle(types.Type):
    def __init__(self, members: Any) -> None:
        self.members = members
        digest = hashlib.sha256(repr((members.instance_class, members.fields, members)).encode()).hexdigest()
        super().__init__(f"{members.instance_class.__name__}_{digest[:12]}")


@register_model(_Bundle)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Bundle) -> None:
        super().__init__(manager, kind, manager.lookup(kind.members).get_value_type().as_pointer())


@unbox(_Bundle)
def _on_the_stack(kind: _Bundle, value: Any, call: Any) -> NativeValue:
    members = call.unbox(kind.members, value)

    def release() -> None:
        if members.cleanup:
            members.cleanup()
        if call.context.enable_nrt:
            call.context.nrt.decref(call.builder, kind.members, call.builder.load(pointer))

    pointer = cgutils.alloca_once_value(call.builder, members.value)
    return NativeValue(pointer, members.is_error, release)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Bundle

    def generic_resolve(self, kind: _Bundle, name: str) -> Any:  # type: ignore[override]
        return dict(zip(kind.members.fields, kind.members, strict=True)).get(name)


@lower_getattr_generic(_Bundle)
def _field(context: Any, builder: Any, kind: _Bundle, pointer: Any, name: str) -> Any:
    """A field never changes. Knowing that, the optimiser need not read it again after each write to an array."""
    index = kind.members.fields.index(name)
    value = builder.load(cgutils.gep_inbounds(builder, pointer, 0, index))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return impl_ret_borrowed(context, builder, kind.members[index], value)
