"""Surface-consistent factors: how much too strong each shot and each channel is, and whether it is reversed.

A trace is its shot's factor times its channel's, times what the earth returned. The earth changes smoothly from one
trace to the next, so the factors are what changes abruptly.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pylops import MatrixMult
from scipy import fft, sparse

from opsep.geometry import Blend, Stations
from opsep.geometry.cables import by_cable, hydrophones, whole_stations
from opsep.geometry.stations import group
from opsep.inversion import Huber, Problem, Solution, cg
from opsep.methods.recorder import Recorder
from opsep.methods.surface.formulations import polarity_goals, surface_consistent_goals, trend_goals
from opsep.operators import Weight
from opsep.operators.differential_moveout import blended

_DIFFERENCES = {"shots": 1, "channels": 3}  # of the trend. Amplitudes curve with offset, and hardly along a line
_STIFFNESS = 3.0  # ε of the trend. It then follows changes over ten traces, which guns and hydrophones do not make
_EVEN = 0.015  # nepers: unevenness below this may be geology's
_OUTLIER = 10 * _EVEN  # a factor that is corrected even among even ones
_SHOTS, _CHANNELS = 8, 24  # on which the polarities of the channels are compared, and those of the shots
_APART = (1, 2)  # traces are compared with their next neighbours too, so that one bad comparison decides nothing
_OPPOSITE = -0.5  # a correlation must be below this to show a reversal. Traces of different geology stay above it
_USUAL = 1e-3  # ε of the wish for normal polarity. It only has to make the majority normal
_LISTED = 6  # reversed shots or channels that a warning names


class Factors(NamedTuple):
    """For each trace, the signed factor by which it is too strong; what was `found`; and counted `warnings`."""

    gain: NDArray
    found: dict[str, float]
    warnings: dict[str, int]


class _Kind(NamedTuple):
    """The shots, or the channels: `which` of them has each trace, and the line or cable that each is in."""

    which: NDArray
    run: NDArray

    @classmethod
    def of(cls, keys: NDArray) -> "_Kind":
        members, which = np.unique(keys, axis=0, return_inverse=True)
        return cls(which.ravel(), members[:, 0])


def surface_consistent_factors(
    recorder: Recorder, read: Callable[[NDArray], NDArray], at: Stations, dt: float, period: float, speed: float
) -> Factors:
    """The factors of some shots, whose traces ``read(numbers)`` gives from time zero. `period` is in samples."""

    def gained(numbers: NDArray) -> NDArray:
        traces = read(numbers)
        return traces * np.linspace(0, 1, traces.shape[-1], dtype=traces.dtype)

    everything, (channels, is_fixed) = np.arange(len(at.shot)), hydrophones(at)
    kinds = {"shots": _Kind.of(np.c_[at.line, at.station, at.shot]), "channels": _Kind.of(channels)}
    power = np.empty(len(everything))
    for shot in group(everything, at.shot):
        power[shot] = np.square(gained(shot)).mean(axis=1)
    terms = {name: kind.which for name, kind in kinds.items()}
    if is_fixed:  # on a towed cable each channel has one offset, and the channels' trend holds the decay with it
        terms["offsets"] = _Kind.of(np.c_[at.cable - at.line, whole_stations(at.offset)]).which
    strengths = _strengths(recorder, np.log(power + 1e-6 * np.median(power) + 1e-36) / 2, terms)

    factors = Factors(np.ones(len(everything)), {}, {})
    for name, kind in kinds.items():
        abrupt = strengths[name] - _trend(recorder, strengths[name], kind.run, name)
        size = 1.48 * float(np.median(abs(abrupt)))  # the standard deviation, were there no outliers
        pairs = [
            (kind.which[one], kind.which[other], _likeness(gained, one, other, at, dt, period, speed))
            for one, other in _neighbours(at, name)
        ]
        signs = _polarities(recorder, pairs, len(kind.run), name)
        factors.gain[:] *= (signs * np.exp(np.where((size > _EVEN) | (abs(abrupt) > _OUTLIER), abrupt, 0)))[kind.which]
        factors.found[f"uneven {name} (%)"] = 100 * size
        factors.found[f"reversed {name}"] = float(np.sum(signs < 0))
        if places := [_place(at, kind.which == i, name, is_fixed) for i in np.flatnonzero(signs < 0)]:
            factors.found.update({polarity_of(name) + place: -1.0 for place in places})
            listed = "; ".join(places[:_LISTED]) + f"; and {len(places) - _LISTED} more" * (len(places) > _LISTED)
            advice = (
                f"the polarity is reversed on the {name if len(places) > 1 else name[:-1]} at {listed}. The prediction "
                "allows for that, and the output keeps the recorded polarity: reverse those traces before you stack"
            )
            factors.warnings[advice] = len(places)
    return factors


def polarity_of(name: str) -> str:
    """How the name of a finding begins that says where one of the "shots" or "channels" is reversed."""
    return f"polarity of the {name[:-1]} at "


def _strengths(recorder: Recorder, levels: NDArray, terms: dict[str, NDArray]) -> dict[str, NDArray]:
    """The logarithm of each factor. `terms` say which shot, channel and so on has each of the traces' `levels`."""
    spreads = {
        name: MatrixMult(_selection(which, which.max() + 1), name=name[0].upper()) for name, which in terms.items()
    }
    by_fold = {name: Weight(1 / np.bincount(which)) for name, which in terms.items()}
    solver = partial(cg, preconditioner=by_fold, tolerance=1e-4)
    return dict(recorder.solve("strengths", surface_consistent_goals(levels - levels.mean(), spreads), solver).model)


def _trend(recorder: Recorder, values: NDArray, run: NDArray, name: str) -> NDArray:
    """The part of the shots' or the channels' `values` that changes slowly enough along each `run` to be geology."""
    D = sparse.eye_array(len(values), format="csr")
    for _ in range(_DIFFERENCES[name]):
        D = D[1:] - D[:-1]
    D = D[np.flatnonzero(run[_DIFFERENCES[name] :] == run[: D.shape[0]])]
    if not D.shape[0]:
        return values
    problem = trend_goals(values, MatrixMult(D, name="D"), epsilon=_STIFFNESS, penalty=Huber(_OUTLIER))
    return recorder.solve(f"trend of the {name}", problem, partial(cg, tolerance=1e-4), tolerance=1e-2).model


def _neighbours(at: Stations, name: str) -> Iterator[tuple[NDArray, NDArray]]:
    """Pairs of traces that differ by a step or two in their shot, or in their channel."""
    for numbers in by_cable(at, np.arange(len(at.shot))):
        if name == "channels":
            rows = list(numbers[np.unique(np.linspace(0, len(numbers) - 1, _SHOTS).astype(int))])
        else:
            offsets = np.where(numbers >= 0, abs(at.offset[numbers]), np.inf).min(axis=0)
            rows = list(numbers.T[np.argsort(offsets, kind="stable")[:_CHANNELS]])
        for row in (row[row >= 0] for row in rows):
            if len(row) > 1:
                yield np.concatenate([row[:-n] for n in _APART]), np.concatenate([row[n:] for n in _APART])


def _likeness(
    read: Callable[[NDArray], NDArray],
    one: NDArray,
    other: NDArray,
    at: Stations,
    dt: float,
    period: float,
    speed: float,
) -> NDArray:
    """For each pair of traces their greatest correlation within a period, or a negative one if they are opposite.

    A delay of half a period also makes two traces opposite, but those are even more alike at another lag.
    """
    used, distance = np.union1d(one, other), abs(at.receiver - at.source)
    traces = read(used)
    traces /= np.linalg.norm(traces, axis=1, keepdims=True) + np.float32(1e-30)
    blend = Blend(other[:, None], np.ones((len(one), 1)), distance[other, None], distance[one]).among(used)
    moved, reach = blended(traces, blend, dt=dt, velocity=speed), round(period)
    length = fft.next_fast_len(traces.shape[1] + reach, real=True)
    cross = fft.rfft(traces, length)[np.searchsorted(used, one)].conj() * fft.rfft(moved, length)
    correlation = fft.irfft(cross, length).take(np.arange(-reach, reach + 1), axis=1, mode="wrap")
    aligned, best = correlation[:, reach], np.maximum(correlation.max(axis=1), 0)
    return np.where(aligned < np.minimum(_OPPOSITE, -best), aligned, best)


def _polarities(recorder: Recorder, pairs: list[tuple[NDArray, NDArray, NDArray]], count: int, name: str) -> NDArray:
    """1 or −1 for each of so many shots or channels, from `pairs` of them and how alike those are."""
    if not pairs:
        return np.ones(count)
    one, other, likeness = (np.concatenate(part) for part in zip(*pairs, strict=True))
    K = _selection(one, count) - sparse.diags_array(np.sign(likeness, dtype=float)) @ _selection(other, count)
    problem = polarity_goals(MatrixMult(K, name="K"), weight=np.sqrt(abs(likeness), dtype=float), epsilon=_USUAL)

    def solver(problem: Problem, start: NDArray | None) -> Solution:
        return cg(problem, start=np.ones(count) if start is None else start, max_iterations=10 * count + 100)

    return np.where(recorder.solve(f"polarity of the {name}", problem, solver).model < 0, -1.0, 1.0)


def _selection(which: NDArray, count: int) -> sparse.csr_array:
    """The matrix that gives each entry of `which` the value of that number, out of `count`."""
    return sparse.csr_array((np.ones(len(which)), which, np.arange(len(which) + 1)), (len(which), count))


def _place(at: Stations, traces: NDArray, name: str, is_fixed: bool) -> str:
    """Where the shot or the channel of some `traces` lies, in words."""
    if name == "shots" or is_fixed:
        point = np.mean((at.source if name == "shots" else at.receiver)[traces]) * at.inline
        return f"x = {round(point.real)} m" + f", y = {round(point.imag)} m" * bool(round(point.imag))
    step = np.median(at.dx * at.offset[traces])
    side = (" ahead" if step > 0 else " behind") * (at.nearest * at.farthest < 0)
    cable = f" on the cable {np.median((at.receiver - at.source).imag[traces]):+.0f} m to the side" * bool(at.dy)
    return f"{abs(step):.0f} m offset{side}{cable}"
