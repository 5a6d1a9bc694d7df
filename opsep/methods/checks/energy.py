"""The checks that any result must pass, whatever made it."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from opsep.errors.arguments import real_samples
from opsep.errors.verdict import Check

_GAINED = (105.0, 150.0)  # % of the data's energy. Noise that cancelled some of the signal explains a few percent
_EMPTY = 1e-3  # % of it. Ground roll is seldom 40 dB above the reflections, and this is 50


def check_output(data: ArrayLike, signal: ArrayLike) -> list[Check]:
    """Whether the `signal` that is left of some `data` is finite, is not empty, and has not gained energy.

    Parameters
    ----------
    data, signal : array_like
        Of one shape, with time last.

    Examples
    --------
    >>> import numpy as np, opsep
    >>> [check.verdict for check in opsep.methods.check_output(np.ones(9), -np.ones(9))]
    ['ok', 'ok', 'ok', 'failed']
    """
    data, signal = np.atleast_2d(data), np.atleast_2d(signal)
    real_samples(data, "data")
    real_samples(signal, "signal")
    sums, bad = np.zeros(3), 0
    for d, s in zip(
        *(np.array_split(a.reshape(-1, a.shape[-1]), 1 + a.size // 2**18) for a in (data, signal)), strict=True
    ):
        bad += int(np.count_nonzero(np.isfinite(d) & ~np.isfinite(s)))
        d, s = (np.where(np.isfinite(d) & np.isfinite(s), a, 0).astype(float).ravel() for a in (d, s))
        sums += d @ d, s @ s, (d - s) @ (d - s)
    finite = Check(
        "samples that are not finite",
        float(bad),
        "failed" if bad else "ok",
        "the output holds NaN or infinite samples that the input does not: do not use it, and report how it was made",
    )
    if not sums[0]:
        return [finite]
    left, removed = (100 * sums[1:] / sums[0]).tolist()
    return [
        finite,
        Check(
            "energy left (%)",
            left,
            "failed" if left < _EMPTY else "ok",
            "next to nothing is left of the data: the noise's model may be the data themselves",
        ),
        Check(
            "energy gained (%)",
            max(left - 100, 0.0),
            "failed" if left > _GAINED[1] else "warning" if left > _GAINED[0] else "ok",
            "the output has more energy than the input, so something was added to it: the noise's model may not "
            "be for these traces, or a gain was applied",
        ),
        Check(
            "energy removed (%)",
            removed,
            "failed" if removed > _GAINED[1] else "ok",
            "more energy was removed than the input has: the output's polarity may be reversed",
        ),
    ]
