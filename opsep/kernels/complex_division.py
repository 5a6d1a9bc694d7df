"""Recursive division by complex filters, which mix the real and imaginary parts at every step."""

from numpy.typing import NDArray

from opsep.kernels.jit import kernel
from opsep.kernels.lanes import item, put


@kernel
def divide_complex(
    y: NDArray,
    starts: NDArray,
    offsets: NDArray,
    trace_patch: NDArray,
    start: NDArray,
    length: NDArray,
    patch: NDArray,
    a: NDArray,
    tiny: float,
    gathering: bool,
    conjugate: bool,
) -> None:
    """Divide `y` in place, on its helix, by the filters whose negated coefficients are `a`, or by their conjugates.

    Each sample either gathers from earlier ones or spreads to later ones. One below `tiny` becomes zero.
    """
    n = offsets.size
    for trace in range(starts.size):
        for run in range(start.size):
            first, column = item(starts, trace) + item(start, run), (item(trace_patch, trace) + item(patch, run)) * n
            for i in range(first, first + item(length, run)):
                value = item(y, i)
                if gathering:
                    for k in range(n):
                        c = item(a, column + k)
                        value += (c.conjugate() if conjugate else c) * item(y, i - item(offsets, k))
                if abs(value.real) + abs(value.imag) < tiny:
                    value -= value
                put(y, i, value)
                if not gathering:
                    for k in range(n):
                        c, j = item(a, column + k), i + item(offsets, k)
                        put(y, j, item(y, j) + (c.conjugate() if conjugate else c) * value)
