"""A multi-cable survey over crossline dip and diffractors, modelled by image sources."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from opsep.errors import InputError
from opsep.resources.memory import require_memory
from opsep.synthetics._arrivals import record

_VELOCITY, _DT, _PEAK, _DX = 1500.0, 0.008, 14.0, 25.0
_BEYOND = 24  # points of an areal shot's surface past each end of its channels: two Fresnel zones of a multiple
_TRACES = 8192  # modelled at a time

# A point, a plane's unit normal (None for a diffractor), and a strength.
_Scatterer = tuple[NDArray, NDArray | None, float]


@dataclass(frozen=True, eq=False)
class CableSurvey:
    """`data` and `primaries` (trace, time), and the x and y of `sources` and `receivers` (trace, 2)."""

    data: NDArray
    primaries: NDArray
    sources: NDArray
    receivers: NDArray
    dt: float


@dataclass(frozen=True, eq=False)
class ArealShot:
    """A shot on the centre line, and all the traces that the prediction of its multiples needs.

    Attributes
    ----------
    data, primaries : ndarray
        (channel, time).
    offsets : ndarray
        Of the channels, in metres.
    from_source : ndarray
        (line, point, time): the shot as it is recorded at every point of the surface.
    to_channels : ndarray
        (line, point, channel, time): a shot at every point, as the channels record it.
    y : ndarray
        Of the lines, in metres.
    dt, dx : float
        Seconds between samples, and metres between points and between lines.
    """

    data: NDArray
    primaries: NDArray
    offsets: NDArray
    from_source: NDArray
    to_channels: NDArray
    y: NDArray
    dt: float
    dx: float


def cable_survey(
    *,
    lines: int = 7,
    spacing: float = 100.0,
    shots: int = 48,
    channels: int = 28,
    samples: int = 240,
    dip: float = 10.0,
    centre_only: bool = False,
    seed: int = 0,
) -> CableSurvey:
    """End-on sail lines, each with a cable on every line within half the survey's width of it.

    Shots and channels are 25 m apart, the near offset is 100 m, and the centre line is at y = 0. The
    earth has the velocity of water: a sea floor 420 m down, a deeper reflector and four diffractors.

    Parameters
    ----------
    lines : int
        An odd number.
    spacing : float
        Between lines, in metres.
    shots, channels, samples : int
        Of a line, of a cable, and of 8 ms.
    dip : float
        Of the sea floor across the lines, in degrees.
    centre_only : bool
        Keep only traces with their source or receiver on the centre line. They are all that the
        prediction on that line needs.
    seed : int
        Places the diffractors.
    """
    if lines % 2 != 1 or min(lines, shots, channels, samples) < 1:
        raise InputError("lines must be odd, and shots, channels and samples 1 or more")
    half = lines // 2
    require_memory(8 * (2 if centre_only else lines) * lines * shots * channels * samples, "the survey", "shrink it")
    a, shot, k, channel = np.indices((lines, shots, lines, channels), np.int32).reshape(4, -1)
    kept = (a == half) | (k == half) if centre_only else abs(a - k) <= half
    sources = np.column_stack([_DX * shot, spacing * (a - half)])[kept]
    receivers = np.column_stack([_DX * (shot - channel - 4), spacing * (k - half)])[kept]

    return _modelled(sources, receivers, _DX * (shots - channels / 2) / 2, samples, dip, seed)


def towed_survey(
    *, cables: int = 6, shots: int = 40, channels: int = 20, samples: int = 256, dip: float = 8.0, seed: int = 0
) -> CableSurvey:
    """Three sail lines over the earth of `cable_survey`, with two guns fired in turn between feathered cables.

    The cables are 100 m apart, and the traces are in the order of line, shot, cable and channel.

    Parameters
    ----------
    cables, shots, channels, samples : int
        Of a boat, of a line, of a cable, and of 8 ms.
    dip : float
        Of the sea floor across the lines, in degrees.
    seed : int
        Places the diffractors, and draws each line's feathering, up to 3°.
    """
    if min(cables - 1, shots, channels, samples) < 1:
        raise InputError("there must be two cables or more, and shots, channels and samples must be 1 or more")
    line, shot, cable, channel = np.indices((3, shots, cables, channels)).reshape(4, -1)
    boat = _DX * shot + 50j * cables * (line - 1)
    feather = np.exp(1j * np.radians(np.random.default_rng(seed).uniform(-3, 3, 3)))[line]
    gun, group = boat + 25j * (-1) ** shot, boat - 100 + 100j * (cable - (cables - 1) / 2) - _DX * channel * feather
    sources, receivers = (np.column_stack([p.real, p.imag]) for p in (gun, group))
    return _modelled(sources, receivers, _DX * (shots - channels / 2) / 2, samples, dip, seed)


def areal_shot(
    *, lines: int = 25, channels: int = 16, samples: int = 256, dip: float = 0.0, seed: int = 0
) -> ArealShot:
    """One shot over the earth of `cable_survey`, with sources and receivers every 25 m all over the surface.

    Nothing has to be interpolated or extrapolated, so a trial of 3-D SRME on it tests the crossline sum alone. Take
    every fourth line for the geometry of Hokstad and Sollie (2006).

    Parameters
    ----------
    lines : int
        An odd number.
    channels : int
        They are 50 m apart, from zero offset. The surface reaches 600 m beyond them at each end.
    samples : int
        Of 8 ms.
    dip : float
        Of the sea floor across the lines, in degrees.
    seed : int
        Places the diffractors.
    """
    if lines % 2 != 1 or min(lines, channels, samples) < 1:
        raise InputError("lines must be odd, and channels and samples 1 or more")
    offsets, y = 2 * _DX * np.arange(channels), _DX * (np.arange(lines) - lines // 2)
    x = _DX * np.arange(-_BEYOND, 2 * channels - 1 + _BEYOND)
    require_memory(8 * lines * len(x) * channels * samples, "the surface's traces", "take fewer lines or channels")
    line, point, channel = np.indices((lines, len(x), channels)).reshape(3, -1)
    sources, receivers = np.column_stack([x[point], y[line]]), np.column_stack([offsets[channel], 0 * channel])
    survey = _modelled(sources, receivers, offsets.mean(), samples, dip, seed)
    data, primaries = (part.reshape(lines, len(x), channels, samples) for part in (survey.data, survey.primaries))
    shot = lines // 2, _BEYOND  # where the first channel is too, which by reciprocity records it everywhere
    return ArealShot(data[shot], primaries[shot].copy(), offsets, data[:, :, 0], data, y, _DT, _DX)


def _modelled(sources: NDArray, receivers: NDArray, middle: float, samples: int, dip: float, seed: int) -> CableSurvey:
    rng = np.random.default_rng(seed)

    def plane(depth: float, inline: float, crossline: float, strength: float) -> _Scatterer:
        normal = np.array([-np.tan(np.radians(inline)), -np.tan(np.radians(crossline)), 1])
        return np.array([middle, 0, depth]), normal / np.linalg.norm(normal), strength

    earth = [plane(420, 1, dip, 0.45), plane(930, -2, -dip / 2, 0.15)]
    earth += [(rng.uniform([middle - 300, -250, 500], [middle + 300, 250, 700]), None, 25.0) for _ in range(4)]

    def model(bounces: int) -> NDArray:
        traces = np.empty((len(sources), samples), np.float32)
        for start in range(0, len(traces), _TRACES):
            s, g = (np.pad(p[start : start + _TRACES], ((0, 0), (0, 1))).T.copy() for p in (sources, receivers))
            arrivals = _arrivals(earth, s, g, np.zeros(1), np.full(1, 1e3), bounces, samples * _DT + 0.1)
            traces[start : start + _TRACES] = record(arrivals, s.shape[1], samples, _DT, _PEAK)
        return traces

    return CableSurvey(model(bounces=5), model(bounces=0), sources, receivers, _DT)


def _arrivals(
    earth: list[_Scatterer], source: NDArray, receiver: NDArray, delay: NDArray, gain: NDArray, bounces: int, end: float
) -> Iterator[tuple[NDArray, NDArray]]:
    """A plane mirrors the source, a diffractor becomes the source, and the surface mirrors it again."""
    for point, normal, strength in earth:
        away = source - point[:, None]
        if normal is None:
            distance = np.linalg.norm(away, axis=0)
            image, late, weak = point[:, None], delay + distance / _VELOCITY, gain * strength / distance
        else:
            image, late, weak = source - 2 * normal[:, None] * (normal @ away), delay, gain * strength
        distance = np.linalg.norm(receiver - image, axis=0)
        times = late + distance / _VELOCITY
        if times.min() < end:
            yield times, weak / distance
            if bounces:
                yield from _arrivals(earth, image * [[1], [1], [-1]], receiver, late, -weak, bounces - 1, end)
