"""Checks that every method makes on its arrays."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.errors.arguments import real_samples

_LAYOUTS = {1: "(time,)", 2: "(trace, time)", 3: "(shot, trace, time)"}


def as_samples(
    values: ArrayLike, name: str = "data", ndim: tuple[int, ...] | None = (1, 2, 3), *, allow_complex: bool = False
) -> NDArray:
    """`values` as a finite, C-contiguous array: float64 if it was, otherwise float32.

    The result may be the caller's own array, so it must not be changed. `ndim=None` allows any layout.
    With `allow_complex`, complex values stay complex, in their own precision.
    """
    array = np.asarray(values)
    if not allow_complex:
        real_samples(array, name)
    if array.dtype.kind not in "fiubc":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}")
    if ndim is not None and array.ndim not in ndim:
        layouts = " or ".join(_LAYOUTS.get(n, f"of {n} axes") for n in ndim)
        remedy = ". Loop over the leading axes, and pass one part at a time" * (array.ndim > max(ndim))
        raise InputError(f"{name} has shape {array.shape}: it must be {layouts}{remedy}")
    if array.size == 0:
        raise InputError(f"{name} has shape {array.shape}: every axis needs at least one sample")
    double = array.dtype.kind in "fc" and array.real.dtype.itemsize > 4
    single = np.complex64 if array.dtype.kind == "c" else np.float32
    array = np.ascontiguousarray(array, np.result_type(single, np.float64) if double else single)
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


def as_known(known: ArrayLike, shape: tuple[int, ...]) -> NDArray:
    """`known` as booleans for data of this `shape`: one for each trace, or one for each sample where they differ."""
    flags = np.asarray(known)
    if flags.dtype != bool and not np.isin(flags, (0, 1)).all():
        raise InputError("known must be true or false for each trace, and not a list of trace numbers")
    if flags.ndim == len(shape) and (flags == flags[..., :1]).all():  # a mask of whole traces, sample by sample
        flags = flags[..., 0]
    try:
        return np.broadcast_to(flags.astype(bool), shape if flags.ndim == len(shape) else shape[:-1])
    except ValueError:
        raise InputError(f"known has shape {np.shape(known)}: give one value for each trace, {shape[:-1]}") from None


def as_cube(array: NDArray) -> NDArray:
    """A trace or a gather as (shot, trace, time)."""
    return array.reshape((1,) * (3 - array.ndim) + array.shape)


def peak(array: NDArray) -> float:
    """The largest magnitude, or 1 for an array of zeros. Dividing by it takes the unit out of the data."""
    array = np.abs(array) if np.iscomplexobj(array) else array
    return max(float(array.max()), -float(array.min())) or 1.0


def normalised(model: NDArray, dtype: np.dtype) -> NDArray:
    """`model` with a peak of 1, in this precision."""
    return (model / peak(model)).astype(dtype, copy=False)


def live_samples(data: NDArray) -> NDArray:
    """False in dead traces and mutes, which are runs of zeros. A lone zero is a zero crossing, and live.

    Complex data do not cross zero, so every zero in them is dead.
    """
    zero = data == 0
    if np.iscomplexobj(data):
        return ~zero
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
