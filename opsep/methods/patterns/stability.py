"""Keeping division by a filter bank bounded."""

import numpy as np

from opsep.errors import InputError, UnstableFilterError
from opsep.filters import FilterBank
from opsep.operators.division import Division
from opsep.operators.smoothing import local_mean

_ROUNDS = 40


def stabilise(bank: FilterBank, *, max_gain: float = 100.0, max_damping: float = 0.5) -> FilterBank:
    """Damp a bank, only where it is needed, until division by it is bounded.

    Parameters
    ----------
    bank : FilterBank
        To be divided by as a combination, with zero boundaries.
    max_gain : float
        The most that unit white noise may grow to, as a root mean square in any patch.
    max_damping : float
        The largest fraction by which a coefficient may shrink for each step of its lag. Beyond it the
        filter would no longer describe its pattern.

    Returns
    -------
    FilterBank
        `bank` itself if it is already stable.

    Raises
    ------
    UnstableFilterError
        If that much damping is not enough.

    Notes
    -----
    Seeded noise is divided by the bank. Around the patches where it grows too much, each coefficient is
    multiplied by ρ to the power of its lag's length, which draws the filter's poles in; and so on.
    """
    if not (max_gain > 1 and 0 <= max_damping < 1):
        raise InputError(f"max_gain must be above 1 and max_damping from 0 to below 1, not {max_gain}, {max_damping}")
    patches, dtype = bank.patches, bank.coefficients.dtype
    real = np.finfo(dtype).dtype
    noise = np.random.default_rng(0).standard_normal(patches.dims).astype(dtype)
    allowed = max_gain**2 * patches.sum(np.ones(patches.dims, real))
    steps = np.abs(bank.lags) // np.gcd.reduce(bank.lags, axis=0).clip(1)
    length = steps.sum(axis=1).astype(real)
    coefficients, damping = bank.coefficients, np.zeros(patches.shape, real)
    for attempt in range(_ROUNDS):
        output = Division(bank.lags, coefficients, patches, "zero", dtype)(noise, gathering=True, backwards=False)
        with np.errstate(over="ignore", invalid="ignore"):
            unstable = ~(patches.sum(np.square(np.abs(output))) <= allowed)
        if not unstable.any():
            return FilterBank(bank.lags, coefficients, patches, sigma=bank.sigma) if attempt else bank
        if (damping[unstable] >= max_damping).all() and attempt > _ROUNDS // 2:
            break
        # Growth starts upstream of where it shows, so later rounds reach further.
        near = np.minimum(4 * local_mean(unstable.astype(real), [1 + attempt / 3] * unstable.ndim) + unstable, 1)
        damping = np.minimum(damping + near * (0.004 + 0.4 * damping), max_damping)
        coefficients = bank.coefficients * (1 - damping[..., None]) ** length
    where = tuple((np.argwhere(unstable)[0] * patches.size).tolist())
    raise UnstableFilterError(
        f"division by the filter bank grows more than {max_gain:g} times from sample {where} on, even damped by "
        f"{max_damping:.0%} a lag: estimate it with more prewhitening or smoothing, or use method='wiener'"
    )
