"""The dot-product test."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from opsep.errors import InputError, OpsepError


class OperatorError(OpsepError, AssertionError):
    """An operator that failed a check."""


def dottest(operator: Any, *, tolerance: float | None = None, trials: int = 5, seed: int = 0) -> bool:
    """Check that ``<y, A x>`` equals ``<Aᴴ y, x>`` for random x and y.

    pylops' ``dottest`` has no seed, and its one tolerance fails most correct float32 operators.

    Parameters
    ----------
    operator : LinearOperator
        A pylops or SciPy operator. A complex one is probed with complex vectors. For one that is only
        real-linear (``clinear=False``, such as a real FFT), the real parts are compared.
    tolerance : float, optional
        The largest relative mismatch. By default 2e-5 in single precision and 1e-10 in double.
    trials : int
        How many pairs of vectors to draw.
    seed : int
        Seeds them.

    Returns
    -------
    bool
        True, so that ``assert dottest(A)`` reads well.

    Raises
    ------
    OperatorError
        If the products differ.

    Notes
    -----
    The mismatch is measured against ``|y| |A x| / √rows``, the size that such a product typically has.
    The product itself can be near zero by chance, and ``|y| |A x|`` would hide an error confined to
    the edges of a large array.

    Examples
    --------
    >>> import pylops
    >>> from opsep.testing import dottest
    >>> dottest(pylops.FirstDerivative(100, dtype="float32"))
    True
    """
    if trials < 1:
        raise InputError(f"trials must be 1 or more, not {trials}")
    tolerance = default_tolerance(operator) if tolerance is None else tolerance
    mismatch = adjoint_mismatch(operator, trials, np.random.default_rng(seed))
    if not mismatch <= tolerance:
        raise OperatorError(
            f"{operator!r} fails the dot test: <y, A x> and <A'y, x> differ by {mismatch:.1e} of their size, "
            f"and {tolerance:.1e} is allowed. opsep.testing.check_operator looks for the cause"
        )
    return True


def default_tolerance(operator: Any) -> float:
    """What rounding can explain in the operator's precision."""
    return 2e-5 if np.finfo(float_dtype(operator)).bits == 32 else 1e-10


def float_dtype(operator: Any) -> np.dtype:
    """The floating type in which to probe the operator."""
    return np.result_type(operator.dtype, np.float32)


def is_real_linear(operator: Any) -> bool:
    """Whether the operator, or a member of it, declares that it is linear over the reals only."""
    return not getattr(operator, "clinear", True)


def probe(operator: Any, rng: np.random.Generator, *, adjoint: bool = False) -> NDArray:
    """A random input for the operator or its adjoint."""
    dtype, size = float_dtype(operator), operator.shape[0 if adjoint else 1]
    values = rng.standard_normal(size)
    if dtype.kind != "c":
        return values.astype(dtype)
    if is_real_linear(operator):  # one side may be real: the outputs show which
        output = operator.rmatvec(np.full(operator.shape[0], 1 + 1j, dtype))
        if not np.iscomplexobj(operator.matvec(output) if adjoint else output):
            return values.astype(np.finfo(dtype).dtype)
    return (values + 1j * rng.standard_normal(size)).astype(dtype)


def adjoint_mismatch(operator: Any, trials: int, rng: np.random.Generator) -> float:
    """The worst relative difference between the two products; NaN if either is not finite."""
    mismatches = []
    for _ in range(trials):
        x, y = probe(operator, rng), probe(operator, rng, adjoint=True)
        Ax = np.array(operator.matvec(x.copy()), complex)
        Ay = np.array(operator.rmatvec(y.copy()), complex)
        if not (np.isfinite(Ax).all() and np.isfinite(Ay).all()):
            return np.nan
        difference = np.vdot(y, Ax) - np.vdot(Ay, x)
        size = max(np.linalg.norm(Ax), np.linalg.norm(Ay))  # x and y have unit variance
        mismatches.append((abs(difference.real if is_real_linear(operator) else difference), size))
    worst, size = np.max(mismatches, axis=0)
    return float(worst / size) if size else 0.0
