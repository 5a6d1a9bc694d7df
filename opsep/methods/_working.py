"""The form in which pattern methods work: unit size, few samples a period, one macrogather at a time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from opsep.methods._blocks import Solves, by_macrogather
from opsep.methods._inputs import as_cube, as_mask, live_samples, normalised, peak
from opsep.methods._sampling import Sampling, measure_sampling, resample, working_length
from opsep.methods.separation import Separation


class Block(NamedTuple):
    """A macrogather (shot, trace, time) of data near unit size.

    `live` is false in dead traces and mutes, and `mask` wherever no noise may be taken out.
    """

    data: NDArray
    live: NDArray
    mask: NDArray
    period: float
    stride: int


def separate_in_blocks(
    find_noise: Callable[..., tuple[NDArray, Solves]],
    data: NDArray,
    *models: NDArray | None,
    mask: ArrayLike | None = None,
    sampling: Sampling | None = None,
    resampled: bool = True,
    whole: bool = False,
) -> Separation:
    """Run ``find_noise(block, *models)``, each model with a peak of 1, and give the result the data's form."""
    live = live_samples(data)
    allowed = live & as_mask(mask, data)
    if not allowed.any() or (models and models[0] is not None and not models[0].any()):
        return Separation(data.copy(), np.zeros_like(data))

    sampling = sampling or measure_sampling(data, models[0] if models else None)
    samples = data.shape[-1]
    length = working_length(samples, sampling) if resampled else samples
    period, stride = sampling.period * length / samples, 1 if resampled else sampling.stride
    nearest = ((np.arange(length) + 0.5) * samples / length).astype(int)
    arrays = [None if a is None else as_cube(resample(normalised(a, data), length)) for a in (data, *models)]
    balance = 1 if whole else _trace_balance(arrays[0])  # type: ignore[arg-type]
    arrays = [None if a is None else a * balance for a in arrays]
    arrays[1:1] = (as_cube(a.take(nearest, axis=-1)) for a in (live, allowed))

    def in_block(data: NDArray, live: NDArray, mask: NDArray, *models: NDArray | None) -> tuple[NDArray, Solves]:
        if not mask.any():
            return np.zeros_like(data), {}
        return find_noise(Block(data, live, mask, period, stride), *models)

    noise, solves = in_block(*arrays) if whole else by_macrogather(in_block, arrays)  # type: ignore[arg-type]
    del arrays
    noise = resample(noise / balance, samples).reshape(data.shape) * peak(data)
    noise *= allowed
    return Separation(data - noise, noise, solves)


def _trace_balance(data: NDArray) -> NDArray:
    """A gain that brings each trace within a factor of two of its neighbours, whose patterns it is to share."""
    size = np.sqrt(np.square(data).mean(axis=-1, keepdims=True))
    usual = ndimage.median_filter(size, (1, 5, 1), mode="mirror")
    known = (size > 1e-3 * usual) & (usual > 1e-3 * size)
    return np.divide(np.clip(size, usual / 2, 2 * usual), size, out=np.ones_like(size), where=known)
