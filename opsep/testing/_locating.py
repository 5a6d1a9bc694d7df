"""Where a wrong adjoint is wrong, and what the mistake is likely to be.

All that can be measured is ``<y, A x> − <Aᴴ y, x>``. With y or x zero outside some samples, it shows whether the
fault touches those, so a bisection finds it.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from opsep.testing._probing import Prober, Side

Box = tuple[slice, ...]
Index = tuple[int, ...]

_ROWS = 4  # random products from which each row's size is taken
_REMEDIES = {
    "sign": "the adjoint has the wrong sign",
    "scale": "the adjoint is {:.6g} times what it should be: look for a missing dt, 1/n or √n",
    "conjugate": "the adjoint is the plain transpose: conjugate the coefficients",
    "shift": "the adjoint's {} is shifted by {:+d} along axis {}: look for an index off by one, or a lag's sign",
    "edge": "only the ends of {} are wrong: give the adjoint the forward's boundary terms",
    "overwriting": "the {} keeps one of several terms that fall on a sample: add them in a loop, or with numpy.add.at. "
    "Where an index repeats, x[index] = y and x[index] += y both keep only one",
}


class Mismatch:
    """A pair of products that differ by more than rounding, and the probes near them."""

    def __init__(self, prober: Prober, forward: Side, backward: Side, least: float) -> None:
        self.prober, self.sides, self.least = prober, (forward, backward), least

    @classmethod
    def sought(cls, prober: Prober, least: float, measured: bool) -> "Mismatch | None":
        """The clearest of several trials: plain, and with small rows or small columns given as much say as any."""
        weights = [_evening(prober, adjoint) for adjoint in (False, True)] if measured else []
        best, worst = None, 1.0
        for on_y, on_x in [(1, 1)] * 3 + ([(weights[0], 1), (1, weights[1])] * 2 if measured else []):
            x, y = prober.draw(False), prober.draw(True)
            sides = [
                prober.side((v * w).astype(v.dtype), adjoint) for v, w, adjoint in ((x, on_x, False), (y, on_y, True))
            ]
            if not measured:
                sides = [side._replace(rounding=0 * side.rounding) for side in sides]
            trial = cls(prober, sides[0], sides[1], least)
            if (excess := trial.excess(*trial.sides)) > (worst if best is None else 30 * worst):
                best, worst = trial, excess
        return best

    def excess(self, forward: Side, backward: Side, factor: complex = 1) -> float:
        """The difference of the two products, over what is allowed."""
        p, q = self.prober.products_of(forward, backward)
        return abs(factor * p - q) / max(self.prober.allowed(forward, backward, self.least), 1e-300)

    @property
    def relative(self) -> float:
        """The difference over the products' size."""
        return abs(np.subtract(*self.prober.products_of(*self.sides))) / self.prober.size(*self.sides)

    def within(self, adjoint: bool, kept: NDArray) -> Side:
        """One side with its input zero except where `kept`. Its rounding is taken to shrink with its output."""
        whole = self.sides[adjoint]
        given = whole.given * kept.ravel()
        output = self.prober.apply(given, adjoint)
        share = np.sqrt(np.mean(abs(given) ** 2) / np.mean(abs(whole.given) ** 2))
        return Side(
            given,
            output,
            whole.rounding
            * np.where(output != 0, share + np.minimum(abs(output) / (abs(whole.output) + 1e-300), 1), 0),
        )

    def touches(self, adjoint: bool, kept: NDArray, other: Side | None = None) -> float:
        """The `excess` with only the rows (if `adjoint`) or the columns `kept`."""
        own, other = self.within(adjoint, kept), other or self.sides[not adjoint]
        return self.excess(other, own) if adjoint else self.excess(own, other)


class Location(NamedTuple):
    """The box of `rows` and of `columns` at fault, one `entry` that is (row, column, forward's, adjoint's), and why."""

    rows: Box
    columns: Box
    entry: tuple[Index, Index, complex, complex]
    imaginary: bool
    """Whether the entry is for an imaginary input, which only a real-linear operator treats apart."""
    cause: str | None
    remedy: str


def locate(mismatch: Mismatch) -> Location:
    """By bisection, in about four products for each doubling of the operator's size."""
    prober = mismatch.prober
    rows = _box(mismatch, True, None)
    columns = _box(mismatch, False, mismatch.within(True, _marked(prober.shape(True), rows)))
    row = _sample(mismatch, True, rows, None)
    claimed = mismatch.within(True, _marked(prober.shape(True), row))
    column = _sample(mismatch, False, columns, claimed)
    i, j = (int(np.ravel_multi_index(at, prober.shape(adjoint))) for at, adjoint in ((row, True), (column, False)))
    true = mismatch.within(False, _marked(prober.shape(False), column))
    imaginary, forward, adjoint = _entry(prober, i, j)
    cause, *details = next(_causes(mismatch, i, j, true, claimed), (None,))
    return Location(
        rows,
        columns,
        (row, column, forward, adjoint),
        imaginary,
        cause,
        "" if cause is None else _REMEDIES[cause].format(*details),
    )


def _entry(prober: Prober, i: int, j: int) -> tuple[bool, complex, complex]:
    """What the forward and the adjoint have from input j to output i: for a real input, or an imaginary if worse.

    Real and imaginary spikes are applied in turn, since a real-linear operator does not commute with a phase.
    """

    def response(adjoint: bool, at: int, value: complex) -> NDArray:
        spike = 0 * prober.draw(adjoint)
        spike[at] = value
        return prober.apply(spike, adjoint)

    inputs, outputs = ((1, 1j) if np.iscomplexobj(prober.draw(adjoint)) else (1,) for adjoint in (False, True))
    back = {phase: response(True, i, phase)[j] for phase in outputs}
    entries = [
        (
            unit == 1j,
            complex(response(False, j, unit)[i]),
            complex(sum(p * (np.conj(unit) * back[p]).real for p in back)),
        )
        for unit in (inputs if prober.real_linear else (1,))
    ]
    return max(entries, key=lambda entry: abs(entry[1] - entry[2]) / (1 + entry[0]))


def _evening(prober: Prober, adjoint: bool) -> NDArray:
    """One over the size of each output sample."""
    size = np.sqrt(sum(abs(prober.apply(prober.draw(adjoint), adjoint)) ** 2 for _ in range(_ROWS)))
    largest = size.max() or 1.0
    return np.where(size > 1e-12 * largest, largest / (size + 1e-300), 1)


def _marked(shape: tuple[int, ...], index: Box | Index) -> NDArray:
    marked = np.zeros(shape, bool)
    marked[index] = True
    return marked


def _box(mismatch: Mismatch, adjoint: bool, other: Side | None) -> Box:
    shape, box = mismatch.prober.shape(adjoint), []
    for axis, n in enumerate(shape):

        def faulty(part: slice, axis: int = axis) -> bool:
            return mismatch.touches(adjoint, _marked(shape, (*[slice(None)] * axis, part)), other) > 1

        first = _least(lambda k: faulty(slice(k)), n) - 1
        last = _least(lambda k, n=n: faulty(slice(n - k, None)), n - first)  # type: ignore[misc]
        box.append(slice(first, n - last + 1))
    return tuple(box)


def _least(holds: Callable[[int], bool], most: int) -> int:
    """The least count from 1 at which it holds, which it does at `most`. Faults are often at an end."""
    low, high = 1, most
    for end in (1, most - 1):
        if low <= end < high:
            low, high = (low, end) if holds(end) else (end + 1, high)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle + 1, high)
    return low


def _sample(mismatch: Mismatch, adjoint: bool, box: Box, other: Side | None) -> Index:
    """One row or column at fault within the box: at each halving, the first half if it is, and else the second."""
    shape, parts = mismatch.prober.shape(adjoint), list(box)
    for axis in range(len(shape)):
        while (whole := parts[axis]).stop - whole.start > 1:
            parts[axis] = slice(whole.start, middle := (whole.start + whole.stop) // 2)
            if mismatch.touches(adjoint, _marked(shape, tuple(parts)), other) <= 1:
                parts[axis] = slice(middle, whole.stop)
    return tuple(int(part.start) for part in parts)


def _causes(mismatch: Mismatch, i: int, j: int, true: Side, claimed: Side) -> Iterator[tuple]:
    """Each cause that would account for the whole mismatch, with its details. (i, j) is an entry at fault."""
    prober, (forward, backward) = mismatch.prober, mismatch.sides
    other = prober.side(prober.draw(False), False)
    p, q = max((prober.products_of(side, backward) for side in (forward, other)), key=lambda pair: abs(pair[0]))
    factor = q / p if p else 0
    if factor and all(mismatch.excess(side, backward, factor) < 3 * max(abs(factor), 1) for side in (forward, other)):
        yield (
            ("sign",)
            if abs(factor + 1) < 1e-3
            else ("scale", factor.real if abs(factor.imag) < 1e-4 * abs(factor) else factor.conjugate())
        )
    if prober.dtype.kind == "c":
        mended = backward._replace(output=prober.apply(backward.given.conj(), True).conj())
        if mismatch.excess(forward, mended) < 1:
            yield ("conjugate",)

    shapes = prober.shape(False), prober.shape(True)
    for margin in (1, 3, max(max(shapes[0]) // 10, 8)):
        for adjoint in (False, True):
            for axis, n in enumerate(shapes[adjoint]):
                inner = _marked(shapes[adjoint], (*[slice(None)] * axis, slice(margin, -margin)))
                if n >= 4 * margin and mismatch.touches(adjoint, inner) < 1:
                    yield "edge", f"axis {axis} of the {'output' if adjoint else 'input'}"

    x, y = _inside(mismatch, shapes)
    if mismatch.excess(x, y) < 1:
        yield "edge", _faulty_ends(mismatch, shapes)
    for by in (1, -1, 2, -2):
        for axis in range(len(shapes[0])):
            if mismatch.excess(x, y._replace(output=np.roll(y.output.reshape(shapes[0]), -by, axis).ravel())) < 1:
                yield "shift", "output", by, axis
        for axis in range(len(shapes[1])):
            moved = prober.apply(np.roll(y.given.reshape(shapes[1]), -by, axis).ravel(), True)
            if mismatch.excess(x, y._replace(output=moved)) < 1:
                yield "shift", "input", by, axis

    for name, spike, at, whole in (("adjoint", true, j, backward), ("forward", claimed, i, forward)):
        terms = (np.conj(spike.output / spike.given[at]) * whole.given)[spike.output != 0]
        if len(terms) > 1 and np.isclose(terms, whole.output[at], rtol=1e-4, atol=0).any():
            yield "overwriting", name


def _inside(mismatch: Mismatch, shapes: tuple[Index, Index], whole: int | None = None) -> tuple[Side, Side]:
    """Both sides without the samples near their ends, except along the axis that is left `whole`."""
    boxes = [tuple(slice(2, -2) if n > 6 and i != whole else slice(None) for i, n in enumerate(s)) for s in shapes]
    return mismatch.within(False, _marked(shapes[0], boxes[0])), mismatch.within(True, _marked(shapes[1], boxes[1]))


def _faulty_ends(mismatch: Mismatch, shapes: tuple[Index, Index]) -> str:
    """The axes whose ends show a fault by themselves. If only a corner does, that is all of them."""
    every = range(max(map(len, shapes)))
    axes = [str(axis) for axis in every if mismatch.excess(*_inside(mismatch, shapes, axis)) > 1] or [*map(str, every)]
    return f"axis {axes[0]}" if len(axes) == 1 else f"axes {', '.join(axes[:-1])} and {axes[-1]}"
