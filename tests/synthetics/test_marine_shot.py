import numpy as np
from scipy.signal import hilbert

from opsep.synthetics import marine_shot


def onset(traces, dt):
    envelope = abs(hilbert(traces))
    return dt * np.argmax(envelope > 0.3 * envelope.max(axis=1, keepdims=True), axis=1)


def test_arrivals_come_when_rays_say():
    plain, raw = (marine_shot(3, depth=400, traces=16, duration=1.4, direct=direct) for direct in (False, True))
    for traces, bounces in ((raw.data - plain.data, 0), (plain.primaries, 1), (plain.noise, 2)):
        late = onset(traces, plain.dt) - np.hypot(plain.positions, 800 * bounces) / 1500
        assert abs(late - 0.01).max() < 0.025


def test_seeds_repeat_and_differ():
    one, again, other = (marine_shot(seed, traces=8, duration=0.8).data for seed in (1, 1, 2))
    assert np.array_equal(one, again) and not np.allclose(one, other)
