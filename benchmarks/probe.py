"""How well `opsep.probe` tracks the true loss of primaries, over methods, settings and earths.

usage: python benchmarks/probe.py
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import ndimage, signal, stats

import opsep
from opsep import MatchDesign, PatternDesign
from opsep.synthetics import Case, angle_gather, land_shot, marine_shot

Trial = tuple[Case, Callable]


def true_loss(case: Case, kept: np.ndarray) -> float:
    """The primaries over the part of the error that is a local multiple of them, in dB, under a gain along time."""
    smooth = partial(ndimage.gaussian_filter, sigma=(4, 0.06 / case.dt))
    p, error = case.primaries.astype(float), case.primaries - kept
    lost = p * smooth(error * p) / (smooth(p * p) + 1e-6 * np.mean(p * p))
    level = ndimage.gaussian_filter(np.mean(p * p, axis=0), 0.25 / case.dt)
    gain = 1 / (level + 0.01 * level.mean())
    return min(10 * np.log10(np.sum(gain * p * p) / (np.sum(gain * lost * lost) + 1e-30)), 60)


def marine(seeds: range) -> Iterator[Trial]:
    for case in map(marine_shot, seeds):
        methods = [opsep.separate, opsep.adaptive_subtract]
        methods += [partial(opsep.pattern_separate, design=PatternDesign(epsilon=e)) for e in (0.4, 1, 3)]
        methods += [
            partial(opsep.adaptive_subtract, design=MatchDesign((15,), patch, epsilon=0.1)) for patch in (None, (8, 48))
        ]
        yield from ((case, partial(method, noise_model=case.model)) for method in methods)


def land(seeds: range) -> Iterator[Trial]:
    for case in (land_shot(seed=seed) for seed in seeds):
        yield from ((case, partial(opsep.remove_ground_roll, dt=case.dt, iterations=n)) for n in (2, 1))
        for corner in (8, 14, 22, 30):
            yield case, partial(signal.sosfiltfilt, signal.butter(4, corner, "high", fs=1 / case.dt, output="sos"))


def flattened(seeds: range) -> Iterator[Trial]:
    for case in (angle_gather(seed=seed) for seed in seeds):
        offsets = 2000 * np.tan(np.radians(case.positions))
        for method, cut in (("sparse", None), ("l2", None), ("sparse", 0.004), ("l2", 0.004)):
            yield case, partial(opsep.radon_demultiple, dt=case.dt, offsets=offsets, method=method, cut=cut)
        yield case, partial(opsep.ava_demultiple, angles=case.positions, curved_only=False)


def main(seeds: range = range(6)) -> None:
    print(f"{'':12}{'trials':>8}{'rank correlation':>18}{'pairs in order':>16}{'probe less truth (dB)':>24}")
    for family in (marine, land, flattened):
        rows, earths, like = [], [], {}
        for case, method in family(seeds):
            kept = getattr(result := method(case.data), "signal", result)
            first = like.setdefault(case, kept)  # every method on an earth is probed with the same events
            rows.append((opsep.probe(method, case.data, result=kept, like=first).decibels, true_loss(case, kept)))
            earths.append(case.data.sum())
        seen, true = np.transpose(rows)
        apart = np.equal.outer(earths, earths) & (np.subtract.outer(true, true) > 3)
        ordered, bias = np.mean(np.subtract.outer(seen, seen)[apart] > 0), seen - true
        print(
            f"{family.__name__:12}{len(rows):8}{stats.spearmanr(seen, true)[0]:18.2f}{ordered:16.0%}"
            f"{bias.mean():17.1f} ± {bias.std():.1f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
