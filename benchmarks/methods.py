"""Time and memory of the separation methods. Times are scaled to a core whose sgemm does 43 G/s.

usage: python benchmarks/methods.py
"""

from functools import partial

import numpy as np
from timing import REFERENCE_RATE, beside_sgemm, cpu_seconds, peak_bytes, row

import opsep

METHODS = {
    "pattern_separate": (opsep.pattern_separate, 0.15),
    "adaptive_subtract, l2": (opsep.adaptive_subtract, 0.015),
    "adaptive_subtract, hybrid": (partial(opsep.adaptive_subtract, norm="hybrid"), 0.05),
    "separate": (opsep.separate, 0.15),
}


def grown(array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """`array` mirrored until it has this shape."""
    array = array[tuple(map(slice, shape))]
    return np.pad(array, [(0, n - m) for n, m in zip(shape, array.shape, strict=True)], mode="symmetric")


def main() -> None:
    line = opsep.synthetics.marine_line(stations=96, duration=2.048, frequency=20)
    data, model = line.data[42], line.model[42]
    print("One shot of 96 × 512")
    for name, (method, target) in METHODS.items():
        work = partial(method, data, model)
        seconds, limit = beside_sgemm(work, 20)
        row(name, f"{seconds * limit / REFERENCE_RATE:.3f} s", f"{peak_bytes(work) / 1e6:5.0f} MB  target {target} s")

    print("Time on 3 and on 10 times the samples (288 × 512, 480 × 1024), over that on one shot")
    for name, (method, _) in METHODS.items():
        shapes = (96, 512), (288, 512), (480, 1024)
        one, three, ten = (cpu_seconds(partial(method, grown(data, s), grown(model, s))) for s in shapes)
        row(name, f"{three / one:.1f}, {ten / one:.1f}")

    print("Ground roll on 96 × 600: the mean and the worst over a step of its scale, and 3 and 10 times that size")
    shots = [
        opsep.synthetics.land_shot(traces=96, duration=600 * dt, dt=dt)
        for dt in 0.004 * 2 ** np.linspace(-0.15, 0.15, 10)
    ]
    times = [
        np.prod(beside_sgemm(partial(opsep.remove_ground_roll, s.data, dt=s.dt), 3)) / REFERENCE_RATE for s in shots
    ]
    shot = shots[0]
    remove = partial(opsep.remove_ground_roll, dt=shot.dt)
    one, three, ten = (cpu_seconds(partial(remove, grown(shot.data, n))) for n in ((96, 600), (288, 600), (480, 1200)))
    row(
        "remove_ground_roll",
        f"{np.mean(times):.3f} s, {max(times):.3f} s",
        f"{three / one:.1f}, {ten / one:.1f}  target 0.25 s",
    )

    print("Peak memory on 50 × 240 × 2000, over the size of the data")
    cube = [grown(array, (50, 240, 2000)) for array in (line.data, line.model)]
    in_3d = partial(opsep.pattern_separate, filters=opsep.PEFDesign(ndim=3))
    for name, method in (("pattern_separate, 3-D filters", in_3d), ("separate", opsep.separate)):
        row(name, f"{peak_bytes(partial(method, *cube)) / cube[0].nbytes:.1f}", "target 25")


if __name__ == "__main__":
    main()
