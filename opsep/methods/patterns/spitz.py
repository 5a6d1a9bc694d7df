"""The noise and signal filters of one block, and the separation that they give."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.filters import FilterBank, Micropatches
from opsep.gathers.inputs import as_cube, as_model, as_samples, peak
from opsep.methods.blocks import Block, lone_block
from opsep.methods.patterns.pef import PEFDesign, PEFEstimator
from opsep.methods.patterns.solving import METHODS, PatternDesign
from opsep.methods.patterns.stability import stabilise
from opsep.operators import NonstationaryConvolution


def spitz_pef(
    data: ArrayLike, noise: FilterBank, rough_signal: ArrayLike | None = None, design: PEFDesign | None = None
) -> FilterBank:
    """The signal's prediction-error filters without a model of it, by the Spitz approximation D = S N.

    S is the filter that annihilates ``N d`` (Guitton, 2005, equations 11 to 13).

    Parameters
    ----------
    data : array_like
        (time,), (trace, time) or (shot, trace, time).
    noise : FilterBank
        N, for arrays of the data's shape.
    rough_signal : array_like, optional
        As `calibrate` returns it. The signal's strength `sigma` is the lesser of the prediction errors of this and
        of the data. From the data alone it is too high wherever the noise is strong.
    design : PEFDesign, optional

    Returns
    -------
    FilterBank
    """
    data, design = as_samples(data), design or PEFDesign()
    design._check_fits(data.shape)
    block, unit, _ = lone_block(data)
    guesses = [block.data]
    if rough_signal is not None:
        guesses.append(as_cube(as_model(rough_signal, data, "rough_signal") / unit).astype(data.dtype))
    S = Patterns(block, filters=design).spitz(as_working_bank(noise, data, "noise"), *guesses)
    assert S.sigma is not None
    patches = Micropatches(data.shape, S.patches.size[-data.ndim :])
    coefficients, sigma = S.coefficients.reshape(*patches.shape, -1), unit * S.sigma.reshape(data.shape)
    return FilterBank(S.lags[:, -data.ndim :], coefficients, patches, sigma=sigma)


class Patterns:
    """Estimates filters on `block`, fit for division if the method needs it."""

    def __init__(
        self,
        block: Block,
        method: str = "wiener",
        filters: PEFDesign | None = None,
        design: PatternDesign | None = None,
    ) -> None:
        self.block, self.method, self.design = block, method, design or PatternDesign()
        self._estimator = PEFEstimator(block.recorder, filters or PEFDesign(), block.live, block.period, block.stride)

    def of(self, model: NDArray, name: str, rival: NDArray | None = None) -> FilterBank:
        """The pattern of a model that has the right strength, learnt mostly where it outweighs `rival`."""
        return self._sized(self._estimator.filters(model, f"{name} PEF", rival), model)

    def spitz(self, noise: FilterBank, *guesses: NDArray) -> FilterBank:
        """The signal's pattern by the Spitz approximation D = S N.

        Each of `guesses` is the signal plus some error, so the least prediction error among them is
        the best measure of its strength.
        """
        d = self.block.data
        if self.design.signal_pef == "division":
            bank = _quotient(self._estimator.filters(d, "data PEF"), noise)  # S = D N⁻¹
        else:
            u = NonstationaryConvolution(noise, dtype=d.dtype) @ d  # u = N d
            bank = self._estimator.filters(u, "signal PEF")  # 0 ≈ S u
        return self._sized(bank, *guesses)

    def usable(self, bank: FilterBank) -> FilterBank:
        """`bank`, stabilised if the method divides by it."""
        return stabilise(bank) if self.method == "subtraction" else bank

    def noise_in(
        self, d: NDArray, noise: FilterBank, signal: FilterBank, mask: NDArray, name: str = "separation"
    ) -> NDArray:
        """The part of `d` that follows the noise's pattern."""
        recorder = self.block.recorder
        recorder.keep("noise PEF", noise, "N, with the size of its prediction error")
        recorder.keep("signal PEF", signal, "S, with the size of its prediction error")
        return METHODS[self.method](recorder, name, d, noise, signal, mask, self.design)

    def _sized(self, bank: FilterBank, *arrays: NDArray) -> FilterBank:
        bank = self.usable(bank)
        return replace(bank, sigma=np.minimum.reduce([self._estimator.sigma(bank, array) for array in arrays]))


def _quotient(D: FilterBank, N: FilterBank) -> FilterBank:
    """D divided by N as polynomials on the helix, patch by patch, and cut to the same lags."""
    position = {tuple(lag): k for k, lag in enumerate(D.lags.tolist())}
    s = np.moveaxis(D.coefficients - N.coefficients, -1, 0).copy()
    for k, lag in enumerate(D.lags):  # in the order of the helix, so each term needs only earlier ones
        for j, rest in enumerate((lag - N.lags).tolist()):
            if tuple(rest) in position:
                s[k] -= N.coefficients[..., j] * s[position[tuple(rest)]]
    return FilterBank(D.lags, np.moveaxis(s, 0, -1), D.patches)


def as_working_bank(bank: FilterBank, data: NDArray, name: str) -> FilterBank:
    """`bank` for the data as a cube of unit size."""
    if bank.patches.dims != data.shape:
        raise InputError(f"{name} holds filters for shape {bank.patches.dims} but the data have {data.shape}")
    if np.iscomplexobj(bank.coefficients):
        raise InputError(f"{name} holds complex filters but the data are real: estimate them from real traces in time")
    patches = Micropatches(as_cube(data).shape, (1, 1, *bank.patches.size)[-3:])
    lags = np.pad(bank.lags, ((0, 0), (3 - data.ndim, 0)))
    sigma = None if bank.sigma is None else np.maximum(as_cube(bank.sigma) / peak(data), 1e-12)
    return FilterBank(lags, bank.coefficients.reshape(*patches.shape, -1), patches, sigma=sigma)
