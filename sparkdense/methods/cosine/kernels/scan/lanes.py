"""Comparing 64 counters at once. numba's own loops become vector code only by luck."""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic

LANES = 64
_instruction: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


@_instruction
def at_least(_: Any, array: Any, start: Any, least: Any) -> Any:
    """In a kernel, a word whose bit i says whether unsigned `array[start + i] >= least`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        first = builder.gep(data, [context.cast(builder, arguments[1], start, numba.intp)])
        vector = ir.VectorType(context.get_data_type(array.dtype), LANES)
        items = builder.load(builder.bitcast(first, vector.as_pointer()), align=1)
        index = ir.IntType(32)
        bound = context.cast(builder, arguments[2], least, array.dtype)
        one = builder.insert_element(vector(None), bound, index(0))
        bounds = builder.shuffle_vector(one, one, ir.VectorType(index, LANES)(None))
        return builder.bitcast(builder.icmp_unsigned(">=", items, bounds), ir.IntType(LANES))

    return numba.uint64(array, start, least), generate
