"""Single gathers: crossing events, ground roll, and an angle gather."""

import numpy as np
from scipy import fft

from opsep.synthetics._arrivals import record, ricker_spectrum
from opsep.synthetics.case import Case


def two_events(ratio: float = 5.0) -> Case:
    """A multiple that crosses a primary `ratio` times as strong (Wellington et al., figure 2)."""
    dt, x = 0.004, np.arange(50) * 25.0
    ones = np.ones_like(x)
    primary = record([(np.hypot(0.60, x / 7000), ratio * ones)], len(x), 300, dt, 22.0)
    multiple = record([(np.hypot(0.575, x / 2700), ones)], len(x), 300, dt, 22.0)
    return Case(primary + multiple, primary, dt, x, multiple)


def land_shot(*, traces: int = 80, duration: float = 2.0, dt: float = 0.004, seed: int = 0) -> Case:
    """A split spread whose reflections (peak 26 Hz) lie under dispersive, aliased ground roll (8 to 13 Hz).

    The two overlap in frequency, so no high-pass filter parts them. 15 Hz is a fair cutoff.
    """
    rng, samples = np.random.default_rng(seed), round(duration / dt)
    offsets = (np.arange(traces) - (traces - 1) / 2) * 16.0
    distance = np.hypot(offsets, 40)
    arrivals = [
        (np.hypot(t0, (offsets - rng.uniform(-60, 60)) / (1700 + 600 * t0)), np.full(traces, strength))
        for t0, strength in zip(
            duration * (0.12 + 0.8 * (np.arange(12) + rng.random(12)) / 12),
            rng.choice([-1, 1], 12) * rng.uniform(0.4, 1, 12),
            strict=True,
        )
    ]
    reflections = record(arrivals, traces, samples, dt, 26.0)

    f = fft.rfftfreq(3 * samples, dt)
    spectrum = np.zeros((traces, len(f)), complex)
    for speed, frequency in ((rng.uniform(310, 360), 8.5), (rng.uniform(540, 620), 12.5)):
        phase_velocity = speed * (1 + 0.45 * np.exp(-f / 9))
        spectrum += ricker_spectrum(f, frequency) * np.exp(
            -2j * np.pi * f * (0.12 + distance[:, None] / phase_velocity)
        )
    roll = fft.irfft(spectrum, 3 * samples)[:, :samples] / np.sqrt(distance[:, None])
    roll *= 2.5 * np.linalg.norm(reflections) / np.linalg.norm(roll)
    roll = roll.astype(np.float32)
    return Case(reflections + roll, reflections, dt, offsets, roll)


def angle_gather(*, max_angle: int = 44, samples: int = 400, seed: int = 0) -> Case:
    """Flat primaries with amplitudes A + B sin²θ + C tan²θ, under residual multiples that curve down."""
    rng, dt, angles = np.random.default_rng(seed), 0.004, np.arange(max_angle + 1.0)
    theta, duration = np.radians(angles), samples * dt
    primaries, multiples = [], []
    for t0 in duration * (0.08 + 0.84 * (np.arange(12) + rng.random(12)) / 12):
        a, b, c = rng.choice([-1, 1]) * rng.uniform(0.5, 1), rng.normal(0, 0.8), rng.normal(0, 0.2)
        primaries.append((np.full_like(theta, t0), a + b * np.sin(theta) ** 2 + c * np.tan(theta) ** 2))
    for t0 in duration * rng.uniform(0.25, 0.8, 7):
        moveout = rng.uniform(0.12, 0.35) * np.tan(theta - rng.normal(0, 0.05)) ** 2
        multiples.append((t0 + moveout, rng.choice([-1, 1]) * rng.uniform(0.5, 1) * np.cos(theta)))
    flat, curved = (
        record(*job) for job in ((primaries, len(theta), samples, dt, 24.0), (multiples, len(theta), samples, dt, 20.0))
    )
    return Case(flat + curved, flat, dt, angles, curved)
