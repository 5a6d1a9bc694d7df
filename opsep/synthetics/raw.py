"""Streamer shots as they come off the boat."""

import numpy as np

from opsep.synthetics._arrivals import record
from opsep.synthetics.cables import CableSurvey
from opsep.synthetics.marine import marine_line

_GAP = 5  # stations from the source to the first channel


def raw_line(*, shots: int = 32, channels: int = 40, seed: int = 0) -> CableSurvey:
    """End-on shots over `marine_line`'s earth, with the direct wave, uneven guns and channels, and random noise.

    Parameters
    ----------
    shots, channels : int
    seed : int

    Returns
    -------
    CableSurvey
        Whose arrays begin with (shot, channel). Its `primaries` are all that should remain.
    """
    line, rng = marine_line(stations=shots + channels + _GAP, seed=seed), np.random.default_rng(seed)
    shot = np.arange(shots)[:, None] + channels + _GAP
    receiver = shot - _GAP - np.arange(channels)
    data, primaries, offsets = line.data[shot, receiver], line.primaries[shot, receiver], line.dx * (shot - receiver)[0]
    direct = record([(offsets / 1500, (offsets / offsets[0]) ** -1.5)], channels, data.shape[2], line.dt, 24.0)
    rest = 1.5 * abs(data).max() * direct + 0.02 * data.std() * rng.standard_normal(data.shape)
    gain = np.exp(0.06 * rng.standard_normal((shots, 1, 1)) + 0.06 * rng.standard_normal((channels, 1)))
    data, primaries = ((gain * (part + rest)).astype(np.float32) for part in (data, primaries))
    sources, receivers = (line.dx * x[..., None] * np.array([1, 0]) for x in np.broadcast_arrays(shot, receiver))
    return CableSurvey(data, primaries, sources, receivers, line.dt)
