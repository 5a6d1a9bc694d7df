"""Every problem of a method passes through here, to be shown to the user's `edit`, solved and recorded."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opsep.errors import InputError, StructureError
from opsep.errors.warning import warn
from opsep.gathers import EditedTraces, edit_traces
from opsep.inversion import Problem, Report, Solution, cg, fista, irls, solve_directly
from opsep.inversion.solvers.choice import solver_for
from opsep.inversion.solvers.direct import direct_inverse
from opsep.methods.checks import (
    Check,
    Gained,
    check_left,
    check_output,
    check_regions,
    check_removed,
    is_checking,
    is_checking_regions,
    unchecked,
    warn_of,
)
from opsep.methods.pieces import Piece, Pieces, plain_name
from opsep.methods.separation import Separation, Solves

Edit = Callable[[str, Problem], Problem]
Solver = Callable[..., Solution]
Checks = Callable[[Gained], Iterable[Check]]

_UNEXPLAINED = "check that the noise model is for these traces, and is at the right times"
_is_step = ContextVar("is_step", default=False)  # whether the method at work was called by another, through `run`

GENERIC_ITERATIONS = 2000
"""Steps allowed to a solve that has lost its fast path."""


class Recorder:
    """What one call of a method has solved, found and kept. Views of it from `within` share those."""

    def __init__(self, keep: bool = False, edit: Edit | None = None) -> None:
        if edit is not None and not callable(edit):
            raise InputError(f"edit must be a function (name, problem) -> problem, not {edit!r}")
        self.keeping, self._edit = bool(keep), edit
        self.solves = Solves()
        self.found: dict[str, float] = {}
        self._doubts: list[Check] = []
        self._reasons: list[str] = []
        self._edited = np.zeros(())
        self._pieces: dict[str, Piece] = {}
        self._repeats: Counter[tuple[str, str]] = Counter()
        self._stage, self._place, self._frame = "", "", Piece(value=None, meaning="")

    def within(self, place: str = "", *, stage: str = "", **frame: Any) -> "Recorder":
        """A view for one `stage` of a method, or one `place` in the data, whose pieces have these fields.

        A `step` and a `unit` are relative to this view's.
        """
        view = copy(self)
        view._stage += f"{stage}: " * bool(stage)
        view._place = ", ".join(filter(None, (self._place, place)))
        for name in ("step", "unit"):
            frame[name] = frame.get(name, 1.0) * getattr(self._frame, name)
        view._frame = replace(self._frame, **frame)
        return view

    @property
    def place(self) -> str:
        """The part of the data that this view is for, if not all."""
        return self._place

    @property
    def region(self) -> tuple[slice, slice] | None:
        """The shots and traces that this view is for, if not all."""
        return self._frame.region

    @property
    def step(self) -> float:
        """This view's sample interval, in the data's samples."""
        return self._frame.step

    def keep(self, name: str, value: Any, meaning: str, **fields: Any) -> None:
        """Keep a piece, if the user asked for them."""
        if self.keeping:
            self._pieces[self._key(name, "piece")] = replace(self._frame, value=value, meaning=meaning, **fields)

    def keep_traces(self, name: str, value: NDArray, meaning: str, **fields: Any) -> None:
        """Keep a piece that is amplitudes along time."""
        self.keep(name, value, meaning, is_traces=True, **fields)

    def pose(self, name: str, problem: Problem) -> Problem:
        """The problem as the user wants it solved: the same object, if it was not changed."""
        edited = problem if self._edit is None else self._edit(self._stage + name, problem)
        if not isinstance(edited, Problem):
            raise InputError(f"edit returned {type(edited).__name__} for {name!r}: return a Problem, changed or not")
        if edited._nonlinear:
            raise InputError(f"edit added a nonlinear goal to {name!r}, and methods solve linear ones: linearise it")
        if list(edited.unknowns.items()) != list(problem.unknowns.items()):
            raise InputError(
                f"edit changed the unknowns of {name!r} from {problem.unknowns} to {edited.unknowns}: "
                "the method needs them as they were"
            )
        self.keep(name, edited, f"the goals {', '.join(edited.names)}")
        return edited

    def solve(self, name: str, problem: Problem, solver: Solver, **options: Any) -> Solution:
        """Pose a problem and solve it, as by `solve_posed`."""
        return self.solve_posed(name, self.pose(name, problem), solver, **options)

    def solve_directly(self, name: str, problem: Problem) -> Any:
        """The model, by `solve_directly`. Goals that an edit puts beyond it are preconditioned by the original ones."""
        return self.solve(name, problem, solve_directly, preconditioner=partial(direct_inverse, problem)).model

    def solve_posed(
        self,
        name: str,
        problem: Problem,
        solver: Solver,
        *,
        preconditioner: Callable[[], Any] | None = None,
        change: Callable[[], Any] | None = None,
        **reweighting: Any,
    ) -> Solution:
        """Solve as `opsep.solve` would, with ``solver(problem, start=...)`` for least squares.

        `reweighting` holds the options of `irls`. If `solver` is a fast path that the goals no longer fit, `cg` takes
        over. That, and a solver for proximal penalties, get the `preconditioner`, which is built only then. So is the
        `change` of variables, which must hold whatever `solver` holds at its start.
        """
        generic: Solver | None = None

        def finished(solution: Solution) -> Solution:
            if not solution.converged:
                warn(f"the edited goals of {name!r} were not solved to convergence ({solution.status})")
            return solution

        def variables() -> dict[str, Any]:
            return {"preconditioner": preconditioner and preconditioner(), "change": change and change()}

        def least_squares(weighted: Problem, start: Any = None) -> Solution:
            nonlocal generic
            if generic is None:
                try:
                    return solver(weighted, start=start)
                except StructureError:
                    generic = partial(cg, **variables(), tolerance=1e-5, max_iterations=GENERIC_ITERATIONS)
            return finished(generic(weighted, start=start))

        chosen = solver_for(problem, has_solver=True)
        if chosen is fista:
            first = least_squares(Problem(*(replace(goal, penalty=None) for goal in problem.goals)))
            solution = finished(fista(problem, start=first.model, **variables()))
        elif chosen is irls:
            solution = irls(problem, solver=least_squares, relative_to="step", **reweighting)
        else:
            solution = least_squares(problem)
        self.record(name, solution.report)
        return solution

    def doubt(self, name: str, figure: float, advice: str, *, explains: bool = True) -> None:
        """Warn of something that the method itself has found doubtful, and count it among the result's checks.

        If it `explains` why little is removed, no other reason is offered for that.
        """
        if (check := Check(name, figure, "warning", advice)) not in self._doubts:
            self._doubts.append(check)
            self._reasons.extend([advice] * explains)
            warn(advice)

    def record(self, name: str, report: Report) -> None:
        """Note how a solve went."""
        self.solves[self._key(name, "solve")] = report

    def run(self, method: Callable[..., Separation], /, *arguments: Any, **options: Any) -> Separation:
        """Call another method as a step of this one, with the user's `keep` and `edit`.

        It neither edits the traces nor checks its result, since this one does both.
        """
        edit = self._edit
        inner = None if edit is None else lambda name, problem: edit(self._stage + name, problem)
        token = _is_step.set(True)
        try:
            with unchecked():
                result = method(*arguments, keep=self.keeping, edit=inner, **options)
        finally:
            _is_step.reset(token)
        for name, report in result.solves.items():
            self.record(name, report)
        for name in result.pieces:
            piece = result.pieces.about(name)
            scaled = replace(piece, step=piece.step * self._frame.step, unit=piece.unit * self._frame.unit)
            self._pieces[self._key(name, "piece")] = scaled
        return result

    @property
    def fields(self) -> dict[str, Any]:
        """All that a `Separation` holds beside its signal and noise."""
        return {"solves": self.solves, "found": self.found, "pieces": Pieces(self._pieces)}

    def edited(self, data: NDArray) -> NDArray:
        """The data that a method is to fit, by `edit_traces`. What that left out stays in the signal."""
        return data if _is_step.get() else self.note_edits(edit_traces(data))

    def note_edits(self, edits: EditedTraces) -> NDArray:
        """`edited`, for data that `edit_traces` has seen already."""
        self._edited, self.found["bad samples"], self.found["biased traces"] = edits
        return self._edited

    def separation(
        self,
        data: NDArray,
        noise: NDArray,
        own_checks: Checks = lambda _: (),
        *,
        if_nothing: str = _UNEXPLAINED,
        judged: NDArray | None = None,
        dt: float | None = None,
        t0: float = 0.0,
    ) -> Separation:
        """The method's result, with the checks that every result must pass and the method's `own_checks`.

        `if_nothing` is the advice for a run that removed nothing, unless the method has said why already. If only
        some traces were processed, those are `judged`. With `dt` and `t0`, warnings name times in seconds.
        """
        signal, checks = data - noise, list[Check]()
        if is_checking():
            gained = Gained.of(self._edited if np.shape(self._edited) == data.shape else data, noise, judged)
            why = self._reasons[0] if self._reasons else f"nothing, or next to nothing, was removed: {if_nothing}"
            checks = [
                *check_output(data, signal),
                *check_removed(gained, why),
                *check_left(gained),
                *own_checks(gained),
            ]
            if is_checking_regions():
                among = None if judged is None else judged.reshape(data.shape[:-1])
                checks += check_regions(data, signal, dt=dt, t0=t0, among=among)
            warn_of(check for check in checks if check.advice not in {doubt.advice for doubt in self._doubts})
        return Separation(signal, noise, checks=(*checks, *self._doubts), **self.fields)

    def _key(self, name: str, kind: str) -> str:
        """The key of a piece or a solve: its name, its place and, if it comes again, its number."""
        plain = plain_name(name)  # that of an inner method may have a place and a number already
        place = ", ".join(filter(None, (self._place, *re.findall(r"\((.*)\)", name))))
        key = self._stage + plain + f" ({place})" * bool(place)
        self._repeats[kind, key] += 1
        return key if (count := self._repeats[kind, key]) == 1 else f"{key} #{count}"
