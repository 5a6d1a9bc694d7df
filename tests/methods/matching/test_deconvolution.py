import numpy as np

from opsep import predictive_deconvolution
from opsep.synthetics import snr
from opsep.synthetics._arrivals import record


def section(floor):
    """Primaries, and with them the water layer's multiples and peg-legs, for these times of the sea floor."""
    r, ones = 0.45, np.ones_like(floor)
    primaries = [(floor, r * ones), (floor + 0.37, 0.12 * ones), (floor + 0.83, -0.1 * ones)]
    multiples = [(k * floor, -((-r) ** k) * ones) for k in range(2, 10)]
    multiples += [(t + k * floor, (k + 1) * (-r) ** k * a) for t, a in primaries[1:] for k in range(1, 8)]
    return (record(events, len(floor), 600, 0.004, 30) for events in (primaries, primaries + multiples))


def test_the_gap_follows_a_sloping_sea_floor_and_leaves_no_steps():
    primaries, data = section(0.2 + 0.04 * np.sin(np.arange(160) / 40))
    result = predictive_deconvolution(data, dt=0.004)
    assert snr(primaries, result.signal) > snr(primaries, data) + 8
    jumps = np.square(np.diff(result.noise, axis=0)).sum(axis=1)
    assert jumps[7::8].mean() < 1.3 * jumps.mean()
