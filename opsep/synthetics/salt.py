"""A streamer line over salt, modelled with and without a free surface."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from opsep.errors import InputError
from opsep.errors.arguments import at_least_one, positive
from opsep.resources.memory import require_memory
from opsep.synthetics._acoustic import CELL, DT, SPONGE, acoustic_shot
from opsep.synthetics._cache import cached
from opsep.synthetics._salt_earth import WATER, salt_earth
from opsep.synthetics.case import snr

_VERSION = 1  # of the cached traces. Raise it with any change to the earth, the survey or the modelling
_STATION = 2  # cells between shots and between channels: 25 m, at which no dip is aliased below 30 Hz
_GAP = 4  # stations from the source to the first channel
_APERTURE = 48  # cells modelled beyond each end of the spread: 600 m, for what the salt's flanks send back
_FAR = -3000.0  # metres from the middle of the line: beyond the salt and the diffractors
_DEPTH = 168  # cells above the absorbing base: 2,100 m


@dataclass(frozen=True, eq=False, repr=False)
class SaltLine:
    """What `salt_line` returns. Traces are in float32.

    Attributes
    ----------
    data, primaries : ndarray
        (shot, channel, time), with a free surface and without. Both have ghosts and internal multiples.
    noise : ndarray
        The data less the primaries, which is the surface multiples.
    sources, receivers : ndarray
        (shot, channel): metres along the line.
    dt : float
        Seconds between samples.
    velocity, density : ndarray
        (x, depth), in m/s and g/cm³, from x = 0 and the sea surface.
    cell : float
        Their grid's spacing along both axes, in metres.
    """

    data: NDArray
    primaries: NDArray
    sources: NDArray
    receivers: NDArray
    dt: float
    velocity: NDArray
    density: NDArray
    cell: float

    @property
    def noise(self) -> NDArray:
        """Listed with the attributes, since a second entry of this name would make links to it ambiguous.

        :meta private:
        """
        return self.data - self.primaries

    @property
    def offsets(self) -> NDArray:
        """The distance of each channel behind the source, in metres."""
        return self.sources[0] - self.receivers[0]

    def __repr__(self) -> str:
        return f"<SaltLine: shape {self.data.shape}, input {snr(self.primaries, self.data):.1f} dB>"


def salt_line(
    *,
    shots: int = 144,
    channels: int = 72,
    duration: float = 3.0,
    seed: int = 0,
    flat: bool = False,
    cache: bool = True,
) -> SaltLine:
    """End-on shots over a salt body with a rough top, among folded and faulted beds with diffractors.

    Each shot is modelled twice by acoustic finite differences, so the multiples owe nothing to the theory that
    predicts them. Shots and channels are 25 m apart, the near offset is 100 m, and the water is about 400 m deep. The
    source is a line with a 13 Hz Ricker wavelet. There is no direct wave and no random noise.

    Parameters
    ----------
    shots, channels : int
        The line is centred on the same geology whatever its length. The default takes under a minute of one core.
    duration : float
        In seconds, sampled at 8 ms.
    seed : int
        Draws the sea floor, the beds, the faults, the diffractors and the salt.
    flat : bool
        Take the beds far to the left of the salt, and lay them flat along the whole line. Every shot is then the same,
        so one is enough, and a long cable costs little.
    cache : bool
        Keep the traces on disk for the next call: in ``OPSEP_CACHE_DIR`` if that is set, or else in ``opsep`` in the
        user's cache folder. The default line takes 31 MB.

    Returns
    -------
    SaltLine
    """
    at_least_one(shots, "shots")
    at_least_one(channels, "channels")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}")
    samples = round(positive(duration, "duration") / DT)
    if samples * DT < 1:
        raise InputError(f"a duration of {duration:g} s ends before the first multiple: give 1 s or more")
    shape = (2, shots, channels, samples)
    require_memory(8 * np.prod(shape, dtype=float), "the line", "model fewer shots, or give the duration in seconds")

    # Each shot is modelled in a window that moves with it.
    margin, spread = SPONGE + _APERTURE, _STATION * (_GAP + channels - 1)
    source, width = margin + spread, 2 * margin + spread + 1
    receivers, starts = source - _STATION * (_GAP + np.arange(channels)), _STATION * np.arange(shots)
    x = CELL * np.arange(starts[-1] + width)
    z = CELL * np.arange(_DEPTH + SPONGE)
    if flat:
        velocity, density = (column.repeat(len(x), axis=0) for column in salt_earth(np.array([_FAR]), z, seed))
    else:
        velocity, density = salt_earth(x - x.mean(), z, seed)

    def model() -> NDArray:
        traces = np.empty(shape, np.float32)
        for gathers, free_surface in zip(traces, (True, False), strict=True):
            water = np.full_like(velocity[:width], WATER[0]), np.full_like(density[:width], WATER[1])
            direct = acoustic_shot(*water, source, receivers, samples, free_surface=free_surface)
            for gather, start in zip(gathers, starts, strict=True):
                earth = velocity[start : start + width], density[start : start + width]
                gather[:] = acoustic_shot(*earth, source, receivers, samples, free_surface=free_surface) - direct
        return traces / np.abs(traces[0]).max()

    key = f"salt-line-v{_VERSION}-{shots}x{channels}x{samples}-seed{int(seed)}{'-flat' if flat else ''}"
    data, primaries = cached(key, shape, model) if cache else model()
    columns = np.broadcast_arrays(starts[:, None] + source, starts[:, None] + receivers)
    return SaltLine(data, primaries, x[columns[0]], x[columns[1]], DT, velocity[:, :_DEPTH], density[:, :_DEPTH], CELL)
