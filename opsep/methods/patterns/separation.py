"""Pattern-based separation (Guitton, 2005; Guitton et al., 2001)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.errors.arguments import one_of
from opsep.filters import FilterBank
from opsep.gathers.inputs import as_mask, as_model, as_samples, peak
from opsep.gathers.sampling import measure_sampling
from opsep.methods.blocks import Block, noise_in_blocks
from opsep.methods.checks import check_first_arrival
from opsep.methods.patterns.calibration import calibrated
from opsep.methods.patterns.pef import PEFDesign
from opsep.methods.patterns.solving import METHODS, PatternDesign
from opsep.methods.patterns.spitz import Patterns, as_working_bank
from opsep.methods.recorder import Edit, Recorder
from opsep.methods.separation import Separation
from opsep.operators.smoothing import local_mean


def pattern_separate(
    data: ArrayLike,
    noise_model: ArrayLike | FilterBank,
    signal_model: ArrayLike | FilterBank | None = None,
    *,
    method: str = "wiener",
    mask: ArrayLike | None = None,
    filters: PEFDesign | None = None,
    design: PatternDesign | None = None,
    keep: bool = False,
    edit: Edit | None = None,
) -> Separation:
    """Part signal from noise by their patterns, as prediction-error filters describe them.

    Parameters
    ----------
    data : array_like
        (time,), (trace, time) or (shot, trace, time).
    noise_model : array_like or FilterBank
        Something of the data's shape with the noise's dips, in any scale. Or its filters from
        `estimate_pef`, whose `sigma` is taken to be in the data's unit.
    signal_model : array_like or FilterBank, optional
        The same for the signal. By default its filters come from the Spitz approximation.
    method : {"wiener", "subtraction"}
        Filter with N and S, or model the data with their inverses.
    mask : array_like of bool, optional
        Where noise may be taken out. Dead traces, mutes, and everything above the model's first
        arrival are always left alone.
    filters : PEFDesign, optional
    design : PatternDesign, optional
    keep : bool
        Return what was estimated and solved, as ``result.pieces``.
    edit : callable, optional
        ``edit(name, problem)`` sees each `Problem` before it is solved, and returns the one to solve.

    Returns
    -------
    Separation

    Notes
    -----
    The Wiener-like method is equation 18 of Guitton (2005), each goal divided by the local size of its
    prediction error::

        0 ≈ M N (d − s) / σₙ
        0 ≈ ε M S s / σₛ

    The subtraction method finds mₙ and mₛ with ``d = N⁻¹σₙmₙ + S⁻¹σₛmₛ``, both small, and returns
    ``s = d − N⁻¹σₙmₙ``.

    Examples
    --------
    >>> import opsep
    >>> case = opsep.synthetics.land_shot()
    >>> result = opsep.pattern_separate(case.data, case.noise, case.primaries)
    >>> opsep.synthetics.snr(case.primaries, result.signal) > 25
    True
    """
    raw, recorder = as_samples(data), Recorder(keep, edit)
    data, filters, design = recorder.edited(raw), filters or PEFDesign(), design or PatternDesign()
    one_of(method, tuple(METHODS), "method")
    if method == "wiener" and (design.damping or design.regularisers):
        raise InputError("damping and regularisers belong to the subtraction method: pass method='subtraction'")
    given = {"noise_model": noise_model, "signal_model": signal_model}
    banks = [as_working_bank(m, data, name) if isinstance(m, FilterBank) else None for name, m in given.items()]
    models = [
        None if bank or (m is None and name == "signal_model") else as_model(m, data, name)  # type: ignore[arg-type]
        for (name, m), bank in zip(given.items(), banks, strict=True)
    ]
    if banks[0] and signal_model is None and design.signal_pef == "division":
        raise InputError("signal_pef='division' needs a noise model, not its filters: use 'convolution'")
    if any(bank and bank.sigma is None for bank in banks):
        design = replace(design, weighted=False)
    filters._check_fits(data.shape)

    find_noise = partial(by_pattern, banks=banks, method=method, filters=filters, design=design)
    sampling, mask = measure_sampling(data, models[0]), as_mask(mask, data)
    if models[0] is not None:
        mask = mask & _from_first_arrival(models[0], sampling.period)
    whole = any(banks) or design.regularisers is not None or filters.smoothing == "radial"
    noise = noise_in_blocks(
        find_noise,
        recorder,
        data,
        *models,
        mask=mask,
        sampling=sampling,
        resampled=not (whole or filters._in_samples),
        whole=whole,
    )
    return recorder.separation(raw, noise, check_first_arrival)


def by_pattern(
    block: Block,
    noise: NDArray | None,
    signal: NDArray | None,
    *,
    banks: Sequence[FilterBank | None] = (None, None),
    method: str = "wiener",
    filters: PEFDesign | None = None,
    design: PatternDesign | None = None,
) -> NDArray:
    """The noise in one block, from the models of noise and signal or from their `banks`."""
    patterns = Patterns(block, method, filters, design)
    noise_model, signal_model, guess = calibrated(block, noise, signal)
    for name, given, model in (("noise", noise, noise_model), ("signal", signal, signal_model)):
        if given is not None:
            block.recorder.keep_traces(f"calibrated {name} model", model, f"the model, as strong as the {name} is")
    N = patterns.usable(banks[0]) if banks[0] else patterns.of(noise_model, "noise")
    if banks[1]:
        S = patterns.usable(banks[1])
    else:
        S = patterns.spitz(N, block.data, guess) if signal is None else patterns.of(signal_model, "signal")
    return patterns.noise_in(block.data, N, S, block.mask)


def _from_first_arrival(model: NDArray, period: float) -> NDArray:
    """True on each trace from where the model's energy sets in. A dead model trace follows its neighbours."""
    energy = local_mean(np.square(model / peak(model)), (0, 1, period / 2)[-model.ndim :])
    return np.logical_or.accumulate(energy > 1e-3 * energy.mean(axis=-1, keepdims=True), axis=-1)
