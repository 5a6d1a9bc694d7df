"""The default separation: one model of how the noise differs from its prediction, with variances from the data.

::

    d = s + n + r                        signal, fitted noise, remainder
    n = Σ exp(L a) · (f ∗ m)(t + L u)    each model m through a wavelet f, a gain a and a time shift u

    0 ≈ W T (n − d)      the signal is white once its local spectra are divided by their size
    0 ≈ λ f              the wavelet is short, and only a scale unless the data need more
    0 ≈ R a / τ          the gain is smooth, and as small as the data allow. So is the shift u
    0 ≈ T r / σᵣ         the remainder is a fraction of the correction that the model needed
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.gathers.inputs import as_mask, as_models, as_samples, live_samples
from opsep.gathers.macrogathers import Region, by_macrogather
from opsep.gathers.variances import frame_for, power, smoothed
from opsep.inversion import FieldPrior
from opsep.methods.blocks import Block, noise_in_blocks
from opsep.methods.checks import check_first_arrival
from opsep.methods.combined.fields import fit_fields
from opsep.methods.combined.findings import UNEXPLAINED, Findings
from opsep.methods.combined.model import CorrectedModel
from opsep.methods.combined.wavelet import fit_wavelets, wavelet_lags
from opsep.methods.combined.whitening import Whitener
from opsep.methods.matching import is_filtered_copy, ratio
from opsep.methods.patterns import by_local_spectra, by_pattern
from opsep.methods.recorder import Edit, Recorder
from opsep.methods.separation import Separation

_WIDEST = 1024  # traces that share a wavelet. It is more than a cable has, so only sections are cut
_FITTED_SHOTS = 4  # of a macrogather, about one for each node of a field. More gain nothing on modelled lines
_STEPS = 5  # of Gauss-Newton on the fields. Each reaches at most a radian further
_WAVELET_STEPS = (0, 1, 3)  # those with a new wavelet and new priors. Renewing them at all gains nothing
_REMAINDER = 0.15  # of the correction's power: what the fit misses, on modelled shots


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
        (time,), (trace, time) or (shot, trace, time). Adjacent shots help one another.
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
        If the model explains nothing of the data. Nothing is then removed.

    Notes
    -----
    The model is given a wavelet, a smooth gain and a smooth time shift, each with the variance of greatest marginal
    likelihood, which may be next to none. The misfit is measured against the signal's own local spectra, so that
    primaries do not draw the fit. The more the model had to be changed, the more of what is left goes by its pattern.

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
    models = [model for model in as_models(noise_model, data) if model.any()]
    allowed, noise = as_mask(mask, data) & live_samples(data), np.zeros_like(data)
    if models:
        find_noise = partial(_find_noise, findings=findings, matched=matched)
        noise = noise_in_blocks(find_noise, recorder, data, *models, mask=mask, traces=_WIDEST)
    if allowed.any() and not noise.any():
        advice = (
            "the noise model explains nothing of the data, so nothing was removed: check that it is for these traces"
        )
        recorder.doubt(UNEXPLAINED, 100, advice)
    findings.report(recorder, bool(noise.any()))
    return recorder.separation(raw, noise, check_first_arrival)


def _find_noise(block: Block, *given: NDArray, findings: Findings, matched: bool) -> NDArray:
    d, recorder = block.data, block.recorder
    if is_filtered_copy(recorder, given[0], d, block.live, block.period):
        noise = by_pattern(block, given[0], None)
        findings.add(block, [], noise, noise)
        return noise

    shots = _fitted_shots(block)
    shot_step, lags = len(d) / len(shots), wavelet_lags(d.shape[2], block.period, matched)
    models = [CorrectedModel(model[shots], lags, block.period, shot_step) for model in given]
    present = _fit(recorder, Whitener(d[shots], block.live[shots], block.period, shot_step), models)
    for one, model in zip(models, given, strict=True):
        one.extend(model, shots)
    n = sum(one.noise for one in models)
    remainder = by_macrogather(partial(_remainder, block), [block.live * (d - n), *(one.correction for one in models)])
    findings.add(block, models, present * (n + remainder), present * remainder)
    return present * (n + remainder)


def _fitted_shots(block: Block) -> NDArray:
    """Evenly spaced live shots. Those between say little more, since their primaries and errors are much the same."""
    live = np.flatnonzero(block.live.any(axis=(1, 2)))
    return live[np.linspace(0, len(live) - 1, min(len(live), _FITTED_SHOTS)).round().astype(int)]


def _fit(recorder: Recorder, whitener: Whitener, models: Sequence[CorrectedModel]) -> bool:
    """Fit the wavelets, the fields and W in turn, and say whether the models are in the data."""

    def noise() -> NDArray:
        return np.asarray(sum(one.noise for one in models))

    significant = fit_wavelets(recorder, whitener, models, whitener.from_data(models[0].model), first=True)
    priors: list[dict[str, FieldPrior]] = [{} for _ in models]
    for step in range(_STEPS):
        fit = whitener.from_residual(noise(), max(ratio(one.correction**2, one.noise**2) for one in models))
        if step in _WAVELET_STEPS[1:]:
            significant = fit_wavelets(recorder, whitener, models, fit)
        for i, one in enumerate(models):
            fit = fit._replace(residual=whitener.spectra(whitener.data - noise()))
            view = recorder.within(f"model {i}" * (len(models) > 1))
            fit_fields(view, whitener, one, fit, priors[i], new_priors=step in _WAVELET_STEPS)
    # Fields can bend any model towards the data. Large ones gain up to a unit of χ² for each node by chance.
    chance = models[0].L.shape[1] * min(max(one.warping for one in models), 1)
    chi_squared = float(np.vdot(whitener.from_residual(noise()).precision, power(whitener.spectra(noise()))))
    return significant and chi_squared > chance


def _remainder(block: Block, region: Region | None, residual: NDArray, *corrections: NDArray) -> NDArray:
    """What the fit missed, by a Wiener filter on local spectra. A model that needed only a scale misses nothing."""
    T = frame_for(residual, block.period)
    spectra = T.spectra(residual)
    of_noise = _REMAINDER * smoothed(np.asarray(sum(power(T.spectra(correction)) for correction in corrections)))
    recorder = block.recorder.within(f"traces {region[1].start}:{region[1].stop}" if region else "")
    return by_local_spectra(recorder, "remainder", T, spectra, of_noise, smoothed(power(spectra)))
