"""The noise and signal filters of one block, and the separation that they give."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from opsep.filters import FilterBank
from opsep.methods._working import Block
from opsep.methods.pattern_goals import METHODS, PatternDesign
from opsep.methods.pef import Estimator, PEFDesign
from opsep.methods.stability import stabilise
from opsep.operators import NonstationaryConvolution


class Patterns:
    """Estimates filters on `block`, fit for division if the method needs it. `solves` records every solve."""

    def __init__(
        self,
        block: Block,
        method: str = "wiener",
        filters: PEFDesign | None = None,
        design: PatternDesign | None = None,
    ) -> None:
        self.block, self.method, self.design = block, method, design or PatternDesign()
        self._estimator = Estimator(filters or PEFDesign(), block.live, block.period, block.stride)
        self.solves = self._estimator.solves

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
        found, self.solves[name] = METHODS[self.method](d, noise, signal, mask, self.design)
        return found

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
