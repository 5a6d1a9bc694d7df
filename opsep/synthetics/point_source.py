"""A family of streamer shots that is about as hard as field data. Each seed draws another earth and survey."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from opsep.errors.arguments import positive
from opsep.synthetics.case import Case

_WATER, _DT = 1500.0, 0.004
_BLOCKS = 7  # of one velocity each. The beds within them differ in density


def marine_shot(
    seed: int = 0, *, depth: float | None = None, traces: int = 96, duration: float = 2.4, direct: bool = False
) -> Case:
    """An end-on shot from a point source over flat, finely bedded acoustic layers.

    It has ghosts, refractions, internal multiples and random noise, and is exact (Kennett, 1983). The seed draws
    the water's depth (80 to 700 m), the wavelet (16 to 30 Hz), the trace spacing, the near gap, the beds and the
    level of the noise.

    Parameters
    ----------
    seed : int
    depth : float, optional
        Of the water in metres, in place of the one drawn.
    traces : int
    duration : float
        In seconds, sampled at 4 ms.
    direct : bool
        Include the direct wave, as a raw shot does.

    Returns
    -------
    Case
        Its `primaries` are all that should remain, the random noise and the direct wave too. Its `model` is the
        whole wavefield convolved with itself once, and its `positions` are the offsets.
    """
    rng = np.random.default_rng(seed)
    drawn, peak, dx = 80 * (700 / 80) ** rng.random(), rng.uniform(16, 30), float(rng.choice([12.5, 18.75, 25]))
    depth, samples = drawn if depth is None else positive(depth, "depth"), round(positive(duration, "duration") / _DT)
    offsets, (gun, cable) = dx * (int(rng.uniform(90, 220) / dx) + np.arange(traces)), rng.uniform(5, 9, 2)

    length = fft.next_fast_len(2 * samples, real=True)
    damping, hertz = 6 / (length * _DT), fft.rfftfreq(length, _DT)  # a complex frequency damps what would wrap round
    s = damping + 2j * np.pi * hertz[hertz < 3.6 * peak]
    step = np.pi / (offsets[-1] + 1800 * duration)  # so that no image of the source is heard in time
    k = step * (0.5 + np.arange(int(1.15 * s[-1].imag / (_WATER * step))))[:, None]
    vertical = np.sqrt(k**2 + (s / _WATER) ** 2)
    response = _response(rng, k, s, duration) * np.exp(-2 * depth * vertical)

    rise = 2 * np.pi * peak / 1.8
    wavelet = (s / rise) ** 2 / (1 + s / rise) ** 4 * np.exp((s / (3.2 * rise)) ** 2 * 1.3 - s * 0.4 / peak)
    ghosted = wavelet * 4 * np.sinh(gun * vertical) * np.sinh(cable * vertical) / vertical

    def record(spectra: NDArray) -> NDArray:
        return fft.irfft(spectra, length)[:, :samples] * np.exp(damping * _DT * np.arange(samples))

    rings = special.j0(np.outer(offsets, k)) * (k.T * step)
    whole = ghosted * response / (1 + response)
    data, primaries, model = (record(rings @ field) for field in (whole, ghosted * response, whole**2))
    rest = fft.irfft(fft.rfft(rng.standard_normal(data.shape), length)[:, : len(s)] * abs(s * wavelet) ** 0.5, length)
    rest = rest[:, :samples] * 0.03 * 8 ** rng.random() * data[:, samples // 2 :].std() / rest[:, :samples].std()
    if direct:
        paths = np.hypot(offsets[:, None], [gun - cable, gun + cable]).T[..., None]
        rest += record(wavelet * np.subtract(*(np.exp(-s * paths / _WATER) / paths)))
    unit = abs(data).max()
    data, primaries, model = (
        a.astype(np.float32) for a in ((data + rest) / unit, (primaries + rest) / unit, model / abs(model).max())
    )
    return Case(data, primaries, _DT, offsets, model)


def _response(rng: np.random.Generator, k: NDArray, s: NDArray, duration: float) -> NDArray:
    """The reflection response (wavenumber, frequency) of the earth, seen from the water at the sea floor."""
    times = duration / 2 * rng.dirichlet(np.full(_BLOCKS, 3.0))  # one way, through each block
    speeds = rng.uniform(1560, 1850) + rng.uniform(700, 1500) * (times.cumsum() - times / 2)
    floor, contrast = rng.uniform(1.35, 2.0), rng.uniform(0.02, 0.09)
    response, below = np.zeros((len(k), len(s)), np.complex64), None
    for time, speed in zip(times[::-1], speeds[::-1], strict=True):
        vertical, beds = np.sqrt(k**2 + (s / speed) ** 2).astype(np.complex64), int(time / 0.006) + 1
        crossing = np.exp(np.float32(-2 * time * speed / beds) * vertical)
        for thickness in np.diff(np.flatnonzero(np.r_[True, rng.random(beds - 1) < 0.4, True])):
            admittance = vertical * np.float32(np.exp(-contrast * rng.standard_normal()) / floor)
            if below is not None:
                response = _through(admittance, below, response)
            for _ in range(thickness):
                response *= crossing
            below = admittance
    assert below is not None
    return _through(np.sqrt(k**2 + (s / _WATER) ** 2), below, response)


def _through(above: NDArray, below: NDArray, response: NDArray) -> NDArray:
    """A response seen from just above an interface between these admittances, with its reverberations."""
    returned, passed = above * (1 + response), below * (1 - response)
    return (returned - passed) / (returned + passed)
