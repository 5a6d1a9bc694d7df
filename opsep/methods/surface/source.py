"""The filter A that turns a prediction into multiples. It undoes the wavelet that the prediction has twice."""

from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.typing import NDArray

from opsep.filters import Micropatches
from opsep.gathers.inputs import live_samples, peak
from opsep.methods.matching import MatchDesign, MatchingFilters, as_designed
from opsep.methods.recorder import Recorder

_LONGEST_LAG = 1.25  # dominant periods, to either side. It is about the length of a wavelet
_FITTED = 2**21  # samples, of evenly spaced shots, are enough to find A


@dataclass(frozen=True, eq=False)
class InverseSource:
    """A: one short filter for each term of the prediction, which has too little freedom to fit primaries."""

    lags: NDArray
    coefficients: NDArray

    @classmethod
    def fitted(
        cls, recorder: Recorder, P: NDArray, M: list[NDArray], period: float, periods: float = _LONGEST_LAG
    ) -> "InverseSource":
        """The filters that take the terms `M` to the data `P`, all (shot, trace, time), with lags of so many `periods`.

        The misfit is measured by the hybrid norm, so that the sea floor and the direct wave do not draw them.
        """
        step = ceil(P.size / _FITTED)
        some, peaks = slice(min(step, len(P)) // 2, None, step), np.array([peak(term) for term in M], P.dtype)
        design = MatchDesign((min(2 * round(periods * period) + 1, P.shape[-1]),), damping=1e-5)
        terms = np.stack([term[some] / size for term, size in zip(M, peaks, strict=True)])
        _, filters = as_designed(recorder, P[some], live_samples(P[some]), terms, "hybrid", None, design)
        return cls(filters.lags, filters.coefficients / peaks.reshape(-1, 1, 1, 1, 1))

    def __call__(self, M: list[NDArray]) -> NDArray:
        """A M."""
        result, dims = np.empty_like(M[0]), (1, *M[0].shape[1:])
        patches = Micropatches((*dims[:2], dims[2] - self.lags[:, -1].min()))
        filters = MatchingFilters(self.lags, self.coefficients, patches, dims)
        for i in range(len(result)):
            result[i] = filters(*(term[i] for term in M))
        return result
