"""Checks of moveout: whether the primaries came out flat, and whether the first arrival travels as sound in water."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from opsep.errors.verdict import Check, graded
from opsep.gathers import measure_band
from opsep.gathers.inputs import peak
from opsep.methods.checks.arrivals import first_strong
from opsep.operators.smoothing import local_mean

_UNFLAT = (1.0, 1.5)  # periods at the far offset. Radon takes what curves down by more than one for a multiple
_MOVEOUTS = np.arange(-32, 65) / 4  # periods, that are tried
_TRACES = 24  # that are stacked, of a larger gather
# The factor by which the first arrival's speed may differ from that. Dips and the wavelet's delay explain 1.4, and feet
# for metres or a wrong sample interval give 2 and more.
_WRONG_SPEED = (1.6, 1.8)
_STRONG = 0.1  # of a trace's greatest power


def check_flatness(data: NDArray, signal: NDArray, reach: NDArray) -> list[Check]:
    """The residual moveout along which the `signal` stacks best, in a gather (trace, time) that should be flat.

    `reach` is each trace's offset, or the tangent of its angle.
    """
    rows = np.argsort(abs(reach))[np.unique(np.linspace(0, len(reach) - 1, _TRACES).astype(int))]
    d, s = (np.nan_to_num(a[rows] / peak(data)).astype(np.float32) for a in (data, signal))
    period, length = 1 / measure_band(d).dominant, fft.next_fast_len(5 * d.shape[1] // 4, real=True)
    level = local_mean(np.square(d).mean(axis=0), (4 * period,))
    f = fft.rfftfreq(length)
    f = f[f < 2 / period]
    spectra = fft.rfft(s / np.sqrt(level + 1e-3 * level.mean() + 1e-30), length)[:, : len(f)]
    shifts = period * np.square(reach[rows] / abs(reach).max())[:, None] * f
    moved, step = (
        spectra * np.exp(2j * np.pi * _MOVEOUTS[0] * shifts),
        np.exp(2j * np.pi * np.diff(_MOVEOUTS)[0] * shifts),
    )
    power = np.empty(len(_MOVEOUTS))
    for i in range(len(power)):
        power[i] = np.square(abs(moved.sum(axis=0))).sum()
        moved *= step
    return [
        graded(
            "residual moveout of the primaries (periods)",
            abs(_MOVEOUTS[power.argmax()]) if power.any() else 0.0,
            _UNFLAT,
            "what was kept is not flat, so primaries were taken for multiples, or multiples for primaries: check the "
            "velocities, their unit and the offsets",
        )
    ]


def check_water_speed(shots: Iterable[tuple[NDArray, NDArray]], dt: float, water: float = 1500.0) -> list[Check]:
    """The speed of the first strong arrival in marine `shots`, each its traces from time zero and their distances.

    The direct wave and the sea floor's reflection both have ``t² = t₀² + x² / v²``, with v that of the `water`.
    """
    slopes = []
    for gather, distance in shots:
        near = np.argsort(distance)[: -(-len(distance) // 2)]  # farther out, refractions may come first
        apart = max(len(near) // 8, 1)  # few pairs then span the change from the direct wave to the sea floor
        d, x = gather[near] / peak(gather), distance[near]
        period = 1 / measure_band(d).dominant
        t = dt * first_strong(d, period, _STRONG)
        steps, moveouts = (np.square(a[apart:]) - np.square(a[:-apart]) for a in (x, t))
        if np.ptp(t) > dt * period / 2:  # with less moveout, no speed can be read
            slopes += list(moveouts[steps > 0] / steps[steps > 0])
    if not slopes:
        return []
    speed = float(max(np.median(slopes), 1e-10) ** -0.5)
    advice = (
        "the first arrival does not travel at the speed of sound in water: the positions may be in feet, their scalar "
        "or the sample interval may be wrong, or NMO may have been applied"
    )
    check = graded("speed of the first arrival (m/s)", max(speed / water, water / speed), _WRONG_SPEED, advice)
    return [check._replace(figure=speed)]
