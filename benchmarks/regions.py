"""How often `check_regions` finds a hole of each shape and depth, how often it warns of none, and how long it takes.

usage: python benchmarks/regions.py
"""

import timeit

import numpy as np
from scipy import ndimage

from opsep.gathers import measure_band
from opsep.methods import check_regions
from opsep.synthetics import Case, angle_gather, land_shot, marine_shot

DEPTHS = (6, 12, 20, 40)  # dB


def holes(case: Case) -> dict[str, np.ndarray]:
    """The part of the primaries that each hole takes, if it takes everything."""
    p, (traces, samples) = case.primaries, case.primaries.shape
    period, (x, t) = 1 / measure_band(p).dominant, np.ogrid[:traces, :samples]

    def box(width: float, periods: float) -> np.ndarray:
        return (abs(x - 0.4 * traces) < width / 2) & (abs(t - 0.6 * samples) < periods * period / 2)

    shapes = {
        "8 traces by 8 periods": box(8, 8),
        "16 traces by 12 periods": box(16, 12),
        "24 traces by 20 periods": box(24, 20),
        "All traces, for 20 periods": box(np.inf, 20),
        "A cone, to half of the spread": abs(x - 0.4 * traces) < traces * t / samples / 4,
        "The same at the end of the spread": x < traces * t / samples / 2,
    }
    masks = {name: ndimage.gaussian_filter(1.0 * shape, (1, period / 2)) for name, shape in shapes.items()}
    low = np.fft.irfft(np.fft.rfft(p) * (np.fft.rfftfreq(samples) < 1.2 / period), samples)
    parts = {name: mask * p for name, mask in masks.items()}
    return parts | {"That cone, in the lower half of the band": masks["A cone, to half of the spread"] * low}


def warns(data: np.ndarray, signal: np.ndarray) -> bool:
    return any(check.region for check in check_regions(data, signal))


def main() -> None:
    cases = [make(seed=seed) for make in (marine_shot, land_shot, angle_gather) for seed in range(100, 110)]
    print(f"With the true primaries as output: {sum(warns(c.data, c.primaries) for c in cases)} of {len(cases)} warn")
    found: dict[str, list[list[bool]]] = {}
    for case in cases:
        for name, part in holes(case).items():
            outputs = (case.primaries - (1 - 10 ** (-depth / 20)) * part for depth in DEPTHS)
            found.setdefault(name, []).append([warns(case.data, output) for output in outputs])
    print("| Hole |", " | ".join(f"{depth} dB" for depth in DEPTHS), "|")
    for name, rows in found.items():
        print(f"| {name} |", " | ".join(f"{share:.0f} %" for share in 100 * np.mean(rows, axis=0)), "|")
    for shape in ((96, 600), (280, 2501)):
        data, signal = (
            np.tile(a, (3, 5))[: shape[0], : shape[1]].astype(np.float32) for a in (cases[0].data, cases[0].primaries)
        )
        seconds = min(timeit.repeat(lambda d=data, s=signal: check_regions(d, s), number=1, repeat=20))
        print(f"{shape[0]} x {shape[1]}: {1000 * seconds:.0f} ms")


if __name__ == "__main__":
    main()
