"""The dot-product test."""

from typing import Any

import numpy as np

from opsep.errors import InputError, OpsepError
from opsep.testing._probing import Prober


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
        The largest relative mismatch. By default 2e-5 in single precision and 1e-10 in double, or what the
        operator's own rounding is measured to be, if that is more.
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
        If the products differ, or the operator gives another output for the same input.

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
    __tracebackhide__ = True  # so that pytest shows the caller's line, and none of these
    if trials < 1:
        raise InputError(f"trials must be 1 or more, not {trials}")
    prober = Prober(as_checkable(operator), seed)
    if fault := prober.unrepeatable(max(tolerance or 0, default_tolerance(prober))):
        raise OperatorError(f"{operator!r} fails the dot test, since {fault}")
    pairs = [(prober.side(prober.draw(False), False), prober.side(prober.draw(True), True)) for _ in range(trials)]
    size = float(np.max([prober.size(*pair) for pair in pairs])) or 1.0
    mismatch = float(np.max([abs(np.subtract(*prober.products_of(*pair))) for pair in pairs])) / size
    if tolerance is None:
        tolerance = max(prober.allowed(*pair, default_tolerance(prober)) for pair in pairs) / size
    if not mismatch <= tolerance:
        raise OperatorError(
            f"{operator!r} fails the dot test: <y, A x> and <A'y, x> differ by {mismatch:.1e} of their size, "
            f"and {tolerance:.1e} is allowed. opsep.testing.check_operator looks for the cause"
        )
    return True


def default_tolerance(prober: Prober) -> float:
    """What rounding can explain in the precision of an operator's coarsest part."""
    return 2e-5 if prober.single else 1e-10


def as_checkable(given: Any) -> Any:
    """An operator, or the one that a `Problem` stacks."""
    operator = given if hasattr(given, "matvec") else getattr(given, "operator", None)
    if not hasattr(operator, "rmatvec"):
        raise InputError(f"give a pylops or SciPy LinearOperator, or a Problem, not {type(given).__name__}")
    return operator
