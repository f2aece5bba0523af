"""Arithmetic on eight columns at once. The compiler leaves loops this short scalar, so these say it outright."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 8


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    start = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    return builder.bitcast(start, ir.VectorType(context.get_data_type(kind.dtype), LANES).as_pointer())


@intrinsic
def _add_lanes(typing_context: Any, target: Any, at: Any, source: Any, start: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        into = _address(context, builder, target, *values[:2])
        addend = builder.load(_address(context, builder, source, *values[2:]), align=4)
        if source.dtype != target.dtype:
            addend = builder.fpext(addend, ir.VectorType(context.get_data_type(target.dtype), LANES))
        builder.store(builder.fadd(builder.load(into, align=4), addend), into, align=4)

    return types.void(target, types.intp, source, types.intp), generate


# `add_lanes(target, at, source, start)` is `target.flat[at:at + 8] += source.flat[start:start + 8]`, unchecked.
add_lanes: Any = _add_lanes
