"""Telling apart the 2-D lines of one file, which may run side by side or cross."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

_NEIGHBOURS = 12
_TURN, _DRIFT = np.radians(20), 0.3  # from shot to shot: the most that a cable turns, and that the boat goes sideways


def lines_of(sources: NDArray, receivers: NDArray) -> list[NDArray]:
    """The numbers of the traces of each line, the largest first, for positions (trace, 2) in metres.

    Shots with several cables are all one survey.
    """
    positions, shot = np.unique(sources @ [1, 1j], return_inverse=True)
    steps, everything = (receivers - sources) @ [1, 1j], [np.arange(len(sources))]
    if len(positions) < 2 or not steps.any():
        return everything

    def mean(values: NDArray) -> NDArray:
        return (np.bincount(shot, values.real) + 1j * np.bincount(shot, np.imag(values))) / np.bincount(shot)

    axis = np.exp(0.5j * np.angle(mean((steps - mean(steps)[shot]) ** 2)))
    spread = (steps - mean(steps)[shot]) / axis[shot]
    length, width = (np.sqrt(mean(part**2).real) for part in (spread.real, spread.imag))
    spacing = np.sqrt(12) * length / np.bincount(shot)
    if np.mean(width > np.maximum(2 * spacing, 0.04 * length)) > 0.05:
        return everything

    points = np.column_stack([positions.real, positions.imag])
    _, other = KDTree(points).query(points, range(2, min(len(points), _NEIGHBOURS + 1) + 1))
    one = np.broadcast_to(np.arange(len(points))[:, None], other.shape)
    away = (positions[other] - positions[one]) / axis[one]
    linked = abs(away.imag) <= _DRIFT * np.minimum(abs(away.real), 8 * spacing[one]) + np.median(spacing)
    linked &= (abs(np.angle((axis[other] / axis[one]) ** 2)) < 2 * _TURN) | (length[one] * length[other] == 0)
    graph = coo_array((np.ones(linked.sum()), (one[linked], other[linked])), (len(points),) * 2)
    count, line = connected_components(graph, directed=False)
    sizes = np.bincount(line)
    if np.median(sizes[line]) < 3:  # shots that lie anywhere are not lines
        return everything
    if (stray := sizes[line] < 3).any():
        line[stray] = line[~stray][KDTree(points[~stray]).query(points[stray])[1]]
    return sorted(filter(len, (np.flatnonzero(line[shot] == n) for n in range(count))), key=len, reverse=True)
