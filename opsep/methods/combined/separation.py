"""The default separation: one model of how the noise differs from its prediction, with variances from the data.

::

    d = s + n + r                        signal, fitted noise, remainder
    n = Σ exp(L a) · (f ∗ m)(t + L u)    each model m through a wavelet f, a gain a and a time shift u

    0 ≈ W T (n − d)      the signal is white once its local spectra are divided by their size
    0 ≈ λ f              the wavelet is short, and no more than a scale unless shown
    0 ≈ R a / τ          the gain is smooth, and zero unless shown. So is the shift u
    0 ≈ T r / σᵣ         the remainder has the fitted noise's local spectra, and a part of its strength
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors.warning import warn
from opsep.gathers.inputs import as_mask, as_models, as_samples, live_samples
from opsep.gathers.sampling import measure_sampling
from opsep.gathers.variances import frame_for, power, smoothed
from opsep.inversion import Goal, Problem
from opsep.inversion.weights.evidence import MARGIN
from opsep.methods.blocks import Block, noise_in_blocks
from opsep.methods.combined.findings import Findings
from opsep.methods.combined.fitted import FittedModel
from opsep.methods.combined.high_band import beyond_the_band
from opsep.methods.combined.wavelets import WaveletEquations
from opsep.methods.combined.whitening import Whitened, Whitener
from opsep.methods.matching import is_filtered_copy
from opsep.methods.patterns import by_local_spectra, by_pattern
from opsep.methods.recorder import Edit, Recorder
from opsep.methods.separation import Separation
from opsep.operators import FieldRoughness, LocalFourier, Weight

_FITTED_SHOTS = 4  # of a macrogather, about one for each node of a field. More gain nothing on modelled lines
_STEPS = 5  # of Gauss-Newton on the fields. Each reaches at most a radian further
_WAVELET_STEPS, _PRIOR_STEPS = (1, 3), (0, 1, 3)  # those at which these are estimated again
_ALIKE = 1.35  # times the likeness of a moved model. Models of noise that is not there seldom reach it
_NEARLY = 0.6  # of what a rough wavelet removes. A scale reaches 0.8 if it is right, and 0.4 if it is not
_ON_TRUST = 1.0  # nats for a first step: until a model is in phase, it is fitted too weak to show more
_MISSED = (0.05, 0.25)  # of a rough model's power, what the fit misses: by its wavelet, and for each neper or radian
_KEPT = 0.5  # of the residual's power: the least that is taken to be signal, since a lost primary is the worse error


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
    The model is given a wavelet, a smooth gain and a smooth time shift, each with the variance that makes the data
    most likely, which may be none. The misfit is measured against the signal's own local spectra, so that primaries
    do not draw the fit. The more the model had to be changed, the more of what is left is taken by its pattern.

    A model that is only a filtered copy of the data would match all of them. It goes to `pattern_separate`.

    Examples
    --------
    >>> import opsep
    >>> line = opsep.synthetics.marine_line()
    >>> result = opsep.separate(line.data[30], line.model[30])
    >>> opsep.synthetics.snr(line.primaries[30], result.signal) > 18
    True
    """
    data, recorder, findings = as_samples(data), Recorder(keep, edit), Findings()
    models = [model for model in as_models(noise_model, data) if model.any()]
    allowed, noise = as_mask(mask, data) & live_samples(data), np.zeros_like(data)
    if models:
        sampling = measure_sampling(data, models[0])
        noise = noise_in_blocks(
            lambda block, *parts: _find_noise(block, parts, findings, matched),
            recorder,
            data,
            *models,
            mask=mask,
            sampling=sampling,
            widest=128,
        )
    if noise.any():
        noise += allowed * beyond_the_band(data, models, sampling)
    elif allowed.any():
        warn("the noise model explains nothing of the data, so nothing was removed: check that it is for these traces")
    findings.report(recorder, bool(noise.any()))
    return recorder.separation(data, noise)


def _find_noise(block: Block, models: Sequence[NDArray], findings: Findings, matched: bool) -> NDArray:
    d, recorder = block.data, block.recorder
    if is_filtered_copy(recorder, models[0], d, block.live, block.period):
        noise = by_pattern(block, models[0], None)
        findings.add(block, [], noise, noise)
        return noise

    shots = _fitted_shots(block)
    whitener = Whitener(d[shots], block.live[shots], block.period, len(d) / len(shots))
    fitted = [FittedModel(model[shots], whitener, matched) for model in models]
    if not _fit(recorder, whitener, fitted):
        findings.add(block, [], 0 * d, 0 * d)
        return np.zeros_like(d)
    for one, model in zip(fitted, models, strict=True):
        one.extend(model, shots)
    n = sum(one.noise for one in fitted)
    remainder = _remainder(block, fitted, block.live * (d - n))
    findings.add(block, fitted, n + remainder, remainder)
    return n + remainder


def _fitted_shots(block: Block) -> NDArray:
    """Evenly spaced live shots. Those between say little more, since their primaries and errors are much the same."""
    live = np.flatnonzero(block.live.any(axis=(1, 2)))
    return live[np.linspace(0, len(live) - 1, min(len(live), _FITTED_SHOTS)).round().astype(int)]


def _fit(recorder: Recorder, whitener: Whitener, models: Sequence[FittedModel]) -> bool:
    """Fit the wavelets and the fields in turn, and W with them. False if nothing of the models is in the data."""

    def noise() -> NDArray:
        return np.asarray(sum(one.noise for one in models))

    shown, alike = _first_wavelets(recorder, whitener, models)
    if not (shown or alike):
        return False
    for step in range(_STEPS):
        spectra, new_priors = [whitener.spectra(one.noise) for one in models], step in _PRIOR_STEPS
        fit = whitener.weigh(noise(), np.asarray(sum(spectra)), new_priors, max(one.roughness for one in models))
        if step in _WAVELET_STEPS:
            for one in models if step == _WAVELET_STEPS[0] else ():
                one.reconsider_rest(fit)
            equations = WaveletEquations(whitener, models, fit)
            if (damping := equations.damping()) is None:
                return False
            _fit_wavelets(recorder, models, equations, damping)
            spectra = [whitener.spectra(one.noise) for one in models]
        for i, one in enumerate(models):
            if i or step in _WAVELET_STEPS:
                fit = fit._replace(spectra=whitener.spectra(whitener.data - noise()))
            # A model with the wrong wavelet is expected to be off in gain and time too, so that needs no proof.
            margin = 0 if shown and alike and one.roughness == 1 else _ON_TRUST if alike and not step else MARGIN
            view = recorder.within(stage=f"model {i}" * (len(models) > 1))
            _fit_fields(view, one, fit, spectra[i], new_priors, margin)
        if not step:
            on_trust = not shown and any(one.moved_unshown for one in models)
    return not on_trust or whitener.share_left(noise(), np.asarray(sum(one.noise / one.gain for one in models))) < 0.5


def _first_wavelets(recorder: Recorder, whitener: Whitener, models: Sequence[FittedModel]) -> tuple[bool, bool]:
    """Fit them, and say whether the data show a wavelet, and whether they are like a model in any phase."""
    given = [whitener.spectra(one.model) for one in models]
    alike = any(whitener.likeness(spectra) > _ALIKE for spectra in given)
    equations = WaveletEquations(whitener, models, whitener.weigh(None, given[0]))
    if alike:  # errors of time may still hide much of the wavelet
        _fit_wavelets(recorder, models, equations, equations.rough_damping())
    shown = equations.damping()
    damping = equations.scale_damping() if shown is None else shown
    rough, by_rough = np.array([alike and one.roughness == 1 for one in models]), [one.noise for one in models]
    _fit_wavelets(recorder, models, equations, damping)
    for i, one in enumerate(models):  # a rough wavelet that does little more than a scale is fitting primaries
        if rough[i] and one.roughness < 1:
            rough[i] = whitener.relief(one.noise) < _NEARLY * whitener.relief(by_rough[i])
    if rough.any():
        damping = np.where(np.repeat(rough, len(models[0].lags)), equations.rough_damping(), damping)
        _fit_wavelets(recorder, models, equations, damping)
    return shown is not None, alike


def _fit_wavelets(
    recorder: Recorder, models: Sequence[FittedModel], equations: WaveletEquations, damping: NDArray
) -> None:
    problem = Problem(
        Goal(equations.A, equations.b, name="match"),  # 0 ≈ W T (Y f − d)
        Goal(Weight(damping, name="λ"), name="damping"),  # 0 ≈ λ f
    )
    wavelets = recorder.solve_directly("wavelet", problem)
    for one, wavelet in zip(models, np.split(wavelets, len(models)), strict=True):
        one.set_wavelet(wavelet)


def _fit_fields(
    recorder: Recorder, model: FittedModel, fit: Whitened, spectra: NDArray, new_priors: bool, margin: float
) -> None:
    for name, field, asked, weight in model.measure_fields(fit, spectra):
        if new_priors:
            field.estimate_prior(asked, weight)
        if not (field.prior and field.prior.evidence > margin):
            field.values = np.zeros_like(asked)
            continue
        R = FieldRoughness(asked.shape, field.prior.lengths, dtype=asked.dtype)
        problem = Problem(
            Goal(Weight(weight, name="H"), weight * asked, name="match"),  # 0 ≈ W T (n − d), linear in a
            Goal(R, weight=1 / field.prior.size, name="smoothness"),  # 0 ≈ R a / τ
        )
        field.step_to(recorder.solve_directly(name, problem))
    model.apply_fields()


def _remainder(block: Block, models: Sequence[FittedModel], residual: NDArray) -> NDArray:
    """What the fit missed. A model that needed only a scale misses nothing."""
    T = frame_for(residual, block.period)
    spectra = T.spectra(residual)
    missed = np.zeros(spectra.shape, residual.dtype)
    for one in models:
        error = np.sqrt(sum(np.mean(np.square(field.values)) for field in one.fields.values()))
        share = _MISSED[0] + _MISSED[1] * min(float(error), 1)
        missed += power(T.spectra(one.roughness * share**0.5 * one.noise))
        first = max(residual.shape[-1] + int(one.lags[0]) - 1, 0) // T.hop[1]  # the window in which `unseen` starts
        unseen = one.roughness * one.unseen[..., first * T.hop[1] :]
        missed[..., first:, :] += power(LocalFourier(unseen.shape, T.hop, dtype=T.dtype).spectra(unseen))
    of_noise, both = smoothed(missed), smoothed(power(spectra))
    return by_local_spectra(
        block.recorder, "remainder", T, spectra, of_noise, np.maximum(both - of_noise, _KEPT * both)
    )
