"""Checks that every method makes on its arrays."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError

_LAYOUTS = {1: "(time,)", 2: "(trace, time)", 3: "(shot, trace, time)"}


def as_samples(values: ArrayLike, name: str = "data", ndim: tuple[int, ...] | None = (1, 2, 3)) -> NDArray:
    """`values` as a finite, C-contiguous array: float64 if it was, otherwise float32.

    The result may be the caller's own array, so it must not be changed. `ndim=None` allows any layout.
    """
    array = np.asarray(values)
    if array.dtype.kind not in "fiub":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}")
    if ndim is not None and array.ndim not in ndim:
        layouts = " or ".join(_LAYOUTS.get(n, f"of {n} axes") for n in ndim)
        raise InputError(f"{name} has shape {array.shape}: it must be {layouts}")
    if array.size == 0:
        raise InputError(f"{name} has shape {array.shape}: every axis needs at least one sample")
    double = array.dtype.kind == "f" and array.dtype.itemsize > 4
    array = np.ascontiguousarray(array, np.float64 if double else np.float32)
    if not np.isfinite(array).all():
        bad = np.argwhere(~np.isfinite(array))
        raise InputError(
            f"{name} has {len(bad)} NaN or infinite samples, the first at {tuple(bad[0].tolist())}: "
            "set them to zero (numpy.nan_to_num) or drop those traces"
        )
    return array


def as_model(values: ArrayLike, data: NDArray, name: str = "noise_model") -> NDArray:
    """`values` as by `as_samples`, which must have the shape of `data`. It keeps its own precision."""
    model = as_samples(values, name, ndim=None)
    if model.shape != data.shape:
        raise InputError(
            f"{name} has shape {model.shape} but the data have {data.shape}: "
            "give one model sample for each data sample, with time as the last axis"
        )
    return model


def as_mask(values: ArrayLike | None, data: NDArray) -> NDArray:
    """`values` as booleans in the shape of `data`; all true if there are none."""
    mask = np.asarray(True if values is None else values, bool)
    try:
        return np.broadcast_to(mask, data.shape)
    except ValueError:
        raise InputError(f"mask has shape {mask.shape}, which does not broadcast to the data's {data.shape}") from None


def as_cube(array: NDArray) -> NDArray:
    """A trace or a gather as (shot, trace, time)."""
    return array.reshape((1,) * (3 - array.ndim) + array.shape)


def peak(array: NDArray) -> float:
    """The largest magnitude, or 1 for an array of zeros. Dividing by it takes the unit out of the data."""
    return max(float(array.max()), -float(array.min())) or 1.0


def normalised(model: NDArray, dtype: np.dtype) -> NDArray:
    """`model` with a peak of 1, in this precision."""
    return (model / peak(model)).astype(dtype, copy=False)


def live_samples(data: NDArray) -> NDArray:
    """False in dead traces and mutes, which are runs of zeros. A lone zero is a zero crossing, and live."""
    zero = data == 0
    beside = np.zeros_like(zero)
    beside[..., 1:] = zero[..., :-1]
    beside[..., :-1] |= zero[..., 1:]
    beside[..., [0, -1]] = True
    return ~(zero & beside)


def as_models(given: ArrayLike | Sequence[ArrayLike], data: NDArray) -> list[NDArray]:
    """One noise model or several, each as by `as_model`."""
    several = isinstance(given, list | tuple | np.ndarray) and np.iterable(given) and len(given) > 0
    if several and np.ndim(given[0]) == data.ndim:  # type: ignore[index]
        return [as_model(model, data, f"noise_model[{i}]") for i, model in enumerate(given)]  # type: ignore[arg-type]
    return [as_model(given, data)]  # type: ignore[arg-type]
