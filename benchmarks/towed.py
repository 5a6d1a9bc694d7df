"""The cost of SRME on a towed 3-D survey of six cables, each of 120 channels × 1,024 samples.

usage: python benchmarks/towed.py [core] [dask]

"core" times eight adjacent shots in the middle of three sail lines, on one core. "dask" runs ``opsep srme`` over four
short sail lines, on two Dask workers of 4 GB.
"""

import subprocess
import sys
import tempfile
import time

import numpy as np
from threadpoolctl import threadpool_limits
from timing import beside_sgemm, peak_gigabytes, row

import opsep

CABLES, CHANNELS, SAMPLES, DT, DX = 6, 120, 1024, 0.004, 12.5
FEATHER = np.radians([2, -3, 4, -1, 3])  # of each line


def survey(lines: int, shots: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Traces (line, shot, trace, time) over flat layers under 500 m of water, and their sources and receivers."""
    line, shot, cable, channel = np.indices((lines, shots, CABLES, CHANNELS)).reshape(4, lines, shots, -1)
    boat = 2 * DX * shot + 50j * CABLES * line
    sources = boat + 25j * (-1) ** shot
    receivers = boat - 100 + 100j * (cable - (CABLES - 1) / 2) - DX * channel * np.exp(1j * FEATHER[line])
    flat = opsep.synthetics.marine_shot(0, depth=500, traces=CHANNELS + 10, duration=DT * SAMPLES, direct=True)
    assert (flat.dt, flat.dx) == (DT, DX)
    nearest = np.interp(abs(receivers - sources), flat.positions, np.arange(len(flat.data))).round().astype(int)
    return flat.data[nearest], *(np.stack([p.real, p.imag], axis=-1) for p in (sources, receivers))


def on_one_core() -> None:
    data, sources, receivers = survey(3, 104)  # which reaches past the cable's end behind those shots
    wanted = np.zeros(data.shape[:-1], bool)
    wanted[1, 80:88] = True
    for method in (opsep.predict_multiples, opsep.srme):
        start = time.process_time()
        method(data, dt=DT, sources=sources, receivers=receivers, only=wanted)
        each, (_, rate) = (time.process_time() - start) / wanted.sum(), beside_sgemm(lambda: None, 5)
        row(method.__name__, f"{1e3 * each:.1f} ms a trace", f"sgemm {rate / 1e9:.0f} G/s  target 25 ms at 43 G/s")


def on_dask() -> None:
    from distributed import Client, LocalCluster

    data, sources, receivers = survey(4, 4)
    words = dict(zip(("sx", "sy", "gx", "gy"), np.moveaxis(np.append(sources, receivers, -1), -1, 0), strict=True))
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(n_workers=2, threads_per_worker=1, memory_limit="4GB", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        headers = {word: values.ravel() for word, values in words.items()}
        opsep.io.write(f"{folder}/in.sgy", data.reshape(-1, SAMPLES), dt=DT, headers=headers)
        command = ["srme", f"{folder}/in.sgy", "-o", f"{folder}/out.sgy", "--shots-per-task", "4"]
        command += ["--scheduler", cluster.scheduler_address]
        start = time.perf_counter()
        subprocess.run([sys.executable, "-m", "opsep", *command], check=True)
        seconds, peak = time.perf_counter() - start, max(client.run(peak_gigabytes).values())
    row("opsep srme on two Dask workers", f"{seconds:.0f} s", f"{data[..., 0].size:,} traces, {peak:.1f} GB a worker")


if __name__ == "__main__":
    with threadpool_limits(1):
        for part in sys.argv[1:] or ("core", "dask"):
            {"core": on_one_core, "dask": on_dask}[part]()
