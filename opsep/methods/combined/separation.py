"""The default separation: one model of how the noise differs from its prediction, with variances from the data.

::

    d = s + n + r                        signal, fitted noise, remainder
    n = Σ exp(L a) · (f ∗ m)(t + L u)    each model m through a wavelet f, a gain a and a time shift u

    0 ≈ W T (n − d)      the signal is white once its local spectra are divided by their size
    0 ≈ λ f              the wavelet is short, and only a scale unless the data need more
    0 ≈ R a / τ          the gain is smooth, and as small as the data allow. So is the shift u
    0 ≈ T r / σᵣ         the remainder is a fraction of the correction that the model needed

Each shot has its own f, a, u and variances, so its gun's timing and strength, and the tide, cost the others nothing.
Its f starts from the wavelet that the shots have in common, which primaries mislead less than they do a single shot's.
Its search starts from the last shot's corrections where those fit better.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial, reduce

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.gathers.inputs import as_mask, as_models, as_samples, live_samples
from opsep.gathers.variances import power, smoothed
from opsep.methods.blocks import Block, noise_in_blocks
from opsep.methods.checks import check_first_arrival
from opsep.methods.combined.fields import fit_fields, needed_fields
from opsep.methods.combined.findings import UNEXPLAINED, Findings
from opsep.methods.combined.model import CorrectedModel
from opsep.methods.combined.presence import presence, warping
from opsep.methods.combined.wavelet import fit_wavelets, wavelet_lags
from opsep.methods.combined.whitening import Weighted, Whitener
from opsep.methods.matching import is_filtered_copy
from opsep.methods.patterns import by_local_spectra, by_pattern
from opsep.methods.recorder import Edit, Recorder
from opsep.methods.separation import Separation
from opsep.operators import LocalFourier

_WIDEST = 1024  # traces that share a wavelet. It is more than a cable has, so only sections are cut
_TOGETHER, _FEWEST = 192, 4  # traces on which the common wavelet is fitted, and the fewest shots that they come from
_WARPED = 0.25  # squared nepers and radians. Shots that need larger fields than this have no wavelet in common
_COPY_TRACES = 32  # of a shot, evenly spread, that show whether its model is a filtered copy of it
_LOST = 0.6  # of what the last shot's corrections remove. A first wavelet that removes less has not found the noise
_STEPS = 5  # of Gauss-Newton on the fields. Each reaches at most a radian further
_RENEWALS = (0, 1, 3)  # the steps with a new wavelet and new priors. Renewing them at every step gains nothing
_REMAINDER = 0.1  # of the correction's power: what the fit misses, on modelled shots


def separate(
    data: ArrayLike,
    noise_model: ArrayLike | Sequence[ArrayLike],
    *,
    mask: ArrayLike | None = None,
    matched: bool = False,
    keep: bool = False,
    edit: Edit | None = None,
) -> Separation:
    """Remove the noise that a model predicts, with every setting chosen from the data.

    Parameters
    ----------
    data : array_like
        (time,), (trace, time) or (shot, trace, time). Each shot gets its own fit, helped by the others' wavelet.
    noise_model : array_like, or a list of them
        Of the data's shape. Its wavelet, scale and sign may be wrong, and its times and amplitudes may
        be off by smoothly varying amounts. Several are fitted together.
    mask : array_like of bool, optional
        Where noise may be taken out.
    matched : bool
        The model has the data's wavelet already, so its own is kept within half a period. A longer one, on a few
        events, can fit a primary that runs just beside a multiple.
    keep : bool
        Return what was estimated and solved, as ``result.pieces``.
    edit : callable, optional
        ``edit(name, problem)`` sees each `Problem` before it is solved, and returns the one to solve.

    Returns
    -------
    Separation
        Its ``found`` says how far the model was off in gain and time, and how much went by pattern.

    Warns
    -----
    OpsepWarning
        If the model explains nothing of the data, or of some shots. Nothing is then removed there.

    Notes
    -----
    The model is given a wavelet, a smooth gain and a smooth time shift, each with the variance of greatest marginal
    likelihood, which may be next to none. The misfit is measured against the signal's own local spectra, so that
    primaries do not draw the fit. The more the model had to be changed, the more of what is left goes by its pattern.
    A model that fits only some traces of a shot, such as its near offsets, is used on those alone.

    A model that is only a filtered copy of the data would match all of them. It goes to `pattern_separate`.

    Examples
    --------
    >>> import opsep
    >>> line = opsep.synthetics.marine_line()
    >>> result = opsep.separate(line.data[30], line.model[30])
    >>> opsep.synthetics.snr(line.primaries[30], result.signal) > 18
    True
    """
    raw, recorder, findings = as_samples(data), Recorder(keep, edit), Findings()
    data = recorder.edited(raw)
    if models := [model for model in as_models(noise_model, data) if model.any()]:
        in_shot = partial(_noise_in_shot, findings=findings, matched=matched, last={})
        together = partial(_common_wavelets, matched=matched)
        noise = noise_in_blocks(in_shot, recorder, data, *models, mask=mask, traces=_WIDEST, together=together)
    else:
        noise = np.zeros_like(data)
    removed = bool(noise.any())
    if not removed and (as_mask(mask, data) & live_samples(data)).any():
        advice = (
            "the noise model explains nothing of the data, so nothing was removed: check that it is for these traces"
        )
        recorder.doubt(UNEXPLAINED, 100, advice)
    findings.report(recorder, removed)
    return recorder.separation(raw, noise, check_first_arrival)


def _common_wavelets(block: Block, *given: NDArray, matched: bool) -> list[NDArray]:
    """A wavelet for each model, from some traces of evenly spaced shots side by side, if they have one."""
    (live,), width = np.nonzero(block.live.any(axis=(1, 2))), min(block.data.shape[1], _TOGETHER // _FEWEST)
    if len(live) < 2:
        return []
    count = min(len(live), _TOGETHER // width)
    shots = live[((np.arange(count) + 0.5) * len(live) / count).astype(int)]  # the end shots are predicted worst
    traces = np.linspace(0, block.data.shape[1] - width, len(shots)).astype(int)[:, None] + np.arange(width)
    d, is_live, *strips = (
        a[shots[:, None], traces].reshape(1, -1, a.shape[2]) for a in (block.data, block.live, *given)
    )
    whitener, lags = Whitener(d, is_live, block.period), wavelet_lags(d.shape[2], block.period, matched)
    models = [CorrectedModel(strip, lags, block.period, whitener.T) for strip in strips]
    fit, significant = _fit(block.recorder.within("shots together"), whitener, models, [], [], pooled=True)
    is_common = significant and warping(models, fit) < _WARPED and presence(whitener.T, models, fit).any()
    return [one.wavelet for one in models] if is_common else []


def _noise_in_shot(
    block: Block,
    *given: NDArray,
    common: list[NDArray],
    last: dict[int, list[CorrectedModel]],
    findings: Findings,
    matched: bool,
) -> NDArray:
    """`last` has the latest fit that removed anything, for each part of a shot by its first trace, and is updated."""
    d, recorder = block.data, block.recorder
    part = recorder.region[1].start if recorder.region else 0
    some = np.s_[:, :: -(-d.shape[1] // _COPY_TRACES)]
    if given[0].any() and is_filtered_copy(recorder, given[0][some], d[some], block.live[some], block.period):
        noise = by_pattern(block, given[0], None)
        findings.add(block, [], noise, noise)
        return noise

    whitener, lags = Whitener(d, block.live, block.period), wavelet_lags(d.shape[2], block.period, matched)
    models = [CorrectedModel(model, lags, block.period, whitener.T) for model in given]
    fit, significant = _fit(recorder, whitener, models, common, last.get(part, []))
    present = significant * presence(whitener.T, models, fit)
    remainder = present * _remainder(recorder, whitener.T, models, fit.residual)
    noise = present * _total(models) + remainder
    findings.add(block, models, noise, remainder)
    if noise.any():
        last[part] = models
    return noise


def _total(models: Sequence[CorrectedModel]) -> NDArray:
    return reduce(np.add, (one.noise for one in models))


def _fit(
    recorder: Recorder,
    whitener: Whitener,
    models: Sequence[CorrectedModel],
    common: Sequence[NDArray],
    last: Sequence[CorrectedModel],
    pooled: bool = False,
) -> tuple[Weighted, bool]:
    """Fit the wavelets, the fields and W in turn. Return the last fit, and whether any wavelet is significant."""
    significant = fit_wavelets(
        recorder, whitener, models, whitener.from_data(models[0].model), common, first=True, pooled=pooled
    )
    if last:
        _start_from(last, whitener, models)
    fit = whitener.from_residual(_total(models), max(one.error for one in models))
    for step in range(_STEPS):
        renewed = step in _RENEWALS
        if not (renewed or any(map(needed_fields, models))):
            continue
        if renewed and step > 0:
            significant = fit_wavelets(recorder, whitener, models, fit, common)
            fit = whitener.with_noise(fit, _total(models))
        for i, one in enumerate(models):
            fit = whitener.with_noise(fit, _total(models)) if i else fit
            own = fit.noise if len(models) == 1 else whitener.spectra(one.noise)
            fit_fields(recorder.within(f"model {i}" * (len(models) > 1)), whitener, one, own, fit, renewed)
        fit = whitener.from_residual(_total(models), max(one.error for one in models))
    return fit, significant


def _start_from(last: Sequence[CorrectedModel], whitener: Whitener, models: Sequence[CorrectedModel]) -> None:
    """Take the corrections of the `last` shot, if they suit this one far better than its own first wavelets do.

    Gauss-Newton steps find a time shift only within a fraction of a period, and errors often change slowly by shot.
    """
    carried = reduce(np.add, (other.warped(other.filters(one.model)) for one, other in zip(models, last, strict=True)))
    if whitener.removed_by(_total(models)) < _LOST * whitener.removed_by(carried):
        for one, other in zip(models, last, strict=True):
            one.set_fields(other.fields)
            one.set_wavelet(other.wavelet)


def _remainder(recorder: Recorder, T: LocalFourier, models: Sequence[CorrectedModel], residual: NDArray) -> NDArray:
    """What the fit missed, by a Wiener filter on local spectra. A model that needed only a scale misses nothing."""
    of_noise = _REMAINDER * smoothed(reduce(np.add, (power(T.spectra(one.correction)) for one in models)))
    return by_local_spectra(recorder, "remainder", T, residual, of_noise, smoothed(power(residual)))
