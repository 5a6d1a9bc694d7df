"""Adaptive subtraction with matching filters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.filters import Micropatches
from opsep.gathers import live_samples, measure_sampling
from opsep.gathers.inputs import as_cube, as_models, as_samples, normalised, peak
from opsep.gathers.macrogathers import Region, by_macrogather
from opsep.methods.blocks import in_region
from opsep.methods.checks import Check, Gained, check_first_arrival, check_freedom
from opsep.methods.matching.design import MatchDesign, as_designed
from opsep.methods.matching.filters import WAVELET, Penalty, match, wavelet_lags
from opsep.methods.matching.misfit import Misfit, Norm, as_clip, as_norm
from opsep.methods.recorder import Edit, Recorder
from opsep.methods.separation import Separation
from opsep.operators.smoothing import local_mean

_LOCAL = 0.4  # periods that a local filter spans: three samples, enough for a gain and a phase
_PATCH = (12, 12, 2.4)  # shots, traces and periods. A smaller patch could hold one primary and little else
_STRIP = 24  # one trace in so many is fitted twice more, to see how free the filters are
_DAMPING = (1e-3, 3.0)  # of a local filter's gain and of its other lags: amplitudes are wrong more often than phases
_EPSILON = (2.5, 0.7, 30.0)  # ε for each unit of the primaries' power over the multiples', and its least and greatest


def adaptive_subtract(
    data: ArrayLike,
    noise_model: ArrayLike | Sequence[ArrayLike],
    *,
    norm: Norm = "l2",
    clip: float | str | None = None,
    design: MatchDesign | None = None,
    keep: bool = False,
    edit: Edit | None = None,
) -> Separation:
    """Shape a noise model to the data with matching filters, and subtract it.

    Parameters
    ----------
    data : array_like
        (time,), (trace, time) or (shot, trace, time).
    noise_model : array_like, or a list of them
        Of the data's shape, in any scale. Several are matched together.
    norm : {"l2", "hybrid", "l1"} or penalty
        The measure of what remains. Hybrid and l1 are less drawn to strong primaries. A penalty is one of
        `opsep.inversion`, or a function from a residual to its weights; its scale is in the data's unit.
    clip : float or "auto", optional
        Fit the filters to the data clipped at this amplitude, and subtract from the unclipped data
        (Wellington et al.). "auto" is the largest multiple, found by a robust stationary match.
    design : MatchDesign, optional
        By default a long stationary filter corrects the wavelet, if it needs it, and a short, smoothly nonstationary
        one then corrects amplitude and phase. Their sizes follow the dominant period.
    keep : bool
        Return what was estimated and solved, as ``result.pieces``.
    edit : callable, optional
        ``edit(name, problem)`` sees each `Problem` before it is solved, and returns the one to solve.

    Returns
    -------
    Separation

    Notes
    -----
    With Y the `CombinationMatrix` of the models and R the `PatchLaplacian`, the filters f meet::

        0 ≈ Y f − d    in the chosen norm
        0 ≈ ε R f

    Examples
    --------
    >>> import opsep
    >>> case = opsep.synthetics.two_events(5)
    >>> result = opsep.adaptive_subtract(case.data, case.model, norm="hybrid")
    >>> opsep.synthetics.snr(case.primaries, result.signal) > 30
    True
    """
    raw, recorder = as_samples(data), Recorder(keep, edit)
    data = recorder.edited(raw)
    models = [as_cube(normalised(model, data.dtype)) for model in as_models(noise_model, data)]
    unit, live = peak(data), live_samples(data)
    norm, clip = as_norm(norm, unit), as_clip(clip, unit)

    def find_noise(region: Region | None, d: NDArray, live: NDArray, *models: NDArray) -> NDArray:
        view = in_region(recorder, region).within(unit=unit)
        if design is None:
            noise = _wavelet_then_local(view, d, live, np.stack(models), norm, clip)
        else:
            noise = as_designed(view, d, live, np.stack(models), norm, clip, design).models.sum(axis=0)
        view.keep_traces("matched model", noise, "the models through all their filters")
        return noise

    arrays = [as_cube(data / unit), as_cube(live), *models]
    if design is None:
        noise = by_macrogather(find_noise, arrays, traces=arrays[0].shape[1])
    else:
        design._check_fits(data.shape)
        noise = find_noise(None, *arrays)

    def checks(gained: Gained) -> list[Check]:
        if design is None:  # whose filters are too stiff to fit a displaced model
            return check_first_arrival(gained)
        return check_first_arrival(gained) + _freedom(arrays, norm, clip, design)

    return recorder.separation(raw, noise.reshape(data.shape) * unit * live, checks)


def _freedom(arrays: list[NDArray], norm: Norm, clip: float | str | None, design: MatchDesign) -> list[Check]:
    """`check_freedom` on a strip from the middle of the data, their live samples and the models."""
    shots, traces = np.maximum((1, arrays[0].shape[1] // _STRIP), (1, 1, *design.shape)[-3:-1])
    first = (np.subtract(arrays[0].shape[:2], (shots, traces)) // 2).tolist()
    d, live, *models = (np.ascontiguousarray(a[first[0] :, first[1] :][:shots, :traces]) for a in arrays)
    if not (d.any() and all(model.any() for model in models)):
        return []
    return check_freedom(
        d, np.stack(models), lambda d, m: as_designed(Recorder(), d, live, m, norm, clip, design).models.sum(axis=0)
    )


def _wavelet_then_local(
    recorder: Recorder, data: NDArray, live: NDArray, models: NDArray, norm: Norm, clip: float | str | None
) -> NDArray:
    period, stride = (sampling := measure_sampling(data, models[0])).period, sampling.stride
    misfit = Misfit(data, live, models, stride)
    target, penalty = misfit.target(clip, recorder), misfit.penalty(norm)
    common: dict[str, Any] = {"weight": live, "penalty": penalty, "stride": stride}

    # A model with the right wavelet needs only a scale, and a long filter would fit primaries by chance.
    candidates = [
        match(recorder, name, target, models, wavelet_lags(data.shape, period, stride, periods), **common).models
        for name, periods in (("scale", 0), ("wavelet", WAVELET))
    ]
    models = min(candidates, key=lambda fit: misfit.typical((data - fit.sum(axis=0))[..., ::stride]))

    noise, short = models.sum(axis=0), wavelet_lags(data.shape, period, stride, _LOCAL)
    common["weight"] = live * _away_from_primaries(data - noise, noise, period)
    correction, _ = match(
        recorder,
        "local",
        target - noise,
        models,
        short,
        patch=(*_PATCH[:2], stride * 8 * max(round(_PATCH[2] * period / (8 * stride)), 1)),  # kernels take 8 samples
        epsilon=_epsilon((target - noise)[..., ::stride], noise[..., ::stride], period / stride, penalty),
        damping=np.where(short.any(axis=1), _DAMPING[1], _DAMPING[0]),
        **common,
    )
    return noise + correction.sum(axis=0)


def _away_from_primaries(residual: NDArray, noise: NDArray, period: float) -> NDArray:
    """A weight that falls from 1 where the residual outweighs the matched model: a primary lies there."""
    left, model = (local_mean(np.square(x), (1, 1, period / 2)) for x in (residual, noise))
    model += 1e-3 * model.mean() + 1e-30
    return model / np.hypot(model, left)


def _epsilon(residual: NDArray, noise: NDArray, period: float, penalty: Penalty) -> float:
    """ε for the local filters. The more the primaries outweigh the multiples, the more they would mislead."""
    cells = Micropatches(noise.shape, (1, 4, round(2 * period)))
    left, model = cells.sum(np.square(residual) * (penalty(residual) if penalty else 1)), cells.sum(np.square(noise))
    interference = np.sum(left * model, dtype=float) / max(np.square(model, dtype=float).sum(), 1e-200)
    return float(np.clip(_EPSILON[0] * interference, *_EPSILON[1:]))
