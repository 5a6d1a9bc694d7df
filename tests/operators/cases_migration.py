import numpy as np

from opsep.operators import OffsetToAngle, OneWayModelling


def one_way(dtype):
    velocity = np.random.default_rng(0).uniform(1500, 4000, (9, 4))
    sources, receivers = [[10], [147]], [[30, 55, 55, 160], [0, 20, 41, 90]]
    grid = {"dt": 0.008, "dx": 20, "dz": 10, "band": (0, 70), "max_offset": 40, "aperture": 20}
    return OneWayModelling(velocity, sources, receivers, 21, dtype=dtype, **grid)


CASES = {
    "OneWayModelling": one_way,
    "OffsetToAngle": lambda dtype: OffsetToAngle((2, 3, 7, 20), [-40, 0, 12, 33], dh=20, dz=10, dtype=dtype),
}
