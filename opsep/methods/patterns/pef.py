"""Estimating prediction-error filters (Guitton, 2005, equations 1 to 6)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from math import prod, sqrt

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.errors.arguments import one_of, positive
from opsep.errors.warning import warn
from opsep.filters import FilterBank, Micropatches, pef_lags
from opsep.filters.lags import MOST_AXES, as_dims, with_leading
from opsep.gathers.inputs import as_known, as_samples, live_samples, peak
from opsep.gathers.sampling import PERIOD, low_pass, measure_sampling
from opsep.gathers.variances import power
from opsep.inversion import Problem, Report, Solution, Status, cg, patch_preconditioner
from opsep.inversion.preconditioners.block_inverse import BlockInverse
from opsep.methods.patterns.formulations import pef_goals
from opsep.methods.patterns.outputs import STRETCHES, OutputRule
from opsep.methods.recorder import Recorder
from opsep.operators import (
    AGCWeight,
    CoefficientMask,
    CombinationMatrix,
    NonstationaryConvolution,
    PatchLaplacian,
    RadialDerivative,
)
from opsep.operators.smoothing import local_mean

_FLOOR = 1e-8
"""The fraction of an array's mean energy below which nothing is taken to be quieter."""

_EPSILON = 0.15  # over the root of a patch's size, under AGC: ties filters about as a window of three patches would
_WIDE_PATCH = 4  # traces along each axis for filters of four or five axes: a few samples for each coefficient
_TOLERANCE = 1e-2  # of the solve. A closer one changes no separation


@dataclass(frozen=True)
class PEFDesign:
    """How prediction-error filters are to be estimated. Sizes left out are chosen from the data.

    Parameters
    ----------
    shape : tuple of int, optional
        The box that holds a filter: (samples,), (traces, samples), (shots, traces, samples) and so on, up to five
        axes. With fewer axes than the data, each shot or trace is treated by itself.
    patch : tuple of int, optional
        The size of a micropatch, with as many axes as `shape`.
    ndim : {1, 2, 3, 4, 5}, optional
        The filters' axes, when neither `shape` nor `patch` tells. By default 2, in which case the
        filters of neighbouring shots are still smoothed together.
    gap : int
        Lags left out after the leading 1.
    prewhitening : float
        The fraction of white noise that the pattern is taken to hold.
    smoothing : {"laplacian", "radial", "window"}
        How neighbouring filters are tied. The first two solve equation 5, with R a `PatchLaplacian` or a
        `RadialDerivative`. "window" fits each filter by itself to a tapered window around its patch. That is direct
        and about twice as fast, but it is no `Problem`, so `edit` does not see it.
    smoothness : float
        Scales ε of equation 5, or the window.
    origin : (float, float)
        For radial smoothing: the trace index of zero offset, and the sample index of time zero.
    """

    shape: Sequence[int] | None = None
    patch: Sequence[int] | None = None
    _: KW_ONLY
    ndim: int | None = None
    gap: int = 0
    prewhitening: float = 0.02
    smoothing: str = "laplacian"
    smoothness: float = 1.0
    origin: tuple[float, float] = (0.0, 0.0)

    def __post_init__(self) -> None:
        one_of(self.smoothing, ("window", "laplacian", "radial"), "smoothing")
        one_of(self.ndim, (None, *range(1, MOST_AXES + 1)), "ndim")
        positive(self.prewhitening, "prewhitening")
        positive(self.smoothness, "smoothness")
        for name in ("shape", "patch"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, as_dims(getattr(self, name), name))
        axes = {len(size) for size in (self.shape, self.patch) if size} | ({self.ndim} if self.ndim else set())
        if len(axes) > 1:
            raise InputError(f"shape {self.shape}, patch {self.patch} and ndim {self.ndim} disagree on the axes")
        object.__setattr__(self, "ndim", axes.pop() if axes else None)

    def _check_fits(self, dims: tuple[int, ...]) -> None:
        if (self.ndim or 0) > len(dims):
            raise InputError(f"a filter with {self.ndim} axes does not fit data of shape {dims}: give it fewer")
        if self.shape and np.greater(self.shape, dims[-len(self.shape) :]).any():
            raise InputError(f"a filter of shape {self.shape} does not fit data of shape {dims}: make it smaller")
        if self.smoothing == "radial" and min(self.ndim or 2, len(dims)) < 2:
            raise InputError("radial smoothing needs filters with a trace axis: use 'window' or 'laplacian'")

    @property
    def _in_samples(self) -> bool:
        """Whether a size is given in the input's samples, which resampling would change."""
        return bool(self.shape or self.patch or self.gap)


def estimate_pef(model: ArrayLike, design: PEFDesign | None = None, *, known: ArrayLike | None = None) -> FilterBank:
    """Find the nonstationary prediction-error filters that annihilate a pattern.

    Parameters
    ----------
    model : array_like
        The pattern: (time,), (trace, time), (shot, trace, time) and so on, up to five axes. It may be complex, and its
        last axis need not then be time: f-x filters are those of (frequency, trace) with a `design` of one axis.
    design : PEFDesign, optional
    known : array_like of bool, optional
        For each trace or each sample, whether it was recorded. Zeros that were are data. By default dead traces and
        mutes are told by their zeros.

    Returns
    -------
    FilterBank
        Complex if the model is, and with `sigma`, the local size of the prediction error.

    Warns
    -----
    OpsepWarning
        If so much is dead that no filter can be fitted.

    Notes
    -----
    The goals are `pef_goals`, with W an `AGCWeight`. Outputs that read past an edge, or a dead sample, are left out.
    If only every k-th trace is live, the filters are fitted with their lags stretched k times along every axis.
    That keeps dips only if the last axis is time, so it is not done for a complex model.

    Examples
    --------
    >>> import numpy as np, opsep
    >>> wave = np.sin(0.7 * (np.arange(200) - 1.5 * np.arange(30)[:, None]))
    >>> error = opsep.operators.NonstationaryConvolution(opsep.estimate_pef(wave)) @ wave
    >>> bool(abs(error[4:, 10:-10]).max() < 0.01)
    True
    """
    model = as_samples(model, "model", tuple(range(1, MOST_AXES + 1)), allow_complex=True)
    design = design or PEFDesign()
    design._check_fits(model.shape)
    is_real, whole_traces = np.isrealobj(model), True
    if known is None:
        live = live_samples(model)
    else:
        flags = as_known(known, model.shape)
        whole_traces = flags.ndim < model.ndim
        live = np.broadcast_to(flags[..., None] if whole_traces else flags, model.shape)
        model = model * live
    sampling, unit = measure_sampling(model), peak(model)
    rule = OutputRule(stretches=STRETCHES if is_real and whole_traces else (1,), first_shots=is_real)
    estimator = PEFEstimator(Recorder(), design, live, sampling.period, sampling.stride, rule)
    if model.any() and not estimator.has_enough:
        warn(
            "too few live samples lie side by side for a filter of this size, so it predicts little: use a smaller one"
        )
    bank = estimator.filters(model / unit, "PEF")
    return replace(bank, sigma=unit * estimator.sigma(bank, model / unit))


class PEFEstimator:
    """A design made definite for arrays near unit size, like `live` in shape, with this dominant `period`."""

    def __init__(
        self,
        recorder: Recorder,
        design: PEFDesign,
        live: NDArray,
        period: float,
        stride: int = 1,
        rule: OutputRule | None = None,
    ) -> None:
        dims, periods = live.shape, period / PERIOD
        ndim = design.ndim or len(dims)

        def sized(across: Sequence[float], alone: float) -> tuple:
            """One value an axis of the data. The first of `across` also serves any further axes of the filter."""
            return (*[alone] * (len(dims) - ndim), *[across[0]] * (ndim - len(across)), *across[-ndim:])

        if design.shape is None:
            reach = round(3 * periods / stride) or 1
            shape = np.minimum(
                sized((2 if design.ndim else 1, 3, 2 * reach + 1), 1), (*dims[:-1], max(dims[-1] // (2 * stride), 2))
            )
            if prod(shape[:-1]) == 1:  # every lag lies along time
                shape[-1] += design.gap // stride
            step = [*[1] * (len(dims) - 1), stride]
            self.lags = pef_lags(shape.tolist(), gap=design.gap // stride) * step
        else:
            self.lags = pef_lags(sized(design.shape, 1), gap=design.gap)
        traces = (1, 2) if (design.ndim or 2) <= 3 else (_WIDE_PATCH,)
        self.patches = Micropatches(dims, sized(design.patch or (*traces, 8 * max(round(periods), 1)), 1))
        self.design, self.live, self._recorder = design, live, recorder
        # Gaussian windows, in shots, traces and samples at the working sampling. The first is for the "window" fit and
        # for the prewhitening, and is at least a third of a patch. The others are for the AGC and for σ.
        in_patches = np.divide(sized((1, 1.4, 3 * periods), 0), self.patches.size)
        self._window = design.smoothness * np.maximum(in_patches, sized((0.35,) * 3, 0))
        self._gain_window = sized((0, 2, max(4 * periods, 0.8 * np.abs(self.lags[:, -1]).max())), 0)
        self._error_window = sized((0.5, 1, 1.5 * periods), 0)
        self._stride = stride
        self.stretch, self._usable, self.has_enough = (rule or OutputRule()).choose(live, with_leading(self.lags))

    def filters(self, y: NDArray, name: str, rival: NDArray | None = None) -> FilterBank:
        """The filters that annihilate `y`, paying less heed to it where a `rival` is stronger."""
        if self.stretch > 1:  # stretched lags skip samples, which would alias the higher frequencies
            y = self.live * low_pass(y, 0.5 / (self.stretch * self._stride), order=8)
        Y = CombinationMatrix(y, self.stretch * with_leading(self.lags), self.patches)
        level = y if rival is None else np.sqrt(power(y) + power(rival))
        W = AGCWeight(level, self._gain_window, floor=sqrt(_FLOOR)).values * self._usable
        fit = self._in_windows if self.design.smoothing == "window" else self._by_equation_5
        return FilterBank(self.lags, fit(f"{name} fit", y, Y, W)[..., 1:], self.patches)

    def sigma(self, bank: FilterBank, y: NDArray) -> NDArray:
        """The local size of the error that `bank` leaves in `y`, with the prewhitening that it allowed for."""
        energy = power(y)
        error = power(NonstationaryConvolution(bank, dtype=y.dtype) @ y) + self.design.prewhitening * energy
        return np.sqrt(local_mean(error, self._error_window) + _FLOOR * max(float(energy.mean()), 1e-16))

    def _by_equation_5(self, name: str, y: NDArray, Y: CombinationMatrix, W: NDArray) -> NDArray:
        K = CoefficientMask(Y.lags, self.patches, dtype=Y.dtype)
        if self.design.smoothing == "radial":
            R = RadialDerivative(self.patches, Y.dims[-1], origin=self.design.origin, dtype=Y.dtype)
        else:
            R = PatchLaplacian(Y.dims, weights=np.sign(self._window).tolist(), dtype=Y.dtype)
        epsilon = _EPSILON * self.design.smoothness * sqrt(prod(self.patches.size))
        energy = local_mean(self.patches.sum(power(W * y)), self._window)[..., None]
        prewhitening = np.sqrt(self.design.prewhitening * (energy + _FLOOR * energy.mean()))
        problem = pef_goals(y, Y, K, R, epsilon=epsilon, weight=W, prewhitening=prewhitening)

        def solver(problem: Problem, start: NDArray | None) -> Solution:
            return cg(problem, start=start, preconditioner=patch_preconditioner(problem), tolerance=_TOLERANCE)

        return self._recorder.solve(name, problem, solver, preconditioner=lambda: patch_preconditioner(problem)).model

    def _in_windows(self, name: str, y: NDArray, Y: CombinationMatrix, W: NDArray) -> NDArray:
        """Each patch's filter, from the normal equations summed over a window around it."""
        blocks = local_mean(Y.normal_blocks(W).view(W.dtype), self._window).view(Y.dtype)
        mean_power = np.einsum("...ii->...", blocks.real)[..., None] / blocks.shape[-1]
        damping = self.design.prewhitening * (mean_power + _FLOOR * mean_power.mean())
        self._recorder.record(name, Report(Status.CONVERGED, 1, {}, solver="windowed normal equations"))
        leading = np.arange(Y.dims[-1]) == 0  # a very large diagonal holds it at zero
        return -(BlockInverse(blocks, np.where(leading, 1e12, damping)) @ blocks[..., 0])
