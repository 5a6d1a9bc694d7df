import numpy as np

from opsep.geometry import Blend, NearestTraces
from opsep.operators import (
    Decimation,
    DifferentialMoveout,
    LayeredConvolution,
    NormalMoveout,
    ParabolicRadon,
    ParabolicTransform,
    RhoFilter,
    StreamerConvolution,
    SurfaceConvolution,
    TowedConvolution,
    TraceConvolution,
    WaterLayer,
)

POSITIONS = [-130.0, 20.0, -15.0, 240.0, 95.0]
CURVATURES = np.linspace(-2e-7, 9e-7, 7)
CORRECTED = {"dt": 0.004, "dx": 25, "taper": 2, "spreading": True, "half_derivative": True}


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def nmo(dtype):
    velocity = np.linspace(1500, 2500, 60)
    return NormalMoveout(60, POSITIONS, velocity, dt=0.004, max_stretch=0.8, batch=(2,), dtype=dtype)


def moveout(dtype):
    """The last trace is at its offset already."""
    given = np.r_[60 * abs(noise(3, 2)), [[30, 30]]]
    blend = Blend(np.array([[0, 3], [3, 3], [2, 1], [1, 0]]), noise(4, 2), given, np.array([0, 45, 270, 30]))
    return DifferentialMoveout((4, 31), blend, dt=0.004, dtype=dtype)


def towed(dtype, **options):
    sources = (25.0 * np.arange(20) + 10j).repeat(4)
    receivers = sources + np.tile([-60 + 20j, -35 + 20j, -35 - 30j, 50], 20)
    nearest, steps = NearestTraces(sources, receivers), {"dt": 0.004, "dx": 25, "aperture": 60, "taper": 1}
    wanted = sources[8:16], receivers[8:16]
    return TowedConvolution(noise(80, 16), nearest, *wanted, lines=[-15, 15], dtype=dtype, **steps, **options)


CASES = {
    "ParabolicTransform": lambda dtype: ParabolicTransform(
        np.linspace(0, 90, 300), POSITIONS, CURVATURES, apexes=[-50, 70], batch=(2,), dtype=np.result_type(dtype, 1j)
    ),
    "ParabolicRadon": lambda dtype: ParabolicRadon(41, POSITIONS, CURVATURES, dt=0.004, dtype=dtype),
    "ParabolicRadon, apexes": lambda dtype: ParabolicRadon(
        40, POSITIONS, CURVATURES, dt=0.004, apexes=[-50, 70], max_frequency=70, batch=(2,), dtype=dtype
    ),
    "ParabolicRadon, tapered": lambda dtype: ParabolicRadon(
        41, POSITIONS, CURVATURES, dt=0.004, max_frequency=90, taper=0.3, dtype=dtype
    ),
    "RhoFilter": lambda dtype: RhoFilter((3, 17), 2.5, dtype=dtype),
    "RhoFilter, wider than the trace": lambda dtype: RhoFilter(5, 9.0, dtype=dtype),
    "WaterLayer": lambda dtype: WaterLayer((2, 9, 40), 30, dt=0.004, dx=10, dtype=dtype),
    "NormalMoveout": nmo,
    "NormalMoveout.inverse": lambda dtype: nmo(dtype).inverse,
    "SurfaceConvolution": lambda dtype: SurfaceConvolution(noise(6, 5, 20), shots=3, dtype=dtype, **CORRECTED),
    "LayeredConvolution": lambda dtype: LayeredConvolution(noise(9, 21), origin=3, dtype=dtype, **CORRECTED),
    "DifferentialMoveout": moveout,
    "Decimation": lambda dtype: Decimation((2, 3, 48), 0.45, dtype=dtype),
    "Decimation, to no fewer samples": lambda dtype: Decimation((2, 48), 0.95, dtype=dtype),
    "Decimation.inverse": lambda dtype: Decimation((2, 53), 0.6, dtype=dtype).inverse,
    "TraceConvolution": lambda dtype: TraceConvolution(noise(3, 21), dt=0.004, dtype=dtype),
    "TowedConvolution": lambda dtype: towed(dtype, widths=[20, 30], cell=45, wraparound=0.01),
    "TowedConvolution, line by line": towed,
    "TowedConvolution.on_used_traces": lambda dtype: towed(dtype, widths=[20, 30]).on_used_traces()[1],
    "StreamerConvolution, damped": lambda dtype: StreamerConvolution(
        noise(12, 7, 40), origin=2, shots=[0, 5], wraparound=0.01, dtype=dtype, **CORRECTED
    ),
    "StreamerConvolution.at_offsets": lambda dtype: StreamerConvolution(
        noise(300, 7, 9), origin=2, shots=[290, 3, 5], dtype=dtype, **CORRECTED
    ).at_offsets(slice(1, 4)),
    "StreamerConvolution": lambda dtype: StreamerConvolution(
        noise(12, 7, 80), origin=2, shots=[0, 5, 5, 11], max_frequency=110, dtype=dtype, **CORRECTED
    ),
}
