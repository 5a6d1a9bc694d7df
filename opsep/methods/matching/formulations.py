"""The goals of matching filters."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.inversion import Goal, Problem
from opsep.operators import Weight


def matching_goals(
    d: ArrayLike,
    Y: Any,
    *,
    weight: Any = 1.0,
    penalty: Callable[[NDArray], NDArray] | None = None,
    damping: ArrayLike | None = None,
    R: Any = None,
    epsilon: float = 1.0,
) -> Problem:
    """The goals for filters f that shape a noise model to the data: equations 5 and 6 of Wellington et al.

    ::

        match         0 ≈ W (Y f − d)
        damping       0 ≈ λ f
        smoothness    0 ≈ ε R f

    The noise is ``Y f``. For the paper's amplitude thresholding, pass clipped data as `d`.

    Parameters
    ----------
    d : array_like
    Y : LinearOperator
        From the filters to the filtered model, such as a `CombinationMatrix` of the model.
    weight : float, array_like or diagonal operator
        W.
    penalty : Penalty or callable, optional
        Measures the first goal in place of least squares.
    damping : float or array_like, optional
        λ, which broadcasts to the filters. Without it there is no such goal.
    R : LinearOperator, optional
        The filters' roughness, such as a `PatchLaplacian`. Without it there is no such goal.
    epsilon : float

    Returns
    -------
    Problem

    References
    ----------
    Wellington, P., Hartley, B. and Kepic, A. Application of amplitude thresholding to aid minimum energy adaptive
    subtraction for multiple attenuation.
    """
    goals = [Goal(Y, d, weight=weight, penalty=penalty, name="match")]
    if damping is not None:
        dims = getattr(Y, "dims", Y.shape[1:])
        goals.append(Goal(Weight(damping, dims, dtype=np.finfo(Y.dtype).dtype, name="λ"), name="damping"))
    if R is not None:
        goals.append(Goal(R, weight=epsilon, name="smoothness"))
    return Problem(*goals)
