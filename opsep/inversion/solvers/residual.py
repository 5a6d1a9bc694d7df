"""The residual of conjugate gradients."""

from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opsep.inversion.problems.problem import Problem
from opsep.inversion.solvers import vectors


class Residual:
    """Each goal's weight² (target - A m), whose adjoint is the gradient, kept up to date as the model moves."""

    def __init__(self, problem: Problem) -> None:
        self.problem, dtype = problem, problem.dtype
        self.real = np.finfo(dtype).dtype.type
        self.weights = [np.require(row.weight, self.real, ["C", "W"]).reshape(-1) for row in problem._rows]
        if dtype.kind == "c":
            self.weights = [np.repeat(w, 2) if w.size > 1 else w for w in self.weights]
        self.twice_weighted = [vectors.as_reals(np.zeros(prod(row.shape), dtype), dtype) for row in problem._rows]
        targets = [p if r.target is None else vectors.as_reals(r.target, dtype) for r, p in self._by_row()]
        self.update(targets, -1.0)

    def _by_row(self) -> Any:
        return zip(self.problem._rows, self.twice_weighted, strict=True)

    @property
    def energy(self) -> float:
        return sum(self.energies)

    def predict(self, model: NDArray) -> list[NDArray]:
        parts = self.problem._parts(model.view(self.problem.dtype))
        return [vectors.as_reals(row.predict(parts), self.problem.dtype) for row in self.problem._rows]

    def weighted_energy(self, predicted: list[NDArray]) -> float:
        return sum(map(vectors.weighted_energy, self.weights, predicted))

    def update(self, predicted: list[NDArray], step: float) -> None:
        rows = zip(self.twice_weighted, self.weights, predicted, strict=True)
        self.energies: list[float] = [vectors.update_residual(*row, self.real(step)) for row in rows]

    def gradient(self) -> NDArray:
        sums: dict[str, NDArray] = {}
        for row, residual in self._by_row():
            for name in row.blocks:
                part = row.correlate(name, residual.view(self.problem.dtype))
                sums[name] = sums[name] + part if name in sums else part
        return vectors.as_reals(concatenate([sums[name] for name in self.problem.unknowns]), self.problem.dtype)


def concatenate(parts: list[NDArray]) -> NDArray:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)
