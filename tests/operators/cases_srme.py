import numpy as np

from opsep.operators import (
    LayeredConvolution,
    NormalMoveout,
    ParabolicRadon,
    ParabolicTransform,
    StreamerConvolution,
    SurfaceConvolution,
    WaterLayer,
)
from opsep.operators.differential_moveout import DifferentialMoveout

POSITIONS = [-130.0, 20.0, -15.0, 240.0, 95.0]
CURVATURES = np.linspace(-2e-7, 9e-7, 7)
CORRECTED = {"dt": 0.004, "dx": 25, "taper": 2, "spreading": True, "half_derivative": True}


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def nmo(dtype):
    velocity = np.linspace(1500, 2500, 60)
    return NormalMoveout(60, POSITIONS, velocity, dt=0.004, max_stretch=0.8, batch=(2,), dtype=dtype)


CASES = {
    "ParabolicTransform": lambda dtype: ParabolicTransform(
        np.linspace(0, 90, 300), POSITIONS, CURVATURES, apexes=[-50, 70], batch=(2,), dtype=np.result_type(dtype, 1j)
    ),
    "ParabolicRadon": lambda dtype: ParabolicRadon(41, POSITIONS, CURVATURES, dt=0.004, dtype=dtype),
    "ParabolicRadon, apexes": lambda dtype: ParabolicRadon(
        40, POSITIONS, CURVATURES, dt=0.004, apexes=[-50, 70], max_frequency=70, batch=(2,), dtype=dtype
    ),
    "WaterLayer": lambda dtype: WaterLayer((2, 9, 40), 30, dt=0.004, dx=10, dtype=dtype),
    "NormalMoveout": nmo,
    "NormalMoveout.inverse": lambda dtype: nmo(dtype).inverse,
    "SurfaceConvolution": lambda dtype: SurfaceConvolution(noise(6, 5, 20), shots=3, dtype=dtype, **CORRECTED),
    "LayeredConvolution": lambda dtype: LayeredConvolution(noise(9, 21), origin=3, dtype=dtype, **CORRECTED),
    "DifferentialMoveout": lambda dtype: DifferentialMoveout(
        (4, 31),
        np.array([[0, 3], [3, 3], [2, 1]]),
        noise(3, 2),
        90 * noise(3, 2) ** 2,
        np.array([0, 60, 2e3]),
        dtype=dtype,
    ),
    "StreamerConvolution.at_offsets": lambda dtype: StreamerConvolution(
        noise(300, 7, 9), origin=2, shots=[290, 3, 5], dtype=dtype, **CORRECTED
    ).at_offsets(slice(1, 4)),
    "StreamerConvolution": lambda dtype: StreamerConvolution(
        noise(12, 7, 80), origin=2, shots=[0, 5, 5, 11], max_frequency=110, dtype=dtype, **CORRECTED
    ),
}
