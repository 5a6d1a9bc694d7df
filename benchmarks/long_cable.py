"""SRME's cost on a long cable, beside the matrix products that it cannot avoid; and that of towed 3-D.

usage: python benchmarks/long_cable.py
"""

import resource
import subprocess
import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits
from timing import beside_sgemm, row

import opsep

SHOTS, CHANNELS, SAMPLES, DX = 40, 480, 2000, 12.5


def long_line(subtract: str) -> None:
    """In a process of its own, so that the peak memory is this call's."""
    earth = opsep.synthetics.layered_gather(reach=CHANNELS + 8, dx=DX, samples=SAMPLES // 2)
    shot = np.tile(earth.data[-CHANNELS:].astype(np.float32), 2)
    noise = np.random.default_rng(0).standard_normal((SHOTS, *shot.shape), np.float32)
    data, sources = shot + 1e-5 * abs(shot).max() * noise, 2 * DX * np.arange(SHOTS)[:, None]
    del earth, noise
    geometry = {"dt": 0.004, "sources": sources, "receivers": sources - DX * (9 + np.arange(CHANNELS))}
    start = time.process_time()
    opsep.srme(data, subtract=subtract, **geometry)
    seconds, peak = (time.process_time() - start) / SHOTS, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    row(f"srme, subtract={subtract}", f"{seconds:.1f} s a shot", f"{peak:.1f} GB  target 2 s, 2.5 GB")


def main() -> None:
    print(f"{SHOTS} shots of {CHANNELS} × {SAMPLES}")
    for subtract in ("adaptive", "separate"):
        subprocess.run([sys.executable, __file__, subtract], check=True)
    _, rate = beside_sgemm(lambda: None, 3)
    offsets, frequencies, products = 4 * CHANNELS // 3, SAMPLES // 2, 6
    row(
        "its six sums over the surface, at sgemm's rate",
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
        long_line(sys.argv[1]) if sys.argv[1:] else main()
