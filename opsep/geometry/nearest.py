"""The recorded traces that are nearest to a trace between any two points."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

from opsep.errors import GeometryError
from opsep.errors.arguments import as_points, at_least_one
from opsep.operators.differential_moveout import Blend

_OFFSET, _AZIMUTH = 0.08, 0.005  # metres of midpoint that do as much harm as a metre of each
_SAME = 1e-3  # metres: a trace that is this near is the wanted one


class NearestTraces:
    """Finds the recorded traces that are nearest in midpoint, offset and azimuth (Dragoset and others, 2010).

    By reciprocity a trace also stands for the one with its source and receiver exchanged. Leave dead traces out, and
    their neighbours stand for them.

    Parameters
    ----------
    sources, receivers : array_like
        Of each recorded trace, as (trace, 2) or as x + iy, in metres.
    count : int
        How many traces are blended, so that their errors of midpoint partly cancel.

    Examples
    --------
    >>> from opsep.geometry import NearestTraces
    >>> nearest = NearestTraces([[0, 0], [25, 0]], [[-100, 0], [-75, 0]], count=1)
    >>> nearest.between([-75, 0], [25, 0]).rows
    array([[1]])
    """

    def __init__(self, sources: ArrayLike, receivers: ArrayLike, *, count: int = 3) -> None:
        at_least_one(count, "count")
        sources, receivers = _paired(sources, receivers)
        self._offset, self._count = abs(receivers - sources), min(count, len(sources))
        self._tree = KDTree(_features(sources, receivers), balanced_tree=False)

    def __len__(self) -> int:
        return len(self._offset)

    def between(self, sources: ArrayLike, receivers: ArrayLike, weights: ArrayLike = 1.0) -> Blend:
        """The `Blend` for `opsep.operators.DifferentialMoveout` that makes these traces, each times its weight.

        The positions and the weights broadcast together, and the traces come in the order of that array.
        """
        sources, receivers, weights = _paired(sources, receivers, np.asarray(weights, float))
        distance, rows = self._tree.query(_features(sources, receivers), range(1, self._count + 1))
        shares = 1 / (distance + _SAME) ** 2
        shares *= weights[:, None] / shares.sum(axis=1, keepdims=True)
        return Blend(rows, shares, self._offset[rows], abs(receivers - sources))


def _paired(sources: ArrayLike, receivers: ArrayLike, *others: NDArray) -> list[NDArray]:
    """The positions as x + iy, and any other arrays, with one entry for each trace."""
    arrays = as_points(sources, "sources"), as_points(receivers, "receivers"), *others
    try:
        return [array.ravel() for array in np.broadcast_arrays(*arrays)]
    except ValueError:
        raise GeometryError(f"shapes {[a.shape for a in arrays]} do not broadcast to one for each trace") from None


def _features(sources: NDArray, receivers: NDArray) -> NDArray:
    """Midpoint, offset and azimuth, scaled so that distance in them is the error that moveout cannot mend."""
    midpoint, step = (sources + receivers) / 2, receivers - sources
    turned = step**2 / np.maximum(abs(step), _SAME)  # the same for a trace and its reciprocal
    return np.column_stack(
        [midpoint.real, midpoint.imag, _OFFSET * abs(step), _AZIMUTH * turned.real, _AZIMUTH * turned.imag]
    )
