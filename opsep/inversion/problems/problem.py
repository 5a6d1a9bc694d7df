"""Fitting goals stacked into one block operator."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import count
from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np
import pylops
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.inversion.problems.block_operator import BlockOperator, slices_of
from opsep.inversion.problems.formulas import Formulas
from opsep.inversion.problems.goal import Goal
from opsep.inversion.problems.holding import holding
from opsep.inversion.problems.kinds import warn_of_suspect_goals, with_kinds
from opsep.inversion.problems.nonlinear import as_model, is_nonlinear, linearised, with_real_inputs
from opsep.inversion.problems.operator_weights import values_or_operator
from opsep.inversion.problems.rows import Row, check_goal, common_shape, shape_of, weight_product
from opsep.inversion.problems.tables import as_html, as_text
from opsep.operators.anatomy import coarsest

_LINEAR = ("unknowns", "dtype", "_rows", "_columns", "_size", "_complex", "_named")  # what only linear goals have


class Problem:
    """Goals to be met together: one block row each, and one block column for each unknown.

    Parameters
    ----------
    *goals : Goal
        Those without a name are called ``"goal 0"``, ``"goal 1"``, and so on, by their place or the next free number.

    Attributes
    ----------
    goals : tuple of Goal
    unknowns : dict of str to tuple
        The shape of each unknown, in column order. A single unnamed one is called ``"model"``. A problem with a
        `Nonlinear` goal has neither this nor a `dtype` until it is `linearised`.
    dtype : numpy.dtype
        The precision of the targets, complex if any target or operator is. Operators that declare a
        higher precision, as pylops' defaults do, do not promote the solve. Each unknown and each residual is real
        or complex by itself: the input of a real FFT stays real.
    """

    def __init__(self, *goals: Goal) -> None:
        if not goals or not all(isinstance(goal, Goal) for goal in goals):
            raise InputError("a Problem takes one or more Goals, as in Problem(Goal(A, d), Goal(R, weight=0.1))")
        names = _names_of(goals)
        if len(set(names)) < len(names):
            raise InputError(f"the goals are named {names}: give each a name of its own")
        self.goals, self._names = goals, tuple(names)
        self._nonlinear = [name for goal, name in zip(goals, names, strict=True) if is_nonlinear(goal)]
        if self._nonlinear:  # its shapes are known only at a model
            return
        rows = [check_goal(goal, name) for goal, name in zip(goals, names, strict=True)]
        self._named = any("" not in row.blocks for row in rows)
        self._rows, self._complex = with_kinds(_name_unknowns(rows))
        self.unknowns = _unknown_shapes(self._rows)
        self.dtype = _working_dtype(self._rows)
        self._columns = slices_of({name: prod(shape) for name, shape in self.unknowns.items()})
        self._size = sum(map(prod, self.unknowns.values()))
        warn_of_suspect_goals(self._rows)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name in _LINEAR and vars(self).get("_nonlinear"):
                raise InputError(
                    f"goal {self._nonlinear[0]!r} is nonlinear: use gauss_newton or solve, "
                    "or take problem.linearised(model)"
                )
            raise AttributeError(f"'Problem' object has no attribute {name!r}")

    @property
    def names(self) -> tuple[str, ...]:
        """The goals' names, in order."""
        return self._names

    def __getitem__(self, name: str) -> Goal:
        """The goal of this name."""
        return self.goals[self._index(name)]

    def with_goal(self, goal: Goal) -> Problem:
        """A new problem with `goal` in place of the one of its name, or added if there is none."""
        goals = self._named_goals()
        if isinstance(goal, Goal) and goal.name in self.names:
            goals[self._index(goal.name)] = goal
            return Problem(*goals)
        return Problem(*goals, goal)

    def without(self, name: str) -> Problem:
        """A new problem without the goal of this name."""
        goals = self._named_goals()
        del goals[self._index(name)]
        return Problem(*goals)

    def reweighted(self, name: str, factor: Any) -> Problem:
        """A new problem with one goal's weight multiplied by a number, an array or a linear operator."""
        goal = self[name]
        weight, factor = values_or_operator(goal.weight), values_or_operator(factor)
        if isinstance(weight, pylops.LinearOperator) or isinstance(factor, pylops.LinearOperator):
            return self.with_goal(replace(goal, weight=weight_product(factor, weight, f"goal {name!r}"), name=name))
        if not self._nonlinear:  # either may be flat
            weight, factor = self._rows[self._index(name)].weight, check_goal(replace(goal, weight=factor), name).weight
        return self.with_goal(replace(goal, weight=np.multiply(weight, factor), name=name))

    def fixed(self, /, **values: ArrayLike) -> Problem:
        """A new problem for the other unknowns, with these held at their values.

        Goals on the held unknowns alone are constant, and are left out.

        Examples
        --------
        >>> import numpy as np, opsep
        >>> problem = opsep.Problem(opsep.Goal({"a": np.eye(2), "b": np.ones((2, 1))}, [3.0, 5.0]))
        >>> opsep.solve(problem.fixed(b=[1.0])).model
        {'a': array([2., 4.])}
        """
        if self._nonlinear:
            held = as_model(values)
            if all(isinstance(goal.operator, Mapping) for goal in self.goals):
                _require_among(held, [name for goal in self.goals for name in goal.operator])
        else:
            _require_among(values, self.unknowns)
            whole = {name: np.full(self.unknowns[name], v) if np.ndim(v) == 0 else v for name, v in values.items()}
            parts = self.split(self.join(whole))
            held = {name: parts[name] if self._named else parts for name in values}
        if not held:
            return self
        if not (goals := [new for goal in self._named_goals() if (new := holding(goal, held))]):
            raise InputError(f"with {list(held)} held, no unknown is left: leave at least one free")
        return Problem(*goals)

    def linearised(self, model: Any) -> Problem:
        """The linear problem for a step δ away from `model`: each goal becomes ``J δ ≈ target − f(model)``.

        If any goal is nonlinear, the step is real for each unknown that is real in `model`.
        """
        goals = [linearised(goal, model) for goal in self._named_goals()]
        return Problem(*(with_real_inputs(goal, model) for goal in goals) if self._nonlinear else goals)

    def _index(self, name: str) -> int:
        if name not in self.names:
            raise InputError(f"there is no goal {name!r}: the goals are {', '.join(map(repr, self.names))}")
        return self.names.index(name)

    def _named_goals(self) -> list[Goal]:
        return [replace(goal, name=name) for goal, name in zip(self.goals, self.names, strict=True)]

    def _plain_goals(self) -> list[Goal]:
        """The goals of a linear problem, each with a name and an array as its weight, for solvers to build on."""
        return [row.as_goal(self._named) for row in self._rows]

    @property
    def _precision(self) -> np.dtype:
        """The real type whose rounding limits a solve: the coarsest of the problem's own and its operators'."""
        parts = [coarsest(block) for row in self._rows for block in row.blocks.values()]
        return min(np.finfo(self.dtype).dtype, *parts, key=lambda dtype: dtype.itemsize)

    @property
    def operator(self) -> pylops.LinearOperator:
        """The weighted goals as one pylops operator, for use with any solver."""
        return BlockOperator(self)

    @property
    def target(self) -> NDArray:
        """The weighted targets as one flat vector, so that ``operator @ model ≈ target``."""
        return np.concatenate(
            [np.zeros(prod(r.shape)) if r.target is None else (r.weight * r.target).ravel() for r in self._rows],
            dtype=self.dtype,
        )

    def split(self, vector: NDArray) -> Any:
        """A flat vector as the unknown in its own shape, or as a dict of the named unknowns in theirs."""
        parts = {name: part.reshape(self.unknowns[name]) for name, part in self._parts(vector).items()}
        parts = {name: part if name in self._complex else _real(part) for name, part in parts.items()}
        return parts if self._named else parts["model"]

    def join(self, model: ArrayLike | Mapping[str, ArrayLike]) -> NDArray:
        """The reverse of `split`, as a new array. Unknowns left out of a dict are zero."""
        vector = np.zeros(self._size, self.dtype)
        if not isinstance(model, Mapping):
            if len(self.unknowns) == 1:
                model = dict.fromkeys(self.unknowns, model)
            elif np.shape(model) == vector.shape:
                model = self._parts(np.asarray(model))
            else:
                raise InputError(f"the model has shape {np.shape(model)}: give a dict of {self.unknowns}")
        _require_among(model, self.unknowns)
        for name, values in model.items():
            if common_shape(np.shape(values), self.unknowns[name]) is None:
                raise InputError(f"{name!r} has shape {np.shape(values)} but the goals need {self.unknowns[name]}")
            if not np.isfinite(values).all():
                raise InputError(f"{name!r} holds NaN or infinite values: replace them")
            if name not in self._complex and np.iscomplexobj(values):
                if np.any(np.imag(values)):
                    raise InputError(f"{name!r} is complex, but these goals take it as real: give a complex target")
                values = np.real(values)
            vector[self._columns[name]] = np.ravel(values)
        return vector

    def residuals(self, model: ArrayLike | Mapping[str, ArrayLike]) -> dict[str, NDArray]:
        """Each goal's ``weight * (operator @ model - target)``, in its own shape."""
        if self._nonlinear:
            return self.linearised(model).residuals({})
        parts, residuals = self._parts(self.join(model)), {}
        for row in self._rows:
            misfit = row.predict(parts).reshape(row.shape)
            misfit = misfit if row.target is None else misfit - row.target
            dtype = self.dtype if row.is_complex else np.finfo(self.dtype).dtype
            residuals[row.name] = np.multiply(row.weight, misfit if row.is_complex else misfit.real, dtype=dtype)
        return residuals

    def _parts(self, vector: NDArray) -> dict[str, NDArray]:
        return {name: vector[columns] for name, columns in self._columns.items()}

    def _table(self) -> list[list[str]]:
        if self._nonlinear:
            kinds = ["nonlinear" if name in self._nonlinear else "linear" for name in self.names]
            return [["goal", "operator"], *map(list, zip(self.names, kinds, strict=True))]
        header = [
            "goal",
            *(f"{name} {shape}" for name, shape in self.unknowns.items()),
            "target",
            "weight",
            "penalty",
        ]
        formula = Formulas()
        return [header] + [
            [
                f"{row.name} {row.shape}",
                *(formula(row.blocks[name]) if name in row.blocks else "·" for name in self.unknowns),
                "0" if row.target is None else "array",
                "array" if row.weight.ndim else f"{float(row.weight):g}",
                "l2" if row.penalty is None else getattr(row.penalty, "__name__", type(row.penalty).__name__),
            ]
            for row in self._rows
        ]

    def __repr__(self) -> str:
        return as_text(self._table())

    def _repr_html_(self) -> str:
        return as_html(self._table())


def as_problem(problem: Any, target: ArrayLike | None) -> Problem:
    """What a solver was given, as a `Problem`."""
    if not isinstance(problem, Problem | Goal):
        if target is None:
            raise InputError("an operator needs a target to fit: pass one, or state the goals in a Problem")
        return Problem(Goal(problem, target))
    if target is not None:
        raise InputError("the goals already hold their targets: leave `target` out")
    return problem if isinstance(problem, Problem) else Problem(problem)


def require_least_squares(problem: Problem) -> None:
    """Refuse penalties, which a linear solver would silently ignore."""
    for row in problem._rows:
        if row.penalty is not None:
            raise InputError(
                f"goal {row.name!r} has a penalty, and this solver is for least squares: use solve, irls or fista"
            )


def _names_of(goals: Sequence[Goal]) -> list[str]:
    names: list[str] = []
    given = {goal.name for goal in goals}
    for place, goal in enumerate(goals):
        free = (name for i in count(place) if (name := f"goal {i}") not in given and name not in names)
        names.append(goal.name or next(free))
    return names


def _require_among(names: Iterable[str], unknowns: Collection[str]) -> None:
    for name in names:
        if name not in unknowns:
            raise InputError(f"there is no unknown {name!r}: the goals name {list(dict.fromkeys(unknowns))}")


def _real(values: NDArray) -> NDArray:
    return values.real.copy() if values.dtype.kind == "c" else values


def _name_unknowns(rows: list[Row]) -> list[Row]:
    names = {name for row in rows for name in row.blocks} - {""} or {"model"}
    for row in rows:
        if "" in row.blocks and len(names) > 1:
            raise InputError(
                f"goal {row.name!r} does not say which of {sorted(names)} it acts on: write Goal({{name: operator}})"
            )
    return [replace(row, blocks=dict.fromkeys(names, row.blocks[""])) if "" in row.blocks else row for row in rows]


def _unknown_shapes(rows: list[Row]) -> dict[str, tuple[int, ...]]:
    shapes: dict[str, tuple[int, ...]] = {}
    set_by: dict[str, str] = {}
    for row in rows:
        for name, block in row.blocks.items():
            dims = shape_of(block.dims)
            agreed = common_shape(shapes.get(name, dims), dims)
            if agreed is None:
                raise InputError(
                    f"goal {row.name!r} takes {name!r} with shape {dims} but goal {set_by[name]!r} "
                    f"takes it with shape {shapes[name]}: they must be equal"
                )
            if shapes.get(name) != agreed:
                shapes[name], set_by[name] = agreed, row.name
    return shapes


def _working_dtype(rows: list[Row]) -> np.dtype:
    operators = [block.dtype for row in rows for block in row.blocks.values()]
    targets = [row.target.dtype for row in rows if row.target is not None and row.target.dtype.kind in "fc"]
    precision = np.result_type(np.float32, *(targets or operators))
    is_complex = any(dtype.kind == "c" for dtype in operators) or any(row.is_complex for row in rows)
    return np.result_type(precision, np.complex64) if is_complex else precision
