"""A land shot whose surface waves are the Rayleigh modes of a layered near surface."""

import numpy as np
from scipy import fft, special

from opsep.errors import InputError
from opsep.errors.arguments import at_least_one, positive
from opsep.synthetics._arrivals import record, ricker_spectrum
from opsep.synthetics._rayleigh import Layers, rayleigh_modes
from opsep.synthetics.case import Case

_DT, _PEAK = 0.004, 20.0  # seconds, and hertz: the Ricker wavelet of the reflections and of the source's force
_BAND = (2.0, 3 * _PEAK)  # hertz: where that wavelet has energy
_ONSET = 4.0  # hertz over which a mode fades in above its cutoff. It would ring without the leaking waves below that
_MODES = 5  # higher ones are scarcely excited from the surface in that band
_QUALITY = 60.0  # Q of the near surface, as of dry, firm ground, which lets the top of the band travel
_STRONGER = 2.0  # the surface waves' root mean square over the reflections', on the median trace
_REFLECTIONS = 14


def modal_shot(*, traces: int = 96, dx: float = 10.0, duration: float = 2.0, seed: int = 0) -> Case:
    """A split spread whose ground roll has the reflections' own band, so that no frequency filter parts them.

    The ground roll is the vertical motion of up to five Rayleigh modes, which a vertical force excites in three elastic
    layers over a half-space. Their dispersion, strengths, spreading and attenuation follow from those layers. The
    reflections are hyperbolas with the force's 20 Hz wavelet. There are no first breaks and no random noise.

    Parameters
    ----------
    traces : int
    dx : float
        Between traces, in metres. At 10 m the fundamental mode is aliased above about 17 Hz.
    duration : float
        In seconds, sampled at 4 ms.
    seed : int
        Draws the layers and the reflections.

    Returns
    -------
    Case
        Its `positions` are the offsets, and its `model` is the ground roll itself.
    """
    at_least_one(traces, "traces")
    rng, samples = np.random.default_rng(seed), round(positive(duration, "duration") / _DT)
    if samples * _DT < 0.5:
        raise InputError(f"a duration of {duration:g} s holds too little of the ground roll: give 0.5 s or more")
    offsets = positive(dx, "dx") * (np.arange(traces) - traces // 2 + 0.5)  # no receiver stands on the source

    vs = np.array([290, 420, 600, 900]) * rng.uniform(0.9, 1.1, 4)
    bases = np.cumsum(np.array([4, 12, 30]) * rng.uniform(0.7, 1.3, 3))
    layers = Layers(bases, vs * rng.uniform(1.8, 2.3, 4), vs, np.array([1700.0, 1850, 2000, 2150]))
    distance = np.abs(offsets)[:, None]
    slowest = distance.max() / (0.5 * vs[0])  # no group of waves takes longer, so none wraps round
    length = fft.next_fast_len(2 * samples + int(slowest / _DT), real=True)
    f = fft.rfftfreq(length, _DT)
    band, spectra = (f > _BAND[0]) & (f < _BAND[1]), np.zeros((traces, len(f)), complex)
    for k, group_velocity, excitation in rayleigh_modes(layers, f[band], _MODES):
        absorbed = np.exp(-np.pi * f[band] * distance / (_QUALITY * group_velocity))
        onset = np.sin(np.pi / 2 * np.minimum(np.cumsum(excitation > 0) * f[1] / _ONSET, 1)) ** 2
        spectra[:, band] += -1j * onset * excitation * special.hankel2(0, k * distance) * absorbed
    roll = fft.irfft(spectra * ricker_spectrum(f, _PEAK), length)[:, :samples]

    arrivals = []
    for t0 in duration * (0.1 + 0.85 * (np.arange(_REFLECTIONS) + rng.random(_REFLECTIONS)) / _REFLECTIONS):
        times = np.hypot(t0, (offsets - rng.uniform(-60, 60)) / (1600 + 600 * t0))
        arrivals.append((times, rng.choice([-1, 1]) * rng.uniform(0.4, 1) / np.sqrt(times)))
    reflections = record(arrivals, traces, samples, _DT, _PEAK)
    roll = (roll * _STRONGER / np.median(roll.std(axis=1) / reflections.std(axis=1))).astype(np.float32)
    return Case(reflections + roll, reflections, _DT, offsets, roll)
