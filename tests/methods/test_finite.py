"""No method fails on finite input, and none returns far more noise than there are data."""

import numpy as np
import pytest

import opsep
from opsep.synthetics._arrivals import record

pytestmark = pytest.mark.filterwarnings("ignore::opsep.errors.OpsepWarning")
TRACES, DT = 24, 0.004
OFFSETS = 100 + 40.0 * np.arange(TRACES)


def events(rng, samples, speed, peak):
    times = rng.uniform(0.1, 0.9, 3) * samples * DT
    return record(
        [(np.hypot(t, OFFSETS / speed), rng.normal() + 0 * OFFSETS) for t in times], TRACES, samples, DT, peak
    )


def draw(kind, rng):
    """Data, a model of their noise, and a mask."""
    samples = 64 if kind == "short traces" else int(rng.integers(100, 260))
    signal, noise = events(rng, samples, 9000, 28), events(rng, samples, rng.uniform(500, 2500), rng.uniform(9, 25))
    mask = np.ones(signal.shape, bool)
    if kind == "few samples":
        mask[:] = False
        mask[rng.integers(TRACES), -rng.integers(1, 6) :] = True
    if kind == "fading":
        signal, noise = (a * np.logspace(0, -36, samples, dtype=np.float32) for a in (signal, noise))
    data = {"no noise": signal, "noise only": noise}.get(kind, signal + 3 * noise)
    return data * np.float32(10.0 ** rng.choice([-20, 0, 20])), noise, mask


def cone(mask):
    return None if mask.all() else opsep.Cone(OFFSETS, 100 / (DT * (mask.shape[1] - mask.sum())))


METHODS = {
    "separate": lambda d, m, mask: opsep.separate(d, m, mask=mask),
    "wiener": lambda d, m, mask: opsep.pattern_separate(d, m, mask=mask),
    "subtraction": lambda d, m, mask: opsep.pattern_separate(d, m, mask=mask, method="subtraction"),
    "adaptive": lambda d, m, mask: opsep.adaptive_subtract(d, m * mask, norm="hybrid"),
    "ground roll": lambda d, m, mask: opsep.remove_ground_roll(d, dt=DT, cone=cone(mask)),
    "ground roll, hint": lambda d, m, mask: opsep.remove_ground_roll(
        d, dt=DT, cutoff=15, cone=cone(mask), method="subtraction"
    ),
    "ground roll, paper": lambda d, m, mask: opsep.remove_ground_roll(
        d, dt=DT, cutoff=15, cone=cone(mask), iterations=1
    ),
    "radon": lambda d, m, mask: opsep.radon_demultiple(d * mask, dt=DT, offsets=OFFSETS),
    "ava": lambda d, m, mask: opsep.ava_demultiple(
        d, angles=OFFSETS / 30, start=None if mask.all() else d.shape[1] - 3
    ),
    "decon": lambda d, m, mask: opsep.predictive_deconvolution(d * mask, dt=DT, gap=0.05),
    "srme": lambda d, m, mask: opsep.srme(d, dt=DT, sources=0, receivers=OFFSETS, only=mask.any(axis=1)),
}


@pytest.mark.parametrize("kind", ["no noise", "noise only", "few samples", "short traces", "fading"])
@pytest.mark.parametrize("name", METHODS)
def test_finite_in_finite_out(name, kind):
    for seed in range(3):
        data, model, mask = draw(kind, np.random.default_rng(seed))
        noise = METHODS[name](data, model, mask).noise.astype(float)
        assert np.linalg.norm(noise) <= 2 * np.linalg.norm(data.astype(float)), seed
