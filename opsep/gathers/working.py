"""The form in which methods work: a peak of 1, a few samples a period, and no trace far louder than the next."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from opsep.errors import InputError
from opsep.gathers.inputs import as_model, as_samples, live_samples, peak
from opsep.gathers.sampling import Sampling, measure_sampling, resample, working_length

_PART = 2**17  # samples that are resampled at a time


class WorkingForm:
    """Takes arrays to the sampling and scale at which the methods' sizes are stated, and back.

    Parameters
    ----------
    data : array_like
        (..., trace, time) or (time,), real or complex.
    model : array_like, optional
        A model of the noise. If its band is narrower than the data's, fewer samples serve.
    sampling : Sampling, optional
        The period and band to work at, in place of those measured.
    resampled : bool
        Keep only the samples that the band needs, which is about six a period.
    balanced : bool
        Bring each trace within a factor of two of its neighbours, whose patterns it is to share.

    Attributes
    ----------
    period : float
        The dominant period, in working samples.
    step : float
        The working sample interval, in the data's samples.
    stride : int
        How far apart a filter's lags can be. It is 1 after resampling.
    unit : float
        The amplitude of the data that 1 stands for.
    gain : ndarray
        (..., trace, 1): by how much each trace was multiplied to balance it.

    Examples
    --------
    >>> import opsep
    >>> shot = opsep.synthetics.land_shot()
    >>> form = opsep.gathers.WorkingForm(shot.data)
    >>> d = form.convert(shot.data)
    >>> d.shape[-1] < shot.data.shape[-1], opsep.synthetics.snr(shot.data, form.restore(d)) > 35
    (True, True)
    """

    def __init__(
        self,
        data: ArrayLike,
        model: ArrayLike | None = None,
        *,
        sampling: Sampling | None = None,
        resampled: bool = True,
        balanced: bool = True,
    ) -> None:
        data = as_samples(data, ndim=None, allow_complex=True)
        sampling = sampling or measure_sampling(data, None if model is None else as_model(model, data, "model"))
        self._shape, self._dtype = data.shape, data.dtype
        self._length = working_length(data.shape[-1], sampling) if resampled else data.shape[-1]
        self.step, self.unit = data.shape[-1] / self._length, peak(data)
        self.period, self.stride = sampling.period / self.step, 1 if resampled else sampling.stride
        self.gain = np.ones((*data.shape[:-1], 1), data.real.dtype)
        if balanced:
            self.balance(self.convert(data))

    def balance(self, converted: NDArray) -> NDArray:
        """Set `gain` from the data as they were converted without one, and return them with it."""
        self.gain = _trace_balance(converted.reshape(-1, *np.atleast_2d(converted).shape[-2:])).reshape(self.gain.shape)
        return converted * self.gain

    def convert(self, array: ArrayLike) -> NDArray:
        """The data or a model in working form. Each is divided by its own peak, so a model's scale is lost."""
        array = as_samples(array, "the array", ndim=None, allow_complex=self._dtype.kind == "c")
        array = self._fitting(array, self._shape[-1])
        unit, converted = peak(array), np.empty((*self._shape[:-1], self._length), self._dtype)
        for source, target, gain in _in_parts(array, converted, self.gain):
            np.multiply(resample((source / unit).astype(self._dtype, copy=False), self._length), gain, out=target)
        return converted

    def select(self, mask: ArrayLike) -> NDArray:
        """A mask of the data's shape, at the working samples."""
        nearest = ((np.arange(self._length) + 0.5) * self.step).astype(int)
        return self._fitting(np.asarray(mask, bool), self._shape[-1]).take(nearest, axis=-1)

    def live(self, data: ArrayLike) -> NDArray:
        """At the working samples, false in the dead traces and mutes of `data`."""
        return self.select(live_samples(np.asarray(data)))

    def restore(self, array: ArrayLike) -> NDArray:
        """A part of the converted data, such as the noise found in them, at the data's sampling and in their unit."""
        array = self._fitting(np.asarray(array), self._length)
        restored = np.empty(self._shape, np.result_type(array, self.gain))
        for source, target, gain in _in_parts(array, restored, self.gain):
            np.multiply(resample(source / gain, self._shape[-1]), self.unit, out=target)
        return restored

    def _fitting(self, array: NDArray, samples: int) -> NDArray:
        shape = (*self._shape[:-1], samples)
        if (1,) * len(shape) + array.shape != (1,) * array.ndim + shape:  # leading axes of length one do not count
            raise InputError(f"the array has shape {array.shape}, and this working form takes {shape}")
        return array.reshape(shape)


def _in_parts(*arrays: NDArray) -> Iterator[list[NDArray]]:
    """The same few traces of each array at a time, so that the steps on them stay in cache."""
    traces = [array.reshape(-1, array.shape[-1]) for array in arrays]
    step = max(_PART // max(array.shape[1] for array in traces), 1)
    for first in range(0, len(traces[0]), step):
        yield [array[first : first + step] for array in traces]


def _trace_balance(data: NDArray) -> NDArray:
    size = np.sqrt(np.square(np.abs(data)).mean(axis=-1, keepdims=True))
    usual = ndimage.median_filter(size, (1, 5, 1), mode="mirror")
    known = (size > 1e-3 * usual) & (usual > 1e-3 * size)
    return np.divide(np.clip(size, usual / 2, 2 * usual), size, out=np.ones_like(size), where=known)
