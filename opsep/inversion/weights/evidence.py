"""Weights of goals, estimated from the data: the prior variances under which the data are most likely.

With data goals whose errors have unit variance, normal matrix H and right-hand side b, and a prior of
precision Q, the logarithm of the marginal likelihood, or evidence (MacKay, 1992), over that for a model of zero, is::

    ½ bᵀ(H + Q)⁻¹b − ½ log det(H + Q) + ½ log det Q
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.inversion.preconditioners.field_band import FieldBand
from opsep.operators.fields import roughness_spectrum

MARGIN = 3.0
"""A log Bayes factor of 3, or odds of 20 to 1: what the data must show before a term is added to a model."""

_STEP = 0.5  # between the logarithms of the sizes and lengths that are tried
_RESOLVED = 1e-6  # of its diagonal: below this, a normal matrix summed in single precision is rounding
_SHORTEST = 0.3  # samples: a field of shorter length is as good as white


@dataclass(frozen=True)
class FieldPrior:
    """The most likely prior of a smooth field, for the goal ``0 ≈ FieldRoughness(dims, lengths) a / size``.

    Attributes
    ----------
    size : float
        Its standard deviation.
    lengths : tuple of float
        Over how many samples it changes, along each axis.
    evidence : float
        How much more likely it makes the data than no field does, in nats.
    """

    size: float
    lengths: tuple[float, ...]
    evidence: float = 0.0

    @property
    def shown(self) -> bool:
        """Whether the evidence is clearly more than chance gives."""
        return self.evidence > MARGIN


def estimate_field_prior(
    values: ArrayLike, weight: ArrayLike, *, start: FieldPrior | None = None, largest: float = np.inf
) -> FieldPrior:
    """The size and smoothness of a field a, of which there are noisy measurements: ``0 ≈ weight (a − values)``.

    Parameters
    ----------
    values : array_like
        On a grid of any number of axes.
    weight : array_like
        One over the standard error of each; zero where there is none.
    start : FieldPrior, optional
        Where the search begins, such as the result for like data.
    largest : float
        A bound on the size.

    Returns
    -------
    FieldPrior
        The best of sizes and lengths that are a factor of 1.65 apart. Each trial is a banded Cholesky factorisation.
    """
    values = np.asarray(values, float)
    precision = np.square(np.broadcast_to(weight, values.shape), dtype=float)
    if not (np.isfinite(values).all() and np.isfinite(precision).all() and values.size and values.ndim):
        raise InputError("the values and weights must be finite arrays: give missing values a weight of zero")
    dims, band = values.shape, FieldBand(values.shape)
    if not (usual := float(np.sum(precision * values**2))):
        return start or FieldPrior(0.0, (1.0,) * len(dims))
    if start is None or not start.size:
        start = FieldPrior(min((usual / precision.sum()) ** 0.5 / 2, largest), (2.0,) * len(dims))
    H, b, origin = band.flat(precision), band.flat(precision * values), np.array([start.size, *start.lengths])
    lowest = np.array([0.1 / precision.sum() ** 0.5, *[_SHORTEST] * len(dims)])
    highest = np.array([largest, *(2.0 * n for n in dims)])

    @cache
    def trial(steps: tuple[int, ...]) -> FieldPrior:
        size, *lengths = np.maximum(np.minimum(origin * np.exp(_STEP * np.array(steps)), highest), lowest).tolist()
        factor, spectrum = roughness_spectrum(dims, lengths)
        if (root := band.factorise(H, factor / size * np.square([1, *lengths]))) is None:
            return FieldPrior(size, tuple(lengths), -np.inf)
        evidence = b @ band.solve(root, b) / 2 - np.log(root[:, 0]).sum() + np.log(spectrum * (factor / size)).sum()
        return FieldPrior(size, tuple(lengths), float(evidence))

    best, moved = np.zeros(len(origin), int), True
    directions = np.eye(len(origin), dtype=int)[[True, *(n > 1 for n in dims)]]
    while moved:
        moved = False
        for direction in (*directions, *-directions):
            while trial(tuple(best + direction)).evidence > trial(tuple(best)).evidence + MARGIN / 10:
                best, moved = best + direction, True
    return trial(tuple(best))


def estimate_prior_sizes(normal: ArrayLike, pull: ArrayLike, shapes: ArrayLike) -> NDArray:
    """The sizes s for the goal ``0 ≈ m / s`` on a few unknowns: the most likely multiple of any of some shapes.

    Parameters
    ----------
    normal, pull : array_like
        ``AᵀA`` and ``Aᵀd`` of the other goals, weighted so that their errors have unit variance.
    shapes : array_like
        (shape, unknown): relative sizes. Infinity, in all shapes alike, leaves an unknown free.

    Returns
    -------
    ndarray
        Infinite for the free unknowns. The others are all zero if the data do not clearly need them.
    """
    H, b, shapes = np.asarray(normal, float), np.asarray(pull, float), np.atleast_2d(shapes).astype(float)
    if H.shape != (b.size, b.size) or shapes.shape[1:] != b.shape:
        raise InputError(f"give (n, n), (n,) and (shapes, n) values, not {H.shape}, {b.shape} and {shapes.shape}")
    free, tied = np.isinf(shapes[0]), np.isfinite(shapes[0])
    taken = H[np.ix_(tied, free)] @ np.linalg.pinv(H[np.ix_(free, free)], hermitian=True)
    H, b = H[np.ix_(tied, tied)] - taken @ H[np.ix_(free, tied)], b[tied] - taken @ b[free]
    H += np.diag(_RESOLVED * np.diag(np.asarray(normal))[tied])
    sizes, best = np.where(free, np.inf, 0.0), MARGIN
    for shape in shapes[:, tied]:
        values, vectors = np.linalg.eigh(H * np.outer(shape, shape))
        if values.size and values[-1] > 0:
            variances = np.geomspace(1e-2, 1e12, 57) / values[-1]
            spread = 1 + np.outer(variances, np.maximum(values, 0))
            evidence = np.sum(np.outer(variances, np.square(shape * b @ vectors)) / spread - np.log(spread), 1) / 2
            if evidence.max() > best:
                sizes[tied], best = np.sqrt(variances[evidence.argmax()]) * shape, evidence.max()
    return sizes
