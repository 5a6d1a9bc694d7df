"""Speed of the parabolic transform and of the crossline inversion: one core, float32, after compilation.

usage: python benchmarks/parabolic.py
"""

import numpy as np
from pylops.signalprocessing import FourierRadon2D
from timing import cpu_seconds

import opsep
from opsep.operators import ParabolicRadon


def parabolic_transform() -> dict[str, float]:
    """Seconds for a forward and an adjoint, 96 traces × 120 curvatures × 1000 samples, by implementation."""
    offsets, curvatures, dt = np.linspace(0, 2000, 96), np.linspace(-5e-8, 1e-7, 120), 0.004
    model = np.random.default_rng(0).standard_normal((120, 1000), np.float32)
    operators = {"opsep": ParabolicRadon(1000, offsets, curvatures, dt=dt, dtype=np.float32)}
    for engine in ("numpy", "numba"):
        operators[f"FourierRadon2D, {engine}"] = FourierRadon2D(
            dt * np.arange(1000), offsets, curvatures, 1125, kind="parabolic", engine=engine, dtype="float32"
        )
    return {name: cpu_seconds(lambda L=L: L.H @ (L @ model)) for name, L in operators.items()}


def crossline_sum(traces: int = 256) -> dict[str, float]:
    """Seconds a trace, set-up included, for 7 lines of 2048 samples and 5 iterations.

    The paper's size is 660 parameters at all 1024 frequencies, which white noise makes it use.
    """
    white = np.random.default_rng(0).standard_normal((traces, 7, 2048), np.float32)
    case = opsep.synthetics.crossline_gathers(count=16, events=60, samples=2048)
    seismic = np.resize(case.gathers, white.shape)
    paper = opsep.Crossline.paper(1e-7 * np.arange(1, 23), np.linspace(-300, 300, 30))

    def seconds(gathers: np.ndarray, crossline: opsep.Crossline) -> float:
        return cpu_seconds(lambda: opsep.crossline_sum(gathers, y=case.y, dt=case.dt, crossline=crossline), 1) / traces

    return {
        "the paper's size and settings": seconds(white, paper),
        "defaults, 22 Hz wavelet": seconds(seismic, opsep.Crossline()),
        "defaults, white noise": seconds(white, opsep.Crossline()),
    }


if __name__ == "__main__":
    for measure in (parabolic_transform, crossline_sum):
        for name, seconds in measure().items():
            print(f"{measure.__name__:22}{name:32}{1e3 * seconds:8.1f} ms")
