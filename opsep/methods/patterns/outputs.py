"""Choosing the outputs to which prediction-error filters are fitted, among dead and missing samples."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from opsep.operators import CombinationMatrix

_ENOUGH = 0.15  # of the live outputs must read only live samples. With half the traces dead at random, a quarter do
STRETCHES = range(1, 7)  # beyond six, too little of the band is left unaliased to learn a filter from


@dataclass(frozen=True, kw_only=True)
class OutputRule:
    """Which outputs serve a fit.

    Parameters
    ----------
    stretches : sequence of int
        The factors by which lags may be stretched to step over missing traces, in order of preference. Any but 1
        keeps dips only if the last axis is time.
    enough : float
        The fraction of the live outputs that must read only live samples.
    first_shots : bool
        Whether the first shots of (shot, trace, time) serve too, so that they get filters that need no earlier shot.
    """

    stretches: Sequence[int] = STRETCHES
    enough: float = _ENOUGH
    first_shots: bool = True

    def choose(self, live: NDArray, lags: NDArray) -> tuple[int, NDArray, bool]:
        """The first stretch of the `lags` at which enough outputs read only live samples; those outputs; and true.

        Where every second trace is missing, none does until the lags are doubled. Stretching them along time too keeps
        the filter's dips (Claerbout's scale invariance). If no stretch serves, all live outputs are fitted.
        """
        for stretch in self.stretches:
            Y = CombinationMatrix(live, stretch * lags, dtype=np.float32)
            whole = Y.inside(live)
            if self.first_shots and live.ndim == 3 and (first := Y.lags[:, 0].max()):
                whole[:first] = CombinationMatrix(live[:first], Y.lags[Y.lags[:, 0] == 0]).inside(live[:first])
            if np.count_nonzero(whole) > self.enough * np.count_nonzero(Y.inside() & live):
                return stretch, whole, True
        return 1, CombinationMatrix(live, lags).inside() & live, False
