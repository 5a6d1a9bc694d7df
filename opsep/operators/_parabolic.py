"""The kernels of `ParabolicTransform`: polynomials in a phase factor, for eight frequencies at a time.

Spectra come as (gather, row, frequency × 2), with real and imaginary parts alternating. The phase `factors` are
(group of frequencies, apex, position, part, lane): the real and imaginary parts of the first curvature's factor, and
then those of the step's. Their positions are padded with zeros to a multiple of `POSITIONS`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from opsep.kernels.jit import inline, kernel
from opsep.kernels.lanes import LANES, add_product, item, load, plus, put, store, subtract_product, times, zeros

POSITIONS = 4
"""That are worked on together, so that the processor need not wait for one product before it starts the next."""

_PAIR, _FACTORS = 2 * LANES, 4 * LANES  # the values in a complex vector, and in the factors of one position


@inline
def _complex(array: NDArray, at: int) -> Any:
    return load(array, at), load(array, at + LANES)


@inline
def _store_complex(array: NDArray, at: int, z: Any) -> None:
    store(array, at, z[0])
    store(array, at + LANES, z[1])


@inline
def _multiply_add(a: Any, z: Any, b: Any) -> Any:
    """a z + b."""
    real = subtract_product(add_product(b[0], a[0], z[0]), a[1], z[1])
    return real, add_product(add_product(b[1], a[0], z[1]), a[1], z[0])


@inline
def _times_conjugate(a: Any, z: Any) -> Any:
    return add_product(times(a[0], z[0]), a[1], z[1]), subtract_product(times(a[1], z[0]), a[0], z[1])


@inline
def _sum(a: Any, b: Any) -> Any:
    return plus(a[0], b[0]), plus(a[1], b[1])


@inline
def _to_lanes(spectra: NDArray, first: int, count: int, vectors: NDArray) -> None:
    """Copy `count` frequencies of each row, from the `first`, into a complex vector for that row."""
    for row in range(len(spectra)):
        at = row * spectra.shape[1] + 2 * first
        for lane in range(count):
            put(vectors, row * _PAIR + lane, item(spectra, at + 2 * lane))
            put(vectors, row * _PAIR + LANES + lane, item(spectra, at + 2 * lane + 1))


@inline
def _from_lanes(vectors: NDArray, first: int, count: int, spectra: NDArray) -> None:
    """The reverse of `_to_lanes`."""
    for row in range(len(spectra)):
        at = row * spectra.shape[1] + 2 * first
        for lane in range(count):
            put(spectra, at + 2 * lane, item(vectors, row * _PAIR + lane))
            put(spectra, at + 2 * lane + 1, item(vectors, row * _PAIR + LANES + lane))


@kernel
def spread(model: NDArray, factors: NDArray, frequencies: int, data: NDArray) -> None:
    """Model so many `frequencies` of the `data` by Horner's rule, from the last curvature to the first."""
    groups, apexes, positions = factors.shape[:3]
    curvatures = model.shape[1] // apexes
    m, d = np.zeros(model.shape[1] * _PAIR, model.dtype), np.zeros(positions * _PAIR, model.dtype)
    for group, gather in np.ndindex(groups, len(model)):
        count = min(LANES, frequencies - group * LANES)
        _to_lanes(model[gather], group * LANES, count, m)
        d[:] = 0
        for apex in range(apexes):
            for position in range(0, positions, POSITIONS):
                at = ((group * apexes + apex) * positions + position) * _FACTORS
                a = b = c = e = (zeros(m), zeros(m))
                for row in range((apex + 1) * curvatures - 1, apex * curvatures - 1, -1):
                    term = _complex(m, row * _PAIR)
                    a = _multiply_add(a, _complex(factors, at + _PAIR), term)
                    b = _multiply_add(b, _complex(factors, at + _PAIR + _FACTORS), term)
                    c = _multiply_add(c, _complex(factors, at + _PAIR + 2 * _FACTORS), term)
                    e = _multiply_add(e, _complex(factors, at + _PAIR + 3 * _FACTORS), term)
                for i, total in enumerate((a, b, c, e)):
                    to = (position + i) * _PAIR
                    _store_complex(d, to, _multiply_add(total, _complex(factors, at + i * _FACTORS), _complex(d, to)))
        _from_lanes(d, group * LANES, count, data[gather])


@kernel
def stack(model: NDArray, factors: NDArray, frequencies: int, data: NDArray) -> None:
    """The adjoint: each trace is advanced by one more step for each curvature."""
    groups, apexes, positions = factors.shape[:3]
    curvatures = model.shape[1] // apexes
    m, d = np.zeros(model.shape[1] * _PAIR, model.dtype), np.zeros(positions * _PAIR, model.dtype)
    for group, gather in np.ndindex(groups, len(model)):
        count = min(LANES, frequencies - group * LANES)
        _to_lanes(data[gather], group * LANES, count, d)
        m[:] = 0
        for apex in range(apexes):
            for position in range(0, positions, POSITIONS):
                at, to = ((group * apexes + apex) * positions + position) * _FACTORS, position * _PAIR
                a = _times_conjugate(_complex(d, to), _complex(factors, at))
                b = _times_conjugate(_complex(d, to + _PAIR), _complex(factors, at + _FACTORS))
                c = _times_conjugate(_complex(d, to + 2 * _PAIR), _complex(factors, at + 2 * _FACTORS))
                e = _times_conjugate(_complex(d, to + 3 * _PAIR), _complex(factors, at + 3 * _FACTORS))
                for row in range(apex * curvatures, (apex + 1) * curvatures):
                    _store_complex(m, row * _PAIR, _sum(_sum(_sum(_sum(_complex(m, row * _PAIR), a), b), c), e))
                    a = _times_conjugate(a, _complex(factors, at + _PAIR))
                    b = _times_conjugate(b, _complex(factors, at + _PAIR + _FACTORS))
                    c = _times_conjugate(c, _complex(factors, at + _PAIR + 2 * _FACTORS))
                    e = _times_conjugate(e, _complex(factors, at + _PAIR + 3 * _FACTORS))
        _from_lanes(m, group * LANES, count, model[gather])
