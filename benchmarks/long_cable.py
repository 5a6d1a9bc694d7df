"""The cost of SRME on a cable of 480 channels × 2,000 samples, at the default aperture.

usage: python benchmarks/long_cable.py [memory] [line]

"memory" is `opsep.srme` on 40 shots. "line" is the middle task of ``opsep srme`` on 640 shots, which reads a cable's
length to each side. It needs about 20 GB of disk.
"""

import multiprocessing
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits
from timing import beside_sgemm, peak_gigabytes, row

import opsep
from opsep.cli.srme import eliminate_in_batch
from opsep.survey import Batch, Gathers, map_gathers
from opsep.survey.spread import SpreadHalo, measure_spread

CHANNELS, SAMPLES, DT, DX = 480, 2000, 0.004, 12.5
SEED = 0  # one that draws this spacing


def line_of(shots: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One shot over flat layers, repeated at every other station with new noise; its sources, and its receivers."""
    shot = opsep.synthetics.marine_shot(SEED, depth=400, traces=CHANNELS, duration=DT * SAMPLES, direct=True)
    assert shot.dx == DX
    data = np.random.default_rng(0).standard_normal((shots, *shot.data.shape), np.float32)
    data *= 0.01 * shot.data[:, SAMPLES // 2 :].std()
    data += shot.data
    sources = np.broadcast_to(2 * DX * np.arange(shots)[:, None], data.shape[:2])
    return data, sources, sources - shot.positions


def report(name: str, seconds: float, target: str) -> None:
    peak, (_, rate) = peak_gigabytes(), beside_sgemm(lambda: None, 5)
    row(name, f"{seconds:.1f} s a shot", f"{peak:.1f} GB  sgemm {rate / 1e9:.0f} G/s  target {target} at 43 G/s")


def in_memory() -> None:
    data, sources, receivers = line_of(40)
    start = time.process_time()
    opsep.srme(data, dt=DT, sources=sources, receivers=receivers)
    report("srme, in memory", (time.process_time() - start) / len(data), "1.5 s, 2.5 GB")


def write_line(path: str) -> None:
    data, sources, receivers = line_of(640)
    opsep.io.write(path, data, dt=DT, headers={"sx": sources, "gx": receivers})


def middle_task(times: list[float], batch: Batch) -> object:
    """SRME on the task that has the middle shot. The others pass their shots through."""
    shots = np.unique(batch.gather[batch.core])
    if 320 not in shots:
        return batch.data[batch.core]
    start = time.process_time()
    result = eliminate_in_batch(batch, predict_only=False, key="fldr", shot_spacing=None)
    times.append((time.process_time() - start) / len(shots))
    return result


def mid_line() -> None:
    with tempfile.TemporaryDirectory() as folder:
        apart(write_line, path := f"{folder}/in.sgy")
        gathers, times = Gathers(opsep.io.TraceFile(path), "fldr"), []
        halo = SpreadHalo.around(stations := measure_spread(gathers, None, False), None, None, SAMPLES, None)
        memory = halo.memory(gathers, stations, None)
        map_gathers(partial(middle_task, times), gathers, f"{folder}/out.sgy", window=halo, memory=memory, workers=1)
    report("opsep srme, in the middle of a line", times[0], "2.5 s, 4 GB")


def apart(work: Callable[..., None], *arguments: object) -> None:
    """In a process of its own, so that each peak of memory is its own."""
    process = multiprocessing.get_context("spawn").Process(target=on_one_core, args=(work, *arguments))
    process.start()
    process.join()
    if process.exitcode:
        sys.exit(process.exitcode)


def on_one_core(work: Callable[..., None], *arguments: object) -> None:
    with threadpool_limits(1):
        work(*arguments)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("memory", "line"):
        apart({"memory": in_memory, "line": mid_line}[part])
