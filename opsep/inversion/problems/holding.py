"""A goal with some of its unknowns held at given values."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pylops
from numpy.typing import NDArray

from opsep.inversion.problems.goal import Goal
from opsep.inversion.problems.nonlinear import Nonlinear, misfit


def holding(goal: Goal, held: Mapping[str, NDArray]) -> Goal | None:
    """The goal on its other unknowns, with what the `held` ones predict taken from its target. None if it has none."""
    if isinstance(goal.operator, Nonlinear):
        whole = goal.operator
        return replace(goal, operator=Nonlinear(partial(_f, whole, held), partial(_jacobian, whole, held)))
    if not isinstance(goal.operator, Mapping) or goal.operator.keys() <= held.keys():
        return None
    free = {name: block for name, block in goal.operator.items() if name not in held}
    if len(free) == len(goal.operator):
        return goal
    known = replace(goal, operator={name: block for name, block in goal.operator.items() if name in held})
    target = -misfit(known, held)
    precision = np.asarray(next(iter(held.values())) if goal.target is None else goal.target).real.dtype
    if precision == np.float32:  # which an operator that declares double precision must not promote
        target = target.astype(np.complex64 if target.dtype.kind == "c" else np.float32)
    return replace(goal, operator=free, target=target)


def _f(whole: Nonlinear, held: Mapping[str, NDArray], model: Mapping[str, NDArray]) -> NDArray:
    return whole.f(_joined(model, held))


def _jacobian(whole: Nonlinear, held: Mapping[str, NDArray], model: Mapping[str, NDArray]) -> dict[str, Any]:
    blocks = whole.jacobian(_joined(model, held))
    if free := {name: block for name, block in blocks.items() if name not in held}:
        return free
    name, rows = next(iter(model)), next(iter(blocks.values())).shape[0]  # f is now a constant
    return {name: pylops.Zero(rows, model[name].size, dtype=model[name].dtype)}


def _joined(model: Mapping[str, NDArray], held: Mapping[str, NDArray]) -> dict[str, NDArray]:
    return {**model, **{name: values.copy() for name, values in held.items()}}
