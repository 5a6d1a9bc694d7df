"""Signal-to-error ratios in dB on the project's synthetics: the mean, and in brackets the worst draw.

usage: python benchmarks/quality.py
"""

import warnings
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
from scipy import signal

import opsep
from opsep import PatternDesign, PEFDesign, adaptive_subtract, pattern_separate
from opsep.synthetics import Case, angle_gather, distort, land_shot, marine_line, marine_shot, snr

SEEDS, FEW, SHOTS = range(100, 116), range(100, 106), slice(36, 48)
BEST = 40.0  # dB: a better draw counts as this

Method = Callable[..., opsep.Separation]
METHODS: dict[str, Method] = {
    "separate": opsep.separate,
    "adaptive_subtract, l2": adaptive_subtract,
    "adaptive_subtract, hybrid": partial(adaptive_subtract, norm="hybrid"),
    "pattern_separate": pattern_separate,
}
PATTERNS: dict[str, Method] = {
    "defaults": pattern_separate,
    "subtraction method": partial(pattern_separate, method="subtraction"),
    "3-D filters": partial(pattern_separate, filters=PEFDesign(ndim=3)),
    "2-D filters, each shot alone": partial(pattern_separate, filters=PEFDesign(ndim=2)),
    "fitted in windows": partial(pattern_separate, filters=PEFDesign(smoothing="window")),
    "signal PEF by division": partial(pattern_separate, design=PatternDesign(signal_pef="division")),
    "unweighted goals": partial(pattern_separate, design=PatternDesign(weighted=False)),
}


def show(name: str, *columns: Iterable[float]) -> None:
    scores = [np.minimum(list(column), BEST) for column in columns]
    print(f"  {name:34}" + "".join(f"{s.mean():8.1f} ({s.min():5.1f})" for s in scores), flush=True)


def marine_shots() -> None:
    shots = [marine_shot(seed) for seed in SEEDS]
    kinds = {
        "exact": [(c.data, c.noise) for c in shots],
        "predicted": [(c.data, c.model) for c in shots],
        "distorted": [(c.data, distort(c.model, shift=1.5, gain=0.3, seed=i)) for i, c in enumerate(shots)],
        "no multiples": [(c.primaries, c.model) for c in shots],
    }
    print(f"{'One shot of marine_shot':36}" + "".join(f"{kind:>16}" for kind in kinds))
    show("input", [snr(c.primaries, c.data) for c in shots])
    for name, method in METHODS.items():
        show(
            name,
            *([snr(c.primaries, method(*a).signal) for c, a in zip(shots, g, strict=True)] for g in kinds.values()),
        )


def pattern_variants() -> None:
    lines = [marine_line(stations=96, duration=2.048, sea_floor=0.22, seed=seed) for seed in FEW[:3]]
    cubes = [(line.data[SHOTS], line.primaries[SHOTS], line.model[SHOTS]) for line in lines]
    print(f"{'Twelve shots of marine_line':36}{'predicted':>16}{'distorted':>16}{'true models':>16}")
    show("input", [snr(p, d) for d, p, _ in cubes])
    for name, method in ({"separate": opsep.separate} | PATTERNS).items():
        columns = [[snr(p, method(d, spoil(m)).signal) for d, p, m in cubes] for spoil in (np.asarray, distort)]
        if name != "separate" and "division" not in name:
            columns.append([snr(p, method(d, d - p, p).signal) for d, p, _ in cubes])
        show(name, *columns)


def best_high_pass(shot: Case) -> np.ndarray:
    filters = (signal.butter(4, f, "high", fs=1 / shot.dt, output="sos") for f in range(10, 32))
    return max((signal.sosfiltfilt(sos, shot.data) for sos in filters), key=partial(snr, shot.primaries))


def compare(title: str, cases: list[Case], methods: dict[str, Callable]) -> None:
    print(title)
    for name, method in ({"input": lambda case: case.data} | methods).items():
        show(name, [snr(case.primaries, getattr(result := method(case), "signal", result)) for case in cases])


def main() -> None:
    warnings.simplefilter("ignore", opsep.errors.OpsepWarning)
    marine_shots()
    pattern_variants()
    roll = opsep.remove_ground_roll
    compare(
        "land_shot",
        [land_shot(seed=seed) for seed in FEW],
        {
            "the best high-pass": best_high_pass,
            "remove_ground_roll": lambda c: roll(c.data, dt=c.dt),
            "  subtraction method": lambda c: roll(c.data, dt=c.dt, method="subtraction"),
            "  one pass, cutoff=15": lambda c: roll(c.data, dt=c.dt, cutoff=15, iterations=1),
        },
    )
    compare(
        "angle_gather",
        [angle_gather(seed=seed) for seed in FEW],
        {
            "radon_demultiple": lambda c: opsep.radon_demultiple(
                c.data, dt=c.dt, offsets=2000 * np.tan(np.radians(c.positions))
            ),
            "ava_demultiple": lambda c: opsep.ava_demultiple(c.data, angles=c.positions),
            "  curved_only=False": lambda c: opsep.ava_demultiple(c.data, angles=c.positions, curved_only=False),
        },
    )


if __name__ == "__main__":
    main()
