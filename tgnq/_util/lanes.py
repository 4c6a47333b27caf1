"""A 64-byte vector of floats as a numba type.

The search's inner loops run over some 50 to 200 periods, too few for the compiler's own
vectoriser, whose unrolled body they rarely fill. LLVM lowers these vectors to whatever
the processor has. Offsets count elements from the start of a C-contiguous array.

Under NUMBA_DISABLE_JIT=1 a vector is a NumPy array, and each step is the function above it.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, extending, types
from numba.core import cgutils
from numba.extending import models, register_model

VECTOR_BYTES = 64
_INT32 = ir.IntType(32)


def intrinsic(in_numpy: Callable[..., Any]) -> Callable[[Any], Any]:
    """Untyped, since an intrinsic is called without the context that its definition takes first."""
    is_off = getattr(config, "DISABLE_JIT", False)
    return lambda definition: in_numpy if is_off else extending.intrinsic(definition)


def _count(array: Any) -> int:
    return int(VECTOR_BYTES // array.itemsize)


def _view(array: Any, offset: int) -> Any:
    return array.reshape(-1)[offset : offset + _count(array)]


class Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype, self.count = dtype, VECTOR_BYTES * 8 // dtype.bitwidth
        super().__init__(name=f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.count))


def _pointer(context: Any, builder: Any, array_type: Any, array: Any, offset: Any) -> Any:
    builder.function.attributes.add("optsize")  # as in `rolled`
    data = context.data_model_manager[array_type].get(builder, array, "data")
    vector = context.get_value_type(Lanes(array_type.dtype))
    return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())


def _shuffle(builder: Any, vector: Any, places: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(_INT32, len(places)), places)
    return builder.shuffle_vector(vector, vector, mask)


def _repeated(context: Any, builder: Any, lanes: Lanes, scalar: Any) -> Any:
    empty = ir.Constant(context.get_value_type(lanes), ir.Undefined)
    return _shuffle(builder, builder.insert_element(empty, scalar, _INT32(0)), [0] * lanes.count)


@intrinsic(lambda: None)
def rolled(_: Any) -> Any:
    """Keep the calling kernel's loops as written. Unrolling them only costs time to compile."""

    def emit(context: Any, builder: Any, *_: Any) -> Any:
        builder.function.attributes.add("optsize")
        return context.get_dummy_value()

    return types.none(), emit


@intrinsic(_count)
def width(_: Any, array: Any) -> Any:
    """Return how many of the array's elements a vector holds."""
    count = Lanes(array.dtype).count
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, count)


@intrinsic(lambda array, offset: _view(array, offset).copy())
def load(_: Any, array: Any, offset: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.load(_pointer(context, builder, array, *args), align=4)

    return (Lanes(array.dtype)(array, types.intp), emit) if array.layout == "C" else None


@intrinsic(lambda array, offset, value: np.copyto(_view(array, offset), value))
def store(_: Any, array: Any, offset: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        builder.store(args[2], _pointer(context, builder, array, *args[:2]), align=4)
        return context.get_dummy_value()

    signature = types.none(array, types.intp, Lanes(array.dtype))
    return (signature, emit) if array.layout == "C" else None


@intrinsic(lambda array, offset: None)
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Ask for the vector at ``offset`` to be brought into the second-level cache."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        address = builder.bitcast(_pointer(context, builder, array, *args), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INT32, _INT32, _INT32])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(function, [address, _INT32(0), _INT32(2), _INT32(1)])
        return context.get_dummy_value()

    return types.none(array, types.intp), emit


@intrinsic(lambda like, value: np.full(_count(like), value, like.dtype))
def spread(_: Any, like: Any, value: Any) -> Any:
    """Return a vector of ``like``'s element type with ``value`` in every lane."""
    lanes = Lanes(like.dtype)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return _repeated(context, builder, lanes, context.cast(builder, args[1], value, like.dtype))

    return lanes(like, value), emit


@intrinsic(lambda array, offset: np.full(_count(array), array.flat[offset]))
def spread_at(_: Any, array: Any, offset: Any) -> Any:
    """Return a vector with the array's element at ``offset`` in every lane."""
    lanes = Lanes(array.dtype)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        element = context.get_value_type(array.dtype).as_pointer()
        scalar = builder.load(builder.bitcast(_pointer(context, builder, array, *args), element))
        return _repeated(context, builder, lanes, scalar)

    return (lanes(array, types.intp), emit) if array.layout == "C" else None


@intrinsic(lambda lanes: np.float64(lanes.sum()))
def total(_: Any, lanes: Any) -> Any:
    """Return the sum of the lanes as a float64."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        vector, count = args[0], lanes.count
        while count > 1:
            count //= 2
            halves = (list(range(start, start + count)) for start in (0, count))
            vector = builder.fadd(*(_shuffle(builder, vector, half) for half in halves))
        scalar = builder.extract_element(vector, _INT32(0))
        return context.cast(builder, scalar, lanes.dtype, types.float64)

    return types.float64(lanes), emit


@intrinsic(np.abs)
def size_of(_: Any, lanes: Any) -> Any:
    """Return the absolute value of each lane."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        name, kind = f"llvm.fabs.v{lanes.count}f{lanes.dtype.bitwidth}", args[0].type
        function = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(kind, [kind]), name
        )
        return builder.call(function, args)

    return lanes(lanes), emit


def _lanewise(in_numpy: Any, emit: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic(in_numpy)
    def apply(_: Any, left: Any, right: Any) -> Any:
        return left(left, left), lambda _, builder, __, args: emit(builder, *args)

    return apply


def _define_operator(python_operator: Any, instruction: str) -> None:
    @extending.type_callable(python_operator)
    def result_type(_: Any) -> Any:
        return lambda left, right: left if isinstance(left, Lanes) and left == right else None

    @extending.lower_builtin(python_operator, Lanes, Lanes)
    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args, flags=["contract"])


lesser = _lanewise(np.minimum, lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))
greater = _lanewise(np.maximum, lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))
_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
