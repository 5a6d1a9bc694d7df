"""A problem's weighted goals as one pylops operator."""

from __future__ import annotations

from itertools import accumulate
from math import prod
from typing import TYPE_CHECKING

import numpy as np
import pylops
from numpy.typing import NDArray

if TYPE_CHECKING:
    from opsep.inversion.problems.problem import Problem


class BlockOperator(pylops.LinearOperator):
    """The stack of a problem. pylops' own stacks flatten `dims` and let one default dtype promote the rest."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._slices = slices_of({row.name: prod(row.shape) for row in problem._rows})
        dims = next(iter(problem.unknowns.values())) if len(problem.unknowns) == 1 else (problem._size,)
        sizes = [row.shape for row in problem._rows]
        dimsd = sizes[0] if len(sizes) == 1 else (sum(map(prod, sizes)),)
        clinear = all(block.clinear for block in self.members.values()) and not any(
            row.real_inputs or row.real_outputs for row in problem._rows
        )
        super().__init__(dtype=problem.dtype, dims=dims, dimsd=dimsd, clinear=clinear, name="Problem")

    @property
    def members(self) -> dict[str, pylops.LinearOperator]:
        """Every block, by goal and unknown."""
        return {f"[{r.name!r}, {name!r}]": block for r in self.problem._rows for name, block in r.blocks.items()}

    def _matvec(self, x: NDArray) -> NDArray:
        parts, y = self.problem._parts(x.ravel()), self._zeros(self.shape[0], x)
        for row in self.problem._rows:
            y[self._slices[row.name]] = (row.weight * row.predict(parts).reshape(row.shape)).ravel()
        return y

    def _rmatvec(self, y: NDArray) -> NDArray:
        x = self._zeros(self.shape[1], y)
        for row in self.problem._rows:
            weighted = np.multiply(row.weight, y[self._slices[row.name]].reshape(row.shape), dtype=x.dtype)
            for name in row.blocks:
                x[self.problem._columns[name]] += row.correlate(name, weighted.ravel())
        return x

    def _zeros(self, size: int, like: NDArray) -> NDArray:
        return np.zeros(size, np.result_type(self.dtype, like.dtype))


def slices_of(sizes: dict[str, int]) -> dict[str, slice]:
    """Where each of the parts of these sizes lies, when they are put end to end."""
    return {name: slice(end - sizes[name], end) for name, end in zip(sizes, accumulate(sizes.values()), strict=True)}
