from functools import partial
from itertools import product

import numpy as np

from opsep import operators as op
from opsep.filters import FilterBank, HelixFilter, Micropatches, box_lags, pef_lags

SHAPES = {"1-D": ((150,), (6,), (7,)), "2-D": ((9, 70), (3, 5), (2, 8)), "3-D": ((4, 6, 41), (2, 3, 3), (2, 1, 12))}


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def complex_noise(*shape):
    return noise(*shape, 2) @ [0.7, 0.7j]


def stationary(kind, draw, dims, shape, size, boundary, dtype):
    lags = pef_lags(shape)
    return kind(HelixFilter(lags, draw(len(lags)) / (2 * len(lags))), dims, boundary=boundary, dtype=dtype)


def nonstationary(kind, form, draw, dims, shape, size, boundary, dtype):
    lags, patches = pef_lags(shape), Micropatches(dims, size)
    bank = FilterBank(lags, draw(*patches.shape, len(lags)) / (2 * len(lags)), patches)
    return kind(bank, form=form, boundary=boundary, dtype=dtype)


def combination(draw, dims, shape, size, boundary, dtype):
    return op.CombinationMatrix(
        draw(2, *dims), box_lags(shape), Micropatches(dims, size), boundary=boundary, dtype=dtype
    )


FOUR_AXES = (3, 2, 4, 19), (2, 2, 2, 3), (2, 1, 2, 8)
FIVE_AXES = (2, 3, 2, 3, 13), (2, 2, 1, 2, 3), (1, 2, 2, 2, 5)
FILTERS = {label: (noise, *sizes) for label, sizes in (SHAPES | {"4-D": FOUR_AXES, "5-D": FIVE_AXES}).items()}
FILTERS |= {"complex 2-D": (complex_noise, *SHAPES["2-D"]), "complex 5-D": (complex_noise, *FIVE_AXES)}

CASES = {}
for (label, sizes), boundary in product(FILTERS.items(), ("zero", "helix")):
    for kind in (op.HelixConvolution, op.HelixDeconvolution):
        CASES[f"{kind.__name__} {label} {boundary}"] = partial(stationary, kind, *sizes, boundary)
    for kind, form in product(
        (op.NonstationaryConvolution, op.NonstationaryDeconvolution), ("combination", "convolution")
    ):
        CASES[f"{kind.__name__} {form} {label} {boundary}"] = partial(nonstationary, kind, form, *sizes, boundary)
    CASES[f"Y {label} {boundary}"] = partial(combination, *sizes, boundary)
for label, (dims, shape, size) in SHAPES.items():
    CASES[f"Weight {label}"] = lambda dtype, dims=dims: op.Weight(noise(dims[-1]), dims, dtype=dtype)
    CASES[f"M {label}"] = lambda dtype, dims=dims: op.Mask(noise(*dims) > 0, dtype=dtype)
    CASES[f"W {label}"] = lambda dtype, dims=dims: op.AGCWeight(noise(*dims), dtype=dtype)
    CASES[f"R {label}"] = lambda dtype, dims=dims: op.PatchLaplacian((*dims, 3), dtype=dtype)
    CASES[f"K {label}"] = lambda dtype, lags=box_lags(shape), patches=Micropatches(dims, size): op.CoefficientMask(  # noqa: B008
        lags, patches, dtype=dtype
    )

ANGLES = np.linspace(-10, 40, 11)
CASES |= {
    "radial 2-D": lambda dtype: op.RadialDerivative(Micropatches((9, 40), (2, 4)), 3, origin=(4, 10), dtype=dtype),
    "radial 3-D": lambda dtype: op.RadialDerivative(Micropatches((2, 9, 40), (1, 2, 4)), 3, dtype=dtype),
    "AVA": lambda dtype: op.AVAModelling(ANGLES, 20, dtype=dtype),
    "angle mute": lambda dtype: op.AngleMute(ANGLES, 20, 5, np.linspace(20, 40, 20), dtype=dtype),
    "D": lambda dtype: op.DepthDerivative((3, 20), dtype=dtype),
    "C": lambda dtype: op.DepthDerivative((3, 20), dtype=dtype).inverse,
}
