"""The README's figures. The score and the time in each row come from the same calls, at the defaults.

usage: python benchmarks/headline.py
"""

import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np
from methods import DT, PICKS, midpoint_parts
from threadpoolctl import threadpool_limits
from timing import REFERENCE_RATE, beside_sgemm

import opsep
from opsep.synthetics import land_shot, marine_shot, salt_line, snr

SEEDS = range(100, 106)

Trial = tuple[Callable[[], opsep.Separation], np.ndarray, np.ndarray]
"""A call, the signal that it should give, and a part of that which is not scored."""


def salt() -> Iterator[Trial]:
    line = salt_line()
    call = partial(opsep.srme, line.data, dt=line.dt, sources=line.sources, receivers=line.receivers)
    yield call, line.primaries, np.zeros(1)


def long_cable() -> Iterator[Trial]:
    """Uneven raw shots over flat layers. The direct wave stays in the output, and would flatter its score."""
    for seed in SEEDS[:3]:
        shot, plain = (marine_shot(seed, depth=400, traces=480, duration=8, direct=direct) for direct in (True, False))
        rng, x = np.random.default_rng(seed), 2 * shot.dx * np.arange(40)[:, None]
        gain = np.exp(0.05 * (rng.standard_normal((40, 1, 1)) + rng.standard_normal((480, 1)))).astype(np.float32)
        call = partial(opsep.srme, gain * shot.data, dt=shot.dt, sources=x, receivers=x - shot.positions)
        yield call, gain * shot.primaries, gain * (shot.primaries - plain.primaries)


def with_a_model() -> Iterator[Trial]:
    for seed in SEEDS:
        shot = marine_shot(seed, traces=480, duration=8)
        yield partial(opsep.separate, shot.data, shot.model), shot.primaries, np.zeros(1)


def ground_roll() -> Iterator[Trial]:
    for seed in SEEDS:
        shot = land_shot(traces=280, duration=5, dt=0.002, seed=seed)
        yield (
            partial(opsep.remove_ground_roll, shot.data, dt=shot.dt, offsets=shot.positions),
            shot.primaries,
            np.zeros(1),
        )


def radon() -> Iterator[Trial]:
    for seed in SEEDS:
        signal, multiples, offsets = midpoint_parts(96, 2000, seed)
        call = partial(opsep.radon_demultiple, signal + multiples, dt=DT, offsets=offsets, velocity=PICKS)
        yield call, signal, np.zeros(1)


def measure(name: str, trials: Iterable[Trial]) -> None:
    """Print the means over the trials, and the worst gather's score."""
    rows = []
    for call, truth, unscored in trials:
        if not rows:
            call()  # to compile its kernels
        start = time.process_time()
        result = call()
        seconds = (time.process_time() - start) * beside_sgemm(lambda: None, 5)[1] / REFERENCE_RATE
        truth, signal = ((one - unscored).reshape(-1, *truth.shape[-2:]) for one in (truth, result.signal))
        data = signal + result.noise
        rows.append((snr(truth, data), snr(truth, signal), seconds / len(truth), min(map(snr, truth, signal))))
    (before, after, seconds, _), worst = np.mean(rows, axis=0), min(row[-1] for row in rows)
    size = " × ".join(f"{n:,}" for n in result.signal.shape)
    print(f"{name:34}{size:>18}{before:7.1f}{after:7.1f}{worst:7.1f}{seconds:7.2f} s a gather", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", opsep.errors.OpsepWarning)
    print(f"{'':52}{'input':>7}{'output':>7}{'worst':>7}")
    with threadpool_limits(1):
        measure("separate", with_a_model())
        measure("remove_ground_roll", ground_roll())
        measure("radon_demultiple", radon())
        measure("srme, over salt", salt())
        measure("srme, on raw shots", long_cable())
