"""Filling missing traces along all axes at once, with one prediction-error filter for each axis.

A filter that spans every axis can seldom be fitted, since each of its outputs reads some missing trace. One that spans
a single spatial axis and time needs only a few known traces in a row, and the other axes supply many such rows. A plane
wave is annihilated along each axis, so the filled data must meet all these filters together.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from opsep.errors import InputError
from opsep.filters import FilterBank
from opsep.gathers import WorkingForm
from opsep.gathers.sampling import PERIOD
from opsep.inversion import Goal, Problem, Solution, cg
from opsep.methods.patterns.formulations import interpolation_goals
from opsep.methods.patterns.outputs import STRETCHES, OutputRule
from opsep.methods.patterns.pef import PEFDesign, PEFEstimator
from opsep.methods.recorder import Recorder
from opsep.operators import CombinationMatrix, Mask, NonstationaryConvolution

_DESIGN = PEFDesign(prewhitening=1e-4, smoothing="window", smoothness=1.5)  # which bounds the accuracy near 45 dB
_TRACES = 4  # that a filter spans at most, so that it annihilates three crossing dips
_SIDE, _LENGTH = 4, 16  # of a patch: the fewest traces along each axis, and working samples
_SLICE_ROWS = 8  # that a patch of a frequency slice needs for each coefficient, since a row gives only one equation
_END = 0.1  # the least weight of outputs that read past an end of a trace: enough to determine the samples there
_TOLERANCE = 1e-3  # of the solve. A closer one changes no result by a decibel


def fill_jointly(
    recorder: Recorder, data: NDArray, known: NDArray, design: PEFDesign | None, iterations: int
) -> tuple[NDArray, NDArray]:
    """The filled data, and the traces that are now known.

    `known` lacks the data's last axis, which is time, or else has their shape: they are then a frequency slice.
    """
    has_time = known.ndim < data.ndim
    fixed = known[..., None] if has_time else known
    data = data * fixed
    if known.all() or not data.any():
        return data, np.full(known.shape, known.any())
    spans_more = _spans_several_axes(design, data.shape, has_time)
    form = WorkingForm(data, balanced=False, resampled=has_time and not (design and design._in_samples))
    along_each = _DESIGN if design is None or spans_more else design
    grid = _Grid(recorder, along_each, form.period if has_time else PERIOD, has_time)
    m, have = form.convert(data), known
    for _ in range(iterations):
        banks = {axis: bank for axis in range(known.ndim) if (bank := grid.filters_along(axis, m, have))}
        if not banks:
            return data, known
        m = grid.fill(m, fixed, {f" along axis {axis}": bank for axis, bank in banks.items()})
        for axis in banks:
            have = have | have.any(axis, keepdims=True)
    if design is not None and spans_more:
        for _ in range(iterations):
            m = grid.fill(m, fixed, {"": grid.filters(design, m, have, 1)})
    return np.where(fixed, data, form.restore(m) * have.reshape(fixed.shape)), have


def _spans_several_axes(design: PEFDesign | None, dims: tuple[int, ...], has_time: bool) -> bool:
    """Whether `design` is of one filter across several spatial axes, and not of a filter along each."""
    if design is None or design.ndim is None:
        return False
    spatial_axes = design.ndim - has_time
    if spatial_axes == 0:
        raise InputError("filters along time alone cannot fill a trace: give them two axes, (traces, samples)")
    if spatial_axes > 1 or design.ndim > len(dims):
        design._check_fits(dims)
    return spatial_axes > 1


@dataclass(frozen=True)
class _Grid:
    """Estimates filters and fills with them, on working data with this dominant `period`."""

    recorder: Recorder
    design: PEFDesign
    period: float
    has_time: bool

    def filters_along(self, axis: int, m: NDArray, have: NDArray) -> FilterBank | None:
        """The longest filters along one axis that the traces we `have` suffice to fit, if any.

        A row is a run of such traces along the axis, as long as the filter. The grid must hold one for each trace that
        the filter predicts from, and patches grow until each holds one on average.
        """
        if have.shape[axis] == 1:
            return None
        step = np.eye(have.ndim, dtype=int)[axis]
        # Of traces known at random, the fraction that has a known neighbour is the fraction that is known.
        rule = OutputRule(stretches=STRETCHES if self.has_time else (1,), enough=have.mean() / 2, first_shots=False)
        stretch, _, has_pairs = rule.choose(have, np.outer(range(2), step))
        if not has_pairs:
            return None
        longest = self.design.shape[0] if self.design.shape else _TRACES
        for traces in range(min(longest, max(have.shape[axis] - 1, 2)), 1, -1):
            rows = np.count_nonzero(CombinationMatrix(have, stretch * np.outer(range(traces), step)).inside(have))
            if rows >= traces - 1:
                wanted = 1 if self.has_time else _SLICE_ROWS * (traces - 1)
                side = self.design.patch[0] if self.design.patch else _side(have.shape, wanted / rows)
                design = self._sized((1 + (traces - 1) * step).tolist(), [side] * have.ndim, m.shape[-1] // stretch)
                return self.filters(design, m, have, stretch)
        return None

    def _sized(self, shape: list[int], patch: list[int], samples: int) -> PEFDesign:
        """The design with these sizes in space. In time a filter spans at most half of the `samples`."""
        if self.has_time:
            # By default it follows dips of up to a period a trace.
            length = self.design.shape[-1] if self.design.shape else 2 * round(self.period) + 1
            shape = [*shape, min(length, max(samples // 2, 1))]
            patch = [*patch, self.design.patch[-1] if self.design.patch else _LENGTH]
        return replace(self.design, shape=shape, patch=patch, ndim=None)

    def filters(self, design: PEFDesign, m: NDArray, have: NDArray, stretch: int) -> FilterBank:
        """Filters of this design that predict each trace from others alone.

        One that also predicted a trace from its own past would say little of the dips, and slow the solve tenfold.
        """
        live = np.broadcast_to(have[..., None] if self.has_time else have, m.shape)
        design = replace(design, gap=m.shape[-1] if self.has_time else 0)
        rule = OutputRule(stretches=(stretch,), enough=0, first_shots=False)
        return PEFEstimator(self.recorder, design, live, self.period, rule=rule).filters(m, "PEF")

    def fill(self, m: NDArray, fixed: NDArray, banks: dict[str, FilterBank]) -> NDArray:
        """`m` with the samples that are not `fixed` chosen so that each bank predicts well, forward and backward."""
        goals = []
        for place, bank in banks.items():
            # Reversed and conjugated, a filter annihilates the same plane waves, and reaches the first traces.
            backward = FilterBank(-bank.lags, bank.coefficients.conj(), bank.patches)
            goals += [self._goal(m, fixed, bank, f"forward{place}"), self._goal(m, fixed, backward, f"backward{place}")]

        missing = Mask(np.broadcast_to(~fixed, m.shape), dtype=m.dtype)  # which holds the rest, whatever goal is added

        def solver(problem: Problem, start: NDArray | None) -> Solution:
            return cg(problem, start=m if start is None else start, preconditioner=missing, tolerance=_TOLERANCE)

        solution = self.recorder.solve("interpolation", Problem(*goals), solver, change=lambda: missing)
        return np.where(fixed, m, solution.model)

    def _goal(self, m: NDArray, fixed: NDArray, bank: FilterBank, name: str) -> Goal:
        A = NonstationaryConvolution(bank, dtype=m.dtype)
        inside = CombinationMatrix(m.real, bank.lags).inside()
        weight = _with_trace_ends(inside, A @ m * fixed) if self.has_time else inside
        (goal,) = interpolation_goals(m, A, known=fixed, weight=weight.astype(m.real.dtype)).goals
        return replace(goal, name=name)


def _with_trace_ends(inside: NDArray, error: NDArray) -> NDArray:
    """A weight of 1 for the outputs `inside`, and of less for those that read past an end of their trace.

    Such outputs are wrong where an event is cut off, so they count less as their prediction `error` exceeds the rest's.
    """
    space = tuple(range(inside.ndim - 1))
    traces, times = inside.any(axis=-1, keepdims=True), inside.any(axis=space)
    size = np.sqrt(np.square(np.abs(error * traces)).sum(axis=space))
    usual = size[times].mean() if times.any() else 0
    ratio = np.divide(usual, size, out=np.ones_like(size), where=~times & (size > usual))
    return traces * np.maximum(ratio, _END)


def _side(dims: tuple[int, ...], fraction: float) -> int:
    """The side of the smallest patch that covers this fraction of a grid, or else all of it."""
    sides = range(_SIDE, max(dims))
    return next((side for side in sides if np.prod(np.minimum(side / np.array(dims), 1)) >= fraction), max(dims))
