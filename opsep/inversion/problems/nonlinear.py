"""A nonlinear operator for a goal, and the linear goal that stands for it near a model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pylops
from numpy.typing import NDArray

from opsep.errors import InputError
from opsep.inversion.problems.goal import Goal
from opsep.inversion.problems.rows import as_operator, common_shape, shape_of


@dataclass(frozen=True)
class Nonlinear:
    """A function of the model as a goal's operator: ``0 ≈ weight * (f(m) - target)``. `gauss_newton` solves it.

    Parameters
    ----------
    f : callable
        From the model to an array. With named unknowns it gets the dict of them all; but under one name, as in
        ``Goal({"a": Nonlinear(f, jacobian), "b": B})``, it gets that unknown alone.
    jacobian : callable
        From the same model to the derivative of `f` there, as a linear operator or a matrix. If `f` gets a dict, it
        returns a dict of the derivatives by each unknown that `f` depends on. `opsep.testing.check_jacobian` tests it.
    """

    f: Callable[[Any], NDArray]
    jacobian: Callable[[Any], Any]

    def __post_init__(self) -> None:
        if not (callable(self.f) and callable(self.jacobian)) or hasattr(self.jacobian, "matvec"):
            raise InputError("Nonlinear takes two functions of the model: f, and one that returns its Jacobian there")


def is_nonlinear(goal: Goal) -> bool:
    """Whether the goal's operator, or any of its blocks, is `Nonlinear`."""
    blocks = goal.operator.values() if isinstance(goal.operator, Mapping) else [goal.operator]
    return any(isinstance(block, Nonlinear) for block in blocks)


def misfit(goal: Goal, model: Any) -> NDArray:
    """The goal's unweighted ``f(m) − target``. It may hold NaN, where `f` is not defined."""
    terms = [_predict(block, own, goal) for block, own in _blocks(goal, model).values()]
    terms += [] if goal.target is None else [-np.asarray(goal.target)]
    shape = terms[0].shape
    for term in terms:
        if (agreed := common_shape(shape, term.shape)) is None:
            raise InputError(f"goal {goal.name!r} adds or compares shapes {shape} and {term.shape}: they must be equal")
        shape = agreed
    return np.asarray(sum(term.reshape(shape) for term in terms))


def linearised(goal: Goal, model: Any) -> Goal:
    """The goal on a change δ from `model`: ``0 ≈ weight * (J δ + f(m) − target)``."""
    derivatives = {
        name: block.jacobian(_copied(own)) if isinstance(block, Nonlinear) else block
        for name, (block, own) in _blocks(goal, model).items()
    }
    operator = derivatives.get("", derivatives)
    if isinstance(model, Mapping) and not isinstance(operator, Mapping):
        if len(model) > 1:
            raise InputError(f"the Jacobian of goal {goal.name!r} must be a dict of operators, by unknown")
        operator = dict.fromkeys(model, operator)
    if not np.isfinite(residual := misfit(goal, model)).all():
        raise InputError(f"goal {goal.name!r} gives NaN or infinite values at this model: start where it is defined")
    return replace(goal, operator=operator, target=-residual)


def with_real_inputs(goal: Goal, model: Any) -> Goal:
    """A linearised goal that keeps the real unknowns of `model` real, even if its residual is complex."""
    if not any(np.iscomplexobj(part) for part in (np.asarray(goal.target), goal.weight)):
        return goal

    def kept_real(block: Any, values: Any) -> Any:
        return block if np.iscomplexobj(values) else _RealInput(as_operator(block, f"goal {goal.name!r}"))

    if not isinstance(goal.operator, Mapping):
        return replace(goal, operator=kept_real(goal.operator, model))
    return replace(goal, operator={name: kept_real(block, model.get(name)) for name, block in goal.operator.items()})


class _RealInput(pylops.LinearOperator):
    """An operator from real values to complex ones. Its adjoint is the real part of the given operator's."""

    def __init__(self, Op: pylops.LinearOperator) -> None:
        dtype = np.result_type(Op.dtype, np.complex64)
        super().__init__(dtype=dtype, dims=Op.dims, dimsd=Op.dimsd, clinear=False, name=Op.name or "J")
        self.Op = Op

    def _matvec(self, x: NDArray) -> NDArray:
        y = self.Op.matvec(x.real)
        return y.astype(np.result_type(y.dtype, np.complex64), copy=False)

    def _rmatvec(self, y: NDArray) -> NDArray:
        return self.Op.rmatvec(y if self.Op.dtype.kind == "c" else y.real).real


def as_model(values: Any) -> Any:
    """A model for nonlinear goals, as an array of floating-point numbers or a dict of them."""
    if isinstance(values, Mapping):
        return {name: as_model(part) for name, part in values.items()}
    array = np.atleast_1d(values)
    if array.dtype.kind not in "fiuc" or not np.isfinite(array).all():
        raise InputError("a model must hold finite numbers: an array, or a dict of them by unknown")
    return array.astype(array.dtype if array.dtype.kind in "fc" else float)


def _blocks(goal: Goal, model: Any) -> dict[str, tuple[Any, Any]]:
    """Each block of the goal with what it acts on, by unknown, or under "" if the goal names none."""
    if isinstance(goal.operator, Mapping):
        if missing := [name for name in goal.operator if not isinstance(model, Mapping) or name not in model]:
            raise InputError(f"goal {goal.name!r} acts on {missing[0]!r}: give a dict with a value for every unknown")
        return {name: (block, model[name]) for name, block in goal.operator.items()}
    if isinstance(model, Mapping) and not isinstance(goal.operator, Nonlinear):
        if len(model) > 1:
            raise InputError(f"goal {goal.name!r} does not say which of {list(model)} it acts on: give it a dict")
        (model,) = model.values()
    return {"": (goal.operator, model)}


def _predict(block: Any, model: Any, goal: Goal) -> NDArray:
    if isinstance(block, Nonlinear):
        with np.errstate(all="ignore"):  # a line search may try a model at which f is not defined
            values = np.asarray(block.f(_copied(model)))
        if values.dtype.kind not in "fiuc":
            raise InputError(f"the function of goal {goal.name!r} must return an array of numbers, not {values!r}")
        return np.atleast_1d(values)
    operator = as_operator(block, f"goal {goal.name!r}")
    if operator.shape[1] != np.size(model):
        raise InputError(f"goal {goal.name!r} takes {operator.shape[1]} values, and the model has {np.size(model)}")
    return operator.matvec(np.ravel(model)).reshape(shape_of(operator.dimsd))


def _copied(model: Any) -> Any:
    return {name: np.array(part) for name, part in model.items()} if isinstance(model, Mapping) else np.array(model)
