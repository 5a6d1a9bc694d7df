"""The filter A that turns a prediction into multiples. It undoes the wavelet that the prediction has twice."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from opsep.filters import Micropatches
from opsep.gathers.inputs import live_samples, peak
from opsep.methods.matching import MatchDesign, MatchingFilters, as_designed
from opsep.methods.recorder import Recorder

_LONGEST_LAG = 1.25  # dominant periods, to either side. It is about the length of a wavelet
_FITTED = 2**19  # samples are enough to find A
_FILTERED = 512  # traces at a time


@dataclass(frozen=True, eq=False)
class InverseSource:
    """A: one short filter for each term of the prediction, the same on all traces."""

    lags: NDArray
    coefficients: NDArray

    @classmethod
    def fitted(
        cls, recorder: Recorder, P: NDArray, M: list[NDArray], period: float, periods: float = _LONGEST_LAG
    ) -> "InverseSource":
        """The filters that take the terms `M` to the data `P`, all (..., time), with lags of so many `periods`.

        The misfit is measured by the hybrid norm, so that the sea floor and the direct wave do not draw them.
        """
        some = fitted_traces(P[..., 0].size, P.shape[-1])
        d, *terms = (array.reshape(1, -1, P.shape[-1])[:, some] for array in (P, *M))
        peaks = np.array([peak(term) for term in terms], P.dtype).reshape(-1, 1, 1, 1)
        design = MatchDesign((min(2 * round(periods * period) + 1, P.shape[-1]),), damping=1e-5)
        _, filters = as_designed(recorder, d, live_samples(d), np.stack(terms) / peaks, "hybrid", None, design)
        return cls(filters.lags, filters.coefficients / peaks[..., None])

    def __call__(self, M: list[NDArray]) -> NDArray:
        """A M."""
        terms = [term.reshape(-1, term.shape[-1]) for term in M]
        result = np.empty_like(terms[0])
        for start in range(0, len(result), _FILTERED):
            part = slice(start, start + _FILTERED)
            dims = (1, *result[part].shape)
            patches = Micropatches((*dims[:2], dims[2] - self.lags[:, -1].min()))
            result[part] = MatchingFilters(self.lags, self.coefficients, patches, dims)(*(t[part] for t in terms))
        return result.reshape(M[0].shape)


def fitted_traces(count: int, samples: int) -> NDArray:
    """Those of so many traces on which A is fitted. Steps of the golden ratio fall into step with no spread."""
    if count * samples <= _FITTED:
        return np.arange(count)
    return np.unique((np.arange(-(-_FITTED // samples)) * (5**0.5 - 1) / 2 % 1 * count).astype(int))
