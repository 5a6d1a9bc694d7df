"""SRME's cost on a long cable, beside the matrix products that it cannot avoid; and that of towed 3-D.

usage: python benchmarks/long_cable.py
"""

import resource
import subprocess
import sys
import tempfile
import time

import numpy as np
from threadpoolctl import threadpool_limits
from timing import beside_sgemm, row

import opsep

SHOTS, CHANNELS, SAMPLES, DX = 40, 480, 2000, 12.5
SEED = 0  # one that draws this spacing


def long_line(subtract: str, path: str) -> None:
    """In a process of its own, so that the peak memory is this call's."""
    shot = np.load(path)
    data = np.random.default_rng(0).standard_normal((SHOTS, *shot["data"].shape), np.float32)
    data *= 0.01 * shot["data"][:, SAMPLES // 2 :].std()
    data += shot["data"]
    sources = 2 * DX * np.arange(SHOTS)[:, None]
    geometry = {"dt": 0.004, "sources": sources, "receivers": sources - shot["offsets"]}
    start = time.process_time()
    opsep.srme(data, subtract=subtract, **geometry)
    seconds, peak = (time.process_time() - start) / SHOTS, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    row(f"srme, subtract={subtract}", f"{seconds:.1f} s a shot", f"{peak:.1f} GB  target 2 s, 2.5 GB")


def main() -> None:
    print(f"{SHOTS} shots of {CHANNELS} × {SAMPLES}")
    shot = opsep.synthetics.marine_shot(SEED, depth=400, traces=CHANNELS, duration=0.004 * SAMPLES, direct=True)
    assert shot.dx == DX
    with tempfile.TemporaryDirectory() as folder:
        np.savez(path := f"{folder}/shot.npz", data=shot.data, offsets=shot.positions)
        for subtract in ("separate", "adaptive"):
            subprocess.run([sys.executable, __file__, subtract, path], check=True)
    _, rate = beside_sgemm(lambda: None, 3)
    offsets, frequencies, products = 2 * CHANNELS, SAMPLES // 2, 4
    row(
        "its four sums over the surface, at sgemm's rate",
        f"{products * 3 * offsets**2 * frequencies / rate:.1f} s a shot",
    )

    survey = opsep.synthetics.towed_survey()
    wanted = np.zeros(len(survey.data), bool)
    wanted[len(wanted) // 2 :][:480] = True
    start = time.process_time()
    opsep.predict_multiples(survey.data, dt=survey.dt, sources=survey.sources, receivers=survey.receivers, only=wanted)
    print("Towed 3-D, 20 channels of 256 samples")
    row("predict_multiples", f"{(time.process_time() - start) / 0.48:.0f} ms a trace")


if __name__ == "__main__":
    with threadpool_limits(1):
        long_line(*sys.argv[1:]) if sys.argv[1:] else main()
