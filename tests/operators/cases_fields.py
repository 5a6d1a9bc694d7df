import numpy as np

from opsep.operators import FieldRoughness, LocalFourier, NodeInterpolation, TimeShift
from opsep.operators.local_fourier_combination import LocalFourierCombination

CASES = {
    "LocalFourierCombination": lambda dtype: LocalFourierCombination(
        LocalFourier((2, 5, 23), (2, 3), dtype=dtype),
        np.random.default_rng(0).standard_normal((2, 2, 5, 23)).astype(dtype),
        range(-4, 8),
    ),
    "LocalFourier": lambda dtype: LocalFourier((2, 11, 31), (4, 5), dtype=dtype),
    "LocalFourier, one trace": lambda dtype: LocalFourier((1, 9), (1, 3), dtype=dtype),
    "NodeInterpolation": lambda dtype: NodeInterpolation((1, 14, 30), (4, 6, 7.5), dtype=dtype),
    "FieldRoughness": lambda dtype: FieldRoughness((1, 5, 9), (2, 0.5, 3), dtype=dtype),
    "TimeShift": lambda dtype: TimeShift(np.random.default_rng(0).normal(0, 4, (3, 30)), dtype=dtype),
}
