"""The loop ``P₀ ← P − A M``, with the one filter A that turns a prediction into multiples."""

from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pylops.signalprocessing import Convolve1D

from opsep.filters import Micropatches
from opsep.gathers.inputs import live_samples, peak
from opsep.methods.matching import MatchDesign, MatchingFilters, as_designed
from opsep.methods.recorder import Recorder
from opsep.methods.surface.closed_loop import near_offset_errors
from opsep.methods.surface.prediction import FixedSpread, MovingSpread, point_source_gain
from opsep.operators import Weight
from opsep.operators.smoothing import local_mean

_FITTED = 2**21  # samples, of evenly spaced shots, are enough to find A


@dataclass(frozen=True, eq=False)
class InverseSource:
    """A: one short filter for each term of the prediction, which has too little freedom to fit primaries."""

    lags: NDArray
    coefficients: NDArray

    @classmethod
    def fitted(cls, recorder: Recorder, P: NDArray, M: list[NDArray], period: float, norm: str) -> "InverseSource":
        """The filters that take the terms `M` to the data `P`, all (shot, trace, time)."""
        step = ceil(P.size / _FITTED)
        some, peaks = slice(min(step, len(P)) // 2, None, step), np.array([peak(term) for term in M], P.dtype)
        design = MatchDesign((min(2 * round(1.25 * period) + 1, P.shape[-1]),), damping=1e-5)
        terms = np.stack([term[some] / size for term, size in zip(M, peaks, strict=True)])
        _, filters = as_designed(recorder, P[some], live_samples(P[some]), terms, norm, None, design)
        return cls(filters.lags, filters.coefficients / peaks.reshape(-1, 1, 1, 1, 1))

    def __call__(self, M: list[NDArray]) -> NDArray:
        """A M."""
        result, dims = np.empty_like(M[0]), (1, *M[0].shape[1:])
        patches = Micropatches((*dims[:2], dims[2] - self.lags[:, -1].min()))
        filters = MatchingFilters(self.lags, self.coefficients, patches, dims)
        for i in range(len(result)):
            result[i] = filters(*(term[i] for term in M))
        return result

    def operator(self, dims: tuple[int, ...], dtype: np.dtype) -> Any:
        """A for the first term."""
        taps = self.coefficients[0].ravel().astype(dtype)
        return Convolve1D(dims, taps, offset=int(-self.lags[:, -1].min()), dtype=dtype, name="A")


def estimate_primaries(
    recorder: Recorder, spread: FixedSpread | MovingSpread, iterations: int, closed_loop: bool = False
) -> tuple[dict[int, NDArray], float]:
    """P₀ on each line, at every offset, after so many subtractions; and the logarithm of its usual local power.

    A subtraction that does not lower that power is not kept: in very shallow water the loop can diverge.
    """
    primaries, left = spread.gathers, _usual_power(spread.gathers, spread)
    for i in range(1, iterations + 1):
        view, better = recorder.within(stage=f"source {i}"), {}
        for line, P in spread.gathers.items():
            M = spread.multiples(primaries, line, not spread.is_3d)
            A = InverseSource.fitted(view, P, M, spread.period, "l2")
            better[line] = A(M)
            del M
            np.subtract(P, better[line], out=better[line])
            better[line] *= P != 0
            if closed_loop and isinstance(spread, MovingSpread):
                gain = point_source_gain(P.shape[2], spread.dt, P.dtype) if spread.spreading else 1
                AP = A.operator(P.shape, P.dtype) @ Weight(gain, P.shape, dtype=P.dtype) @ spread.operator(0, 0)
                errors = near_offset_errors(view, AP, better[line], spread.gap, spread.period)
                spread.correct_gap(errors)
                better[line][:, spread.gap] += errors
        if (now := _usual_power(better, spread)) >= left and i > 1:
            break
        primaries, left = better, now
    return primaries, left


def gain_from_spreading(recorder: Recorder, spread: FixedSpread | MovingSpread) -> float:
    """By how much less a few shots are left with after the correction for point sources, as a logarithm of power."""
    line, point = (
        estimate_primaries(recorder.within(f"trial of {kind} sources"), spread.trial(kind == "point"), 2)[1]
        for kind in ("line", "point")
    )
    return line - point


def _usual_power(gathers: dict[int, NDArray], spread: FixedSpread | MovingSpread) -> float:
    """The mean logarithm of the local power, to which late, weak events count as much as the sea floor."""
    levels = []
    for line, cube in gathers.items():
        some = slice(None, None, ceil(cube.size / _FITTED))
        power = local_mean(np.square(cube[some][:, ~spread.gap]), (0, 4, 2 * spread.period))
        usual = local_mean(np.square(spread.gathers[line][some]).mean(axis=(0, 1)), (5 * spread.period,))
        levels.append(np.log(power + 0.1 * usual + 1e-3 * usual.mean() + 1e-30).mean(dtype=float) if power.size else 0)
    return float(np.mean(levels))
