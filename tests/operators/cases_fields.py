import numpy as np

from opsep.operators import (
    FanFilter,
    FieldRoughness,
    LocalFourier,
    LocalFourierCombination,
    NodeInterpolation,
    TimeShift,
    WindowScaling,
)

CASES = {
    "LocalFourierCombination": lambda dtype: LocalFourierCombination(
        LocalFourier((2, 5, 23), (2, 3), dtype=dtype),
        np.random.default_rng(0).standard_normal((2, 2, 5, 23)).astype(dtype),
        range(-4, 8),
    ),
    "LocalFourierCombination, some rows": lambda dtype: LocalFourierCombination(
        LocalFourier((1, 9, 23), (2, 3), dtype=dtype),
        np.random.default_rng(0).standard_normal((1, 1, 9, 23)).astype(dtype),
        range(-1, 2),
        rows=[0, 2, 5],
    ),
    "WindowScaling": lambda dtype: WindowScaling(
        LocalFourier((2, 5, 23), (2, 3), dtype=dtype).spectra(np.random.default_rng(0).standard_normal((2, 5, 23))), 2
    ),
    "NodeInterpolation, at given places": lambda dtype: NodeInterpolation.at((1, 14), ([0], [-1, 4.5, 9]), dtype=dtype),
    "FanFilter": lambda dtype: FanFilter((2, 11, 31), 0.8, 3, hop=(4, 5), margin=1.5, dtype=dtype),
    "FanFilter, changing dips": lambda dtype: FanFilter(
        (11, 31), np.random.default_rng(0).random((11, 31)), hop=(4, 5), dtype=dtype
    ),
    "LocalFourier": lambda dtype: LocalFourier((2, 11, 31), (4, 5), dtype=dtype),
    "LocalFourier, one trace": lambda dtype: LocalFourier((1, 9), (1, 3), dtype=dtype),
    "NodeInterpolation": lambda dtype: NodeInterpolation((1, 14, 30), (4, 6, 7.5), dtype=dtype),
    "FieldRoughness": lambda dtype: FieldRoughness((1, 5, 9), (2, 0.5, 3), dtype=dtype),
    "TimeShift": lambda dtype: TimeShift(np.random.default_rng(0).normal(0, 4, (3, 30)), dtype=dtype),
}
