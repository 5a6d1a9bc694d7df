"""Running a method's goals on data in working form, one macrogather at a time."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.gathers import Sampling, WorkingForm, live_samples, measure_sampling
from opsep.gathers.inputs import as_cube, as_mask, normalised, peak
from opsep.gathers.macrogathers import Region, by_macrogather
from opsep.methods.recorder import Recorder


class Block(NamedTuple):
    """A macrogather (shot, trace, time) of data near unit size.

    `live` is false in dead traces and mutes, and `mask` wherever no noise may be taken out.
    """

    data: NDArray
    live: NDArray
    mask: NDArray
    period: float
    stride: int
    recorder: Recorder


def noise_in_blocks(
    find_noise: Callable[..., NDArray],
    recorder: Recorder,
    data: NDArray,
    *models: NDArray | None,
    mask: ArrayLike | None = None,
    sampling: Sampling | None = None,
    resampled: bool = True,
    whole: bool = False,
    traces: int | None = None,
    together: Callable[..., Any] | None = None,
) -> NDArray:
    """Run ``find_noise(block, *models)``, each model with a peak of 1, and give the result the data's form.

    With `together`, each block is one shot. ``together(block, *models)`` is first run on all of them, and its result is
    passed to `find_noise` as ``common``.
    """
    live = live_samples(data)
    allowed = live & as_mask(mask, data)
    if not allowed.any() or (models and models[0] is not None and not models[0].any()):
        return np.zeros_like(data)

    form = WorkingForm(data, models[0] if models else None, sampling=sampling, resampled=resampled, balanced=False)
    arrays: list[NDArray | None] = [as_cube(form.convert(data) if whole else form.balance(form.convert(data)))]
    arrays += [None if a is None else as_cube(form.convert(a)) for a in models]
    arrays[1:1] = (as_cube(form.select(a)) for a in (live, allowed))

    if together:
        view = recorder.within(step=form.step, unit=form.unit)
        common = together(Block(*arrays[:3], form.period, form.stride, view), *arrays[3:])  # type: ignore[arg-type, call-arg]
        find_noise = partial(find_noise, common=common)

    def in_block(region: Region | None, data: NDArray, live: NDArray, mask: NDArray, *models: NDArray) -> NDArray:
        if not mask.any():
            return np.zeros_like(data)
        view = in_region(recorder, region).within(
            step=form.step, unit=form.unit, gain=as_cube(form.gain)[region or ...]
        )
        view.keep_traces("data", data, "the data in working form")
        return find_noise(Block(data, live, mask, form.period, form.stride, view), *models)

    in_blocks = partial(by_macrogather, in_block, traces=traces, by_shot=together is not None)
    noise = in_block(None, *arrays) if whole else in_blocks(arrays)  # type: ignore[arg-type]
    del arrays
    noise = form.restore(noise)
    noise *= allowed
    return noise


def lone_block(data: NDArray, *models: NDArray) -> tuple[Block, float, list[NDArray]]:
    """For a step that a user calls: the data as one block at their own sampling, their unit, and the models."""
    sampling, live = measure_sampling(data, *models[:1]), as_cube(live_samples(data))
    d, *others = (as_cube(normalised(array, data.dtype)) for array in (data, *models))
    return Block(d, live, live, sampling.period, sampling.stride, Recorder()), peak(data), others


def in_region(recorder: Recorder, region: Region | None) -> Recorder:
    """The view for one macrogather, whose names say which it is."""
    if region is None:
        return recorder
    shots, traces = region
    return recorder.within(f"shots {shots.start}:{shots.stop}, traces {traces.start}:{traces.stop}", region=region)
