"""Interpolation between the places at which functions were picked."""

import numpy as np
from numpy.typing import NDArray

_NARROW = 0.02  # width over length, of points that may be those of a 2-D line


def along_a_line(points: NDArray) -> NDArray | None:
    """The direction of the line on which `points` (point, axis) lie, or None if they cover an area.

    Two inlines that are close together are narrow too, but a step from one to the other leads across the line.
    """
    centred = points - points.mean(axis=0)
    _, sizes, axes = np.linalg.svd(centred, full_matrices=False)
    if len(sizes) == 1:
        return axes[0]
    along, aside = axes @ centred.T
    order = np.argsort(along)
    leads_along = abs(np.diff(aside[order])) <= np.diff(along[order])
    return axes[0] if sizes[1] <= _NARROW * sizes[0] and leads_along.all() else None


class Places:
    """Two or more different `points` (point, axis), between which values are linear along a line or in triangles."""

    def __init__(self, points: NDArray) -> None:
        self._centre = points.mean(axis=0)
        self._points = points - self._centre
        self._direction = along_a_line(points)
        if self._direction is None:
            from scipy.spatial import Delaunay  # slow to import, and needless for a 2-D line

            self._triangles = Delaunay(self._points)

    def shares(self, point: NDArray) -> NDArray:
        """The weight of each place at a `point`. One outside them counts as the nearest point of their rim."""
        point = point - self._centre
        if self._direction is not None:
            order = np.argsort(along := self._points @ self._direction)
            position = np.interp(point @ self._direction, along[order], np.arange(len(order)))
            return np.maximum(1 - abs(np.argsort(order) - position), 0)
        shares = np.zeros(len(self._points))
        if (triangle := int(self._triangles.find_simplex(point))) >= 0:
            matrix = self._triangles.transform[triangle]
            first_two = matrix[:2] @ (point - matrix[2])
            shares[self._triangles.simplices[triangle]] = *first_two, 1 - first_two.sum()
            return shares
        edges = self._triangles.convex_hull
        starts, steps = self._points[edges[:, 0]], np.diff(self._points[edges], axis=1)[:, 0]
        fractions = np.clip(((point - starts) * steps).sum(axis=1) / np.square(steps).sum(axis=1), 0, 1)
        nearest = np.hypot(*(starts + fractions[:, None] * steps - point).T).argmin()
        shares[edges[nearest]] = 1 - fractions[nearest], fractions[nearest]
        return shares
