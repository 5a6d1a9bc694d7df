"""A fast IRLS for a Cauchy prior whose weights all frequencies share."""

import numpy as np
from numpy.typing import NDArray

from opsep.errors import StructureError
from opsep.inversion.problems.problem import Problem
from opsep.inversion.solvers.hermitian import outer_products, solve_hermitian
from opsep.inversion.solvers.minimum_norm import fit_and_prior
from opsep.inversion.weights.shared_cauchy import SharedCauchy
from opsep.operators.structure import FrequencyWise
from opsep.resources.memory import require_memory

_GATHERS = 128  # a pass: enough for the matrix products to run at full speed


def shared_irls(problem: Problem, outputs: NDArray, *, iterations: int, stride: int = 1) -> NDArray:
    r"""Weighted sums of the model that ``irls(problem, solver=minimum_norm)`` finds, without forming it.

    Parameters
    ----------
    problem : Problem
        As for `minimum_norm`, with scalar weights, a `SharedCauchy` penalty, and an operator whose
        ``matrices`` hold pure phases.
    outputs : ndarray
        (frequency, output, parameter): the weights of each sum.
    iterations : int
        Weighted solves. The first has Q = I.
    stride : int
        Measure P on every `stride`-th frequency only. The last solve is on all of them.

    Returns
    -------
    ndarray
        (gather, output, frequency).

    Notes
    -----
    With :math:`b = (L Q L^H + \lambda I)^{-1} d` and :math:`l_j` a column of L, both
    :math:`L Q L^H = \sum_j Q_j l_j l_j^H` and :math:`P_j = Q_j^2 \sum_\omega b^H l_j l_j^H b` are
    linear in the outer products :math:`l_j l_j^H`. So each is one real matrix product, for all
    frequencies and gathers at once. λ is kept above the rounding error of the first.
    """
    L, fit, prior = fit_and_prior(problem)
    penalty = prior.penalty
    plain = isinstance(L, FrequencyWise) and not (fit.penalty or fit.weight.ndim or prior.weight.ndim)
    if not (plain and isinstance(penalty, SharedCauchy)):
        raise StructureError("this solver is for scalar weights and a SharedCauchy penalty: use irls")
    assert fit.target is not None
    real = np.finfo(problem.dtype)
    frequencies, count, parameters = outputs.shape
    rows = fit.shape[-2]
    require_memory(
        frequencies * (parameters + _GATHERS) * rows * (rows + 2 * count + 8) * real.dtype.itemsize,
        "the sparse inversion",
        "use fewer curvatures, apexes or lines, or a shorter window",
    )
    columns = L.matrices().transpose(2, 1, 0)
    products = outer_products(_parts(columns)).reshape(parameters, -1)
    sampled = products if stride == 1 else outer_products(_parts(columns[..., ::stride])).reshape(parameters, -1)
    sums = outputs.astype(problem.dtype).transpose(2, 1, 0)[:, :, None] * columns.conj()[:, None]
    sums = np.ascontiguousarray(sums).view(real.dtype).reshape(parameters, -1)
    damping = float(prior.weight / fit.weight) ** 2

    def solve(Q: NDArray, products: NDArray, d: NDArray) -> NDArray:
        """Equation 16. All gathers start from the same Q, which is then given once."""
        trace = np.broadcast_to(Q.sum(axis=1), len(d))
        LQLh = Q @ products if len(Q) == len(d) else np.tile(Q @ products, (len(d), 1))
        LQLh = LQLh.reshape(len(d), rows * (rows - 1) // 2, *d.shape[2:])
        return solve_hermitian(trace + np.maximum(damping, 100 * real.eps * trace), LQLh, d)

    data = fit.target.reshape(-1, rows, frequencies).astype(problem.dtype)
    result = np.empty((len(data), count, frequencies), problem.dtype)
    for start in range(0, len(data), _GATHERS):
        chunk = data[start : start + _GATHERS]
        size = np.maximum(abs(chunk).max(axis=(1, 2), keepdims=True), real.tiny**0.5)
        d, Q = _parts(chunk[..., ::stride] / size), np.ones((1, parameters), real.dtype)
        for _ in range(iterations - 1):
            b = solve(Q, sampled, d)
            across = outer_products(b).reshape(len(d), -1) @ sampled.T
            Q = penalty.variances(Q**2 * (np.square(b).sum(axis=(1, 2, 3))[:, None] + 2 * across))
        b = solve(Q, products, _parts(chunk / size))
        weights = (Q @ sums).view(problem.dtype).reshape(len(Q), count, rows, frequencies)
        result[start : start + _GATHERS] = size * (weights * (b[:, :, 0] + 1j * b[:, :, 1])[:, None]).sum(2)
    return result


def _parts(vectors: NDArray) -> NDArray:
    """Complex (vector, row, frequency) as real (vector, row, part, frequency)."""
    return np.ascontiguousarray(np.stack([vectors.real, vectors.imag], axis=2))
