"""Eight-sample vectors for kernels.

The compiler does not vectorise a loop as short as a micropatch, nor keep its sums in registers, so the
filter kernels say so themselves. LLVM maps these to whatever vector unit the processor has.

Indices are flat and unchecked: an array must be C-contiguous, and reach `LANES` past any index used.
Numba's cache does not watch this file: after changing it, delete the ``__pycache__`` folders.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 8


class _Lanes(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(name=f"Lanes({element})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.element).get_value_type(), LANES))


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, args[0])
    return builder.gep(array.data, [context.cast(builder, args[1], signature.args[1], types.intp)])


def _vector_address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    vector = context.get_value_type(_Lanes(signature.args[0].dtype))
    return builder.bitcast(_address(context, builder, signature, args), vector.as_pointer())


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """``array[index : index + LANES]``."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_vector_address(context, builder, signature, args), align=1)

    return _Lanes(array.dtype)(array, index), build


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """``array[index : index + LANES] = value``."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _vector_address(context, builder, signature, args), align=1)
        return context.get_dummy_value()

    return types.void(array, index, _Lanes(array.dtype)), build


@intrinsic
def item(typing: Any, array: Any, index: Any) -> Any:
    """``array[index]``, without the test for a negative index."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args))

    return array.dtype(array, index), build


@intrinsic
def put(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """``array[index] = value``, without the test for a negative index."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args))
        return context.get_dummy_value()

    return types.void(array, index, array.dtype), build


@intrinsic
def splat(typing: Any, scalar: Any) -> Any:
    """`scalar` in every lane."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        empty = ir.Constant(context.get_value_type(signature.return_type), ir.Undefined)
        first = builder.insert_element(empty, args[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))

    return _Lanes(scalar)(scalar), build


@intrinsic
def zeros(typing: Any, array: Any) -> Any:
    """Zero in every lane, in the precision of `array`."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return ir.Constant(context.get_value_type(signature.return_type), None)

    return _Lanes(array.dtype)(array), build


@intrinsic
def plus(typing: Any, a: Any, b: Any) -> Any:
    """``a + b``."""
    return a(a, a), lambda context, builder, signature, args: builder.fadd(*args)


@intrinsic
def times(typing: Any, a: Any, b: Any) -> Any:
    """``a * b``."""
    return a(a, a), lambda context, builder, signature, args: builder.fmul(*args)


@intrinsic
def add_product(typing: Any, total: Any, a: Any, b: Any) -> Any:
    """``total + a * b``."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fadd(args[0], builder.fmul(*args[1:], flags=["contract"]), flags=["contract"])

    return total(total, total, total), build


@intrinsic
def subtract_product(typing: Any, total: Any, a: Any, b: Any) -> Any:
    """``total - a * b``, also of complex numbers."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if isinstance(total, types.Complex):
            return context.compile_internal(builder, lambda total, a, b: total - a * b, signature, args)
        return builder.fsub(args[0], builder.fmul(*args[1:], flags=["contract"]), flags=["contract"])

    return total(total, total, total), build


@intrinsic
def larger(typing: Any, a: Any, b: Any) -> Any:
    """The larger of `a` and `b` in each lane; `b` where `a` is NaN."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *args), *args)

    return a(a, a), build


@intrinsic
def lane_sum(typing: Any, a: Any) -> Any:
    """The sum over the lanes."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        element = context.get_value_type(a.element)
        name = f"llvm.vector.reduce.fadd.v{LANES}f{a.element.bitwidth}"
        reduce = cgutils.get_or_insert_function(builder.module, ir.FunctionType(element, [element, args[0].type]), name)
        return builder.call(reduce, [element(-0.0), args[0]], fastmath=["reassoc"])

    return a.element(a), build
