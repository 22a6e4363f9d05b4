"""Named tuples that kernels hand to each other by address.

Numba passes a tuple as all its words, and a belief or a model has hundreds. That took most of the time to
compile, and much of each call in a small room. In a kernel, a bundle's fields can only be read by name.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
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

from optled.kernels.internals import require

require(cgutils, "alloca_once_value", "gep_inbounds")
require(AttributeTemplate, "resolve")


class _Bundle(types.Type):
    def __init__(self, whole: Any) -> None:
        self.whole = whole  # the type of the tuple that it points to
        super().__init__(name=f"Bundle({whole})")

    @property
    def key(self) -> Any:
        return self.whole


@register_model(_Bundle)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: Any, bundle: _Bundle) -> None:
        super().__init__(manager, bundle, manager.lookup(bundle.whole).get_value_type().as_pointer())


@unbox(_Bundle)
def _unbox(bundle: _Bundle, value: Any, call: Any) -> Any:
    """It lies on the stack for as long as the call from Python lasts."""
    whole = call.unbox(bundle.whole, value)

    def cleanup() -> None:
        if call.context.enable_nrt:
            call.context.nrt.decref(call.builder, bundle.whole, whole.value)
        if whole.cleanup:
            whole.cleanup()

    return NativeValue(cgutils.alloca_once_value(call.builder, whole.value), whole.is_error, cleanup)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Bundle

    def generic_resolve(self, bundle: _Bundle, name: str) -> Any:  # type: ignore[override]
        return dict(zip(bundle.whole.fields, bundle.whole.types, strict=True)).get(name)


@lower_getattr_generic(_Bundle)
def _field(context: Any, builder: Any, bundle: _Bundle, address: Any, name: str) -> Any:
    index = bundle.whole.fields.index(name)
    kind = bundle.whole.types[index]
    value = _constant(builder, cgutils.gep_inbounds(builder, address, 0, index), context.get_value_type(kind))
    return impl_ret_borrowed(context, builder, kind, value)


def _constant(builder: Any, address: Any, kind: Any) -> Any:
    """Word by word, each marked as never changing, so that a loop reads it once.

    That holds because Numba never inlines a kernel into the wrapper that fills the tuple.
    """
    if isinstance(kind, ir.Aggregate):
        value = kind(ir.Undefined)
        for index, part in enumerate(kind.elements):
            word = _constant(builder, cgutils.gep_inbounds(builder, address, 0, index), part)
            value = builder.insert_value(value, word, index)
        return value
    word = builder.load(address)
    word.set_metadata("invariant.load", builder.module.add_metadata([]))
    return word


def pass_by_address(kind: type) -> None:
    as_tuple = typeof_impl.dispatch(tuple)
    typeof_impl.register(kind)(lambda value, context: _Bundle(as_tuple(value, context)))
