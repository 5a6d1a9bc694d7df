"""Sparse inversions for parabolas, of which only some weighted sums are wanted."""

import numpy as np
from numpy.typing import NDArray

from opsep.errors import StructureError
from opsep.inversion import Problem, Report, Status, minimum_norm
from opsep.inversion.solvers.shared_weights import shared_irls
from opsep.methods.recorder import Recorder


def sums_of_sparse_model(
    recorder: Recorder, name: str, problem: Problem, outputs: NDArray, *, iterations: int, stride: int = 1
) -> NDArray:
    """As `shared_irls`, or by forming the model if the user's goals do not allow that."""
    problem = recorder.pose(name, problem)
    try:
        sums = shared_irls(problem, outputs, iterations=iterations, stride=stride)
        recorder.record(name, Report(Status.ITERATION_LIMIT, iterations, {}, solver="shared_irls"))
        return sums
    except StructureError:
        model = recorder.solve_posed(name, problem, minimum_norm, max_iterations=iterations).model
    frequencies, _, parameters = outputs.shape
    return np.einsum("fop,gpf->gof", outputs, model.reshape(-1, parameters, frequencies)).astype(problem.dtype)
