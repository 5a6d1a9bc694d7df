"""Time and memory of the separation methods. Times are scaled to a core whose sgemm does 43 G/s.

usage: python benchmarks/methods.py [separation] [shots] [moveout]
"""

import sys
import time
import warnings
from functools import partial

import numpy as np
import pylops
from threadpoolctl import threadpool_limits
from timing import REFERENCE_RATE, beside_sgemm, cpu_seconds, least_of_each, peak_bytes, row

import opsep
from opsep.operators import NormalMoveout

METHODS = {
    "pattern_separate": (opsep.pattern_separate, 0.15),
    "adaptive_subtract, l2": (opsep.adaptive_subtract, 0.015),
    "adaptive_subtract, hybrid": (partial(opsep.adaptive_subtract, norm="hybrid"), 0.05),
    "separate": (opsep.separate, 0.15),
}
DT, FAR, PICKS = 0.004, 4000.0, np.array([[0.6, 1500], [8.0, 3500]])


def grown(array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """`array` mirrored until it has this shape."""
    array = array[tuple(map(slice, shape))]
    return np.pad(array, [(0, n - m) for n, m in zip(shape, array.shape, strict=True)], mode="symmetric")


def separation() -> None:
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

    print("Ground roll on 96 × 600, and the time on 3 and 10 times that size")
    shot = opsep.synthetics.land_shot(traces=96, duration=2.4)
    remove = partial(opsep.remove_ground_roll, dt=shot.dt)
    seconds = np.prod(beside_sgemm(partial(remove, shot.data), 3)) / REFERENCE_RATE
    one, three, ten = (cpu_seconds(partial(remove, grown(shot.data, n))) for n in ((96, 600), (288, 600), (480, 1200)))
    row("remove_ground_roll", f"{seconds:.3f} s", f"{three / one:.1f}, {ten / one:.1f}  target 0.25 s")

    print("Peak memory on 50 × 240 × 2000, over the size of the data")
    cube = [grown(array, (50, 240, 2000)) for array in (line.data, line.model)]
    in_3d = partial(opsep.pattern_separate, filters=opsep.PEFDesign(ndim=3))
    for name, method in (("pattern_separate, 3-D filters", in_3d), ("separate", opsep.separate)):
        row(name, f"{peak_bytes(partial(method, *cube)) / cube[0].nbytes:.1f}", "target 25")


def costs(methods: dict[str, partial]) -> None:
    """Print each method's time and memory for one gather, and its time for a line of 2,000."""
    for name, work in methods.items():
        seconds = np.prod(beside_sgemm(work, 4)) / REFERENCE_RATE
        row(name, f"{seconds:.2f} s", f"{peak_bytes(work) / 1e6:5.0f} MB  {2000 * seconds / 60:.0f} minutes")


def shots() -> None:
    print("One marine shot of 480 × 2,000, and a line of 2,000 such shots")
    shot = opsep.synthetics.marine_shot(0, depth=400, traces=480, duration=8)
    costs({name: partial(method, shot.data, shot.model) for name, (method, _) in METHODS.items()})
    costs({"predictive_deconvolution": partial(opsep.predictive_deconvolution, shot.data, dt=shot.dt)})
    print("One land shot of 280 × 2,500")
    land = opsep.synthetics.land_shot(traces=280, duration=5, dt=0.002)
    costs({"remove_ground_roll": partial(opsep.remove_ground_roll, land.data, dt=land.dt, offsets=land.positions)})


def midpoint_parts(traces: int, samples: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A raw gather's dense 25 Hz primaries with noise, and its slower multiples, which decay with time; and offsets."""
    rng, offsets, times = np.random.default_rng(seed), np.linspace(150, FAR, traces), DT * np.arange(samples)
    velocity, parts = np.interp(times, *PICKS.T), np.zeros((2, traces, samples))
    parts[0] = 0.03 * rng.standard_normal((traces, samples))
    for part, first, speeds in zip(parts, (0.6, 1.2), (velocity, np.interp(times / 2, *PICKS.T)), strict=True):
        series = rng.laplace(size=samples) * (rng.random(samples) < 0.1) * (times > first)
        part += NormalMoveout(samples, offsets, speeds, dt=DT).inverse @ np.tile(series, (traces, 1))
    wavelet = pylops.utils.wavelets.ricker(DT * np.arange(21), 25)[0]
    parts = np.apply_along_axis(np.convolve, -1, parts, wavelet, "same") / np.clip(times, 0.5, 8)
    return *parts.astype(np.float32), offsets


def moveout_methods(traces: int, samples: int) -> dict[str, partial]:
    """Each method on such a gather, with a stretch mute. AVA gets it flattened, with offset standing in for angle."""
    signal, multiples, offsets = midpoint_parts(traces, samples)
    gather = signal + multiples
    velocity = np.interp(DT * np.arange(samples), *PICKS.T)
    flat = NormalMoveout(samples, offsets, velocity, dt=DT, max_stretch=1, dtype=np.float32) @ gather
    radon = partial(opsep.radon_demultiple, gather, dt=DT, offsets=offsets, velocity=PICKS)
    return {
        "radon_demultiple": radon,
        "radon_demultiple, l2": partial(radon, method="l2"),
        "ava_demultiple": partial(opsep.ava_demultiple, flat, angles=40 * offsets / FAR),
        "velocity_spectrum": partial(opsep.velocity_spectrum, gather, dt=DT, offsets=offsets),
    }


def in_pylops(result: opsep.Separation, offsets: np.ndarray) -> tuple[float, int, float]:
    """pylops' seconds and steps to an objective as low as ours on our least-squares goals, and their fits' likeness."""
    fit, small = result.pieces["radon"].goals
    ours, about = result.pieces["Radon panel"], result.pieces.about("Radon panel")
    dt, samples, moveouts = DT * about.step, ours.shape[1], about.rows[1]
    length = 2 * ((samples + round(moveouts.max() / dt)) // 2 + 1)
    L = pylops.signalprocessing.FourierRadon2D(
        dt * np.arange(samples), offsets, moveouts / FAR**2, length, kind="parabolic", engine="numba", dtype="float32"
    )
    F = pylops.signalprocessing.FFT(L.dimsd, nfft=length, real=True, engine="scipy", dtype="float32")
    taper = np.square(np.sin(np.pi / 2 * np.clip(np.linspace(1, 0, F.dimsd[1]) / 0.15, 0, 1), dtype=np.float32))
    W = pylops.Diagonal(fit.weight, dtype="float32") @ F.H @ pylops.Diagonal(taper, F.dimsd, dtype="float32") @ F
    # For the unknown p = ε G m / √Q the second goal is plain damping, which also preconditions the solve.
    scale = np.broadcast_to(1 / small.weight, L.dims).astype(np.float32)
    A, d = W @ L @ pylops.Diagonal(scale, dtype="float32"), (fit.weight * fit.target).ravel()
    p = (ours / scale).ravel()
    fitted = A @ p
    objective = np.sum(np.square(fitted - d)) + p @ p
    A.H @ d  # to compile it

    start, solver = time.process_time(), pylops.optimization.cls_basic.CGLS(A)
    p = solver.setup(d, damp=1.0, niter=2000)
    while np.sum(np.square(abs(solver.s))) + np.vdot(p, p).real > objective and solver.iiter < 2000:
        p = solver.step(p)
    return time.process_time() - start, solver.iiter, opsep.synthetics.snr(fitted, (A @ p).real)


def moveout() -> None:
    print("One midpoint gather of 96 × 2,000, and a line of 2,000 such gathers")
    methods = moveout_methods(96, 2000)
    costs(methods)

    print("Time on ten times the traces, and on ten times the samples")
    larger = moveout_methods(960, 2000), moveout_methods(96, 20000)
    for name, work in methods.items():
        one, *ten = least_of_each([work, *(each[name] for each in larger)], 1)
        row(name, f"{ten[0] / one:.1f}, {ten[1] / one:.1f}")

    print("The least-squares goals in pylops, by FourierRadon2D and CGLS, over the whole of radon_demultiple")
    work = methods["radon_demultiple, l2"]
    result = work(keep=True)
    with threadpool_limits(1):
        seconds, steps, likeness = in_pylops(result, work.keywords["offsets"])
    remark = f"{steps} steps for {result.solves['radon'].iterations}; the fits agree to {likeness:.0f} dB"
    row("time", f"{seconds / cpu_seconds(work):.0f}", remark)


if __name__ == "__main__":
    warnings.simplefilter("ignore", opsep.errors.OpsepWarning)
    for part in (separation, shots, moveout):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
