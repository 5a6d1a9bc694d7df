"""The least and the greatest values that a model may take."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opsep.errors import InputError
from opsep.inversion.problems.problem import Problem
from opsep.inversion.problems.rows import fit_weight

Limits = dict[str, tuple[NDArray, NDArray]]


def as_bounds(problem: Problem, bounds: Any) -> Limits:
    """By unknown, the least and the greatest value of each sample, flat or as one number."""
    if bounds is None:
        return {}
    if isinstance(bounds, tuple | list) and any(isinstance(side, Mapping) for side in bounds) and len(bounds) == 2:
        names = dict.fromkeys(
            name
            for side in bounds
            for name in (side if isinstance(side, Mapping) else problem.unknowns if side is not None else ())
        )
        bounds = {name: [side.get(name) if isinstance(side, Mapping) else side for side in bounds] for name in names}
    found = {}
    for name, pair in (bounds if isinstance(bounds, Mapping) else dict.fromkeys(problem.unknowns, bounds)).items():
        if name not in problem.unknowns:
            raise InputError(f"there are bounds for {name!r}, but the unknowns are {list(problem.unknowns)}")
        if not (isinstance(pair, tuple | list) and len(pair) == 2):
            raise InputError(f"bounds must be a pair (low, high), or a dict of pairs by unknown, not {pair!r}")
        if name in problem._complex:
            raise InputError(f"{name!r} is complex, so it can have no bounds: give them by unknown, for the real ones")
        low, high = (_limit(side, free, problem, name) for side, free in zip(pair, (-np.inf, np.inf), strict=True))
        if not np.all((low <= high) & (low < np.inf) & (high > -np.inf)):
            raise InputError(f"the bounds of {name!r} leave no value, or hold NaN: low must not exceed high")
        found[name] = low, high
    return found


def _limit(side: Any, free: float, problem: Problem, name: str) -> NDArray:
    limit = np.asarray(free if side is None else side, np.finfo(problem.dtype).dtype)
    return fit_weight(limit, problem.unknowns[name], f"a bound of {name!r}").ravel() if limit.ndim else limit


def clipped(problem: Problem, x: NDArray, limits: Limits) -> NDArray:
    """A copy of the flat model, within the limits."""
    x = x.copy()
    for name, pair in limits.items():
        x[problem._columns[name]] = np.clip(x[problem._columns[name]].real, *pair)
    return x
