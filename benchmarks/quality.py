"""Signal-to-error ratios in dB on the project's synthetics, each the mean over three seeds.

usage: python benchmarks/quality.py
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import signal

import opsep
from opsep import PatternDesign, PEFDesign, pattern_separate
from opsep.synthetics import Case, angle_gather, distort, land_shot, marine_line, snr

SEEDS, SHOTS = (1, 2, 3), slice(36, 48)

METHODS: dict[str, Callable[..., opsep.Separation]] = {
    "separate": opsep.separate,
    "adaptive_subtract, l2": opsep.adaptive_subtract,
    "adaptive_subtract, hybrid": partial(opsep.adaptive_subtract, norm="hybrid"),
    "pattern_separate": pattern_separate,
    "  subtraction method": partial(pattern_separate, method="subtraction"),
    "  3-D filters": partial(pattern_separate, filters=PEFDesign(ndim=3)),
    "  2-D filters, each shot alone": partial(pattern_separate, filters=PEFDesign(ndim=2)),
    "  Laplacian smoothing": partial(pattern_separate, filters=PEFDesign(smoothing="laplacian")),
    "  signal PEF by division": partial(pattern_separate, design=PatternDesign(signal_pef="division")),
    "  unweighted goals": partial(pattern_separate, design=PatternDesign(weighted=False)),
}


def show(name: str, scores: object) -> None:
    print(
        f"  {name:34}" + "".join("           -" if np.isnan(s) else f"{s:12.1f}" for s in np.atleast_1d(scores)),
        flush=True,
    )


def on_line(name: str, line: Case, seed: int) -> list[float]:
    method, (data, primaries, model) = METHODS[name], (a[SHOTS] for a in (line.data, line.primaries, line.model))
    given = [(data, model), (data, distort(model, seed=seed)), (primaries, model)]
    scores = [snr(primaries, method(*arguments).signal) for arguments in given]
    takes_both = name.startswith(("pattern", " ")) and "division" not in name
    return [*scores, snr(primaries, method(data, data - primaries, primaries).signal) if takes_both else np.nan]


def best_high_pass(shot: Case) -> float:
    filters = (signal.butter(4, f, "high", fs=1 / shot.dt, output="sos") for f in range(10, 32))
    return max(snr(shot.primaries, signal.sosfiltfilt(sos, shot.data)) for sos in filters)


def main() -> None:
    lines = {seed: marine_line(stations=96, duration=2.048, sea_floor=0.22, seed=seed) for seed in SEEDS}
    print(f"{'Twelve shots of a marine line':36}   predicted   distorted no multiples true models")
    show("input", np.mean([snr(line.primaries[SHOTS], line.data[SHOTS]) for line in lines.values()]))
    for name in METHODS:
        show(name, np.mean([on_line(name, line, seed) for seed, line in lines.items()], axis=0))

    print("Ground roll")
    shots = [land_shot(seed=seed) for seed in SEEDS]
    show("input", np.mean([snr(shot.primaries, shot.data) for shot in shots]))
    show("the best high-pass", np.mean([best_high_pass(shot) for shot in shots]))
    for method in ("wiener", "subtraction"):
        remove = partial(opsep.remove_ground_roll, cutoff=15, method=method)
        show(
            f"remove_ground_roll, {method}", np.mean([snr(s.primaries, remove(s.data, dt=s.dt).signal) for s in shots])
        )

    print("Angle gathers")
    gathers = [angle_gather(seed=seed) for seed in SEEDS]
    show("input", np.mean([snr(case.primaries, case.data) for case in gathers]))
    for name, curved_only in (("ava_demultiple", True), ("  curved_only=False", False)):
        results = [opsep.ava_demultiple(c.data, angles=c.positions, curved_only=curved_only) for c in gathers]
        show(name, np.mean([snr(case.primaries, r.signal) for case, r in zip(gathers, results, strict=True)]))


if __name__ == "__main__":
    main()
