"""Stating and solving the goals that part signal from noise, once the filters of both are known."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pylops
from numpy.typing import NDArray

from opsep.errors import InputError
from opsep.errors.arguments import one_of, positive
from opsep.filters import FilterBank
from opsep.inversion import Goal, Problem, Solution, cg, helical_preconditioner
from opsep.inversion.solvers.conjugate_gradients import check_stopping
from opsep.methods.patterns.formulations import constrained_subtraction_goals, subtraction_goals, wiener_goals
from opsep.methods.recorder import GENERIC_ITERATIONS, Recorder
from opsep.operators import Mask, NonstationaryConvolution, Weight

_EXACT = 1e-3
"""The misfit, over the data's root mean square, by which a goal that must be met exactly is weighted."""


@dataclass(frozen=True, kw_only=True)
class PatternDesign:
    """How `pattern_separate` states and solves its goals.

    Parameters
    ----------
    epsilon : float
        The weight of the signal goal against the noise goal. More takes more out.
    weighted : bool
        Divide each goal by the local size σ of its prediction error, which makes the result a Wiener
        estimate. False gives the goals as the papers write them.
    signal_pef : {"convolution", "division"}
        Without a signal model: estimate S from N d (Guitton, 2005, equations 11 to 13), or divide the
        data's filters by the noise's (Guitton et al., 2001, equation 9).
    damping : float
        For the subtraction method: ε of equation 7 in Guitton et al. (2001), as a fraction of the
        data's root mean square. With 0 the two parts must add up to the data, as in Guerra's form.
    regularisers : (operator, operator), optional
        For the subtraction method: Cₙ and Cₛ of that equation, on arrays of the data's shape. By
        default identities.
    tolerance : float
        Stop when the residual is within about this fraction of its final size from its final value.
    max_iterations : int
        Or after this many steps.
    """

    epsilon: float = 1.0
    weighted: bool = True
    signal_pef: str = "convolution"
    damping: float = 0.0
    regularisers: tuple[Any, Any] | None = None
    tolerance: float = 0.01
    max_iterations: int = 50

    def __post_init__(self) -> None:
        positive(self.epsilon, "epsilon")
        one_of(self.signal_pef, ("convolution", "division"), "signal_pef")
        if self.damping != 0:
            positive(self.damping, "damping")
        if self.regularisers is not None and not (
            isinstance(self.regularisers, tuple | list) and len(self.regularisers) == 2
        ):
            raise InputError("regularisers must be a pair of operators, for the noise and for the signal")
        check_stopping(self.tolerance, self.max_iterations)


def wiener(
    recorder: Recorder,
    name: str,
    d: NDArray,
    noise: FilterBank,
    signal: FilterBank,
    mask: NDArray,
    design: PatternDesign,
) -> NDArray:
    """The noise in `d` by equation 18 of Guitton (2005), written for n = d − s so that it starts from none."""

    def solver(problem: Problem, start: NDArray | None) -> Solution:
        P = helical_preconditioner(problem, support=mask, shift=max(design.tolerance - 0.01, 2e-4))
        return cg(problem, start=start, preconditioner=P, **_stopping(problem, mask, design))

    problem = _wiener_problem(d, noise, signal, mask, design)
    unedited = partial(helical_preconditioner, problem, support=mask)
    within = partial(Mask, mask, dtype=d.dtype)
    return recorder.solve(
        name, problem, solver, preconditioner=unedited, change=within, tolerance=design.tolerance
    ).model


def _wiener_problem(d: NDArray, noise: FilterBank, signal: FilterBank, mask: NDArray, design: PatternDesign) -> Problem:
    N, sigma_n = _whitening(noise, d, design, "N")
    S, sigma_s = _whitening(signal, d, design, "S")
    M = Mask(mask, dtype=d.dtype)
    return wiener_goals(d, N, S, epsilon=design.epsilon, M=M, noise_weight=1 / sigma_n, signal_weight=1 / sigma_s)


def subtraction(
    recorder: Recorder,
    name: str,
    d: NDArray,
    noise: FilterBank,
    signal: FilterBank,
    mask: NDArray,
    design: PatternDesign,
) -> NDArray:
    """The noise in `d` by equations 4, 7 and 8 of Guitton et al. (2001). Both banks must be stable."""
    N, sigma_n = _whitening(noise, d, design, "N")
    S, sigma_s = _whitening(signal, d, design, "S")
    M = Mask(mask, dtype=d.dtype)
    Ln, Ls = N.inverse @ Weight(sigma_n, name="σₙ"), S.inverse @ Weight(sigma_s, name="σₛ")
    Cn, Cs = (M @ _on(d, C) for C in design.regularisers) if design.regularisers else (M, M)
    if design.damping:
        size = float(np.sqrt(np.mean(np.square(d)))) or 1.0
        problem = subtraction_goals(d, Ln, Ls, damping=design.damping * size, epsilon=design.epsilon, Cn=Cn, Cs=Cs)
    else:
        problem = constrained_subtraction_goals(d, Ln, Ls, epsilon=design.epsilon, Cn=Cn, Cs=Cs, tolerance=_EXACT)
    posed = recorder.pose(name, problem)

    # Plain iteration needs thousands of steps. So start with everything in the signal, and move only by
    # trading a noise n between the two parts, which keeps their sum, and by a misfit e if one is allowed.
    An, As = Weight(1 / sigma_n) @ N, Weight(1 / sigma_s) @ S
    change = pylops.VStack([An, Weight(-1 / sigma_s) @ S], dtype=d.dtype) @ M
    reduced = _wiener_problem(d, noise, signal, mask, design)
    preconditioner = helical_preconditioner(reduced, support=mask)
    fit = posed["data"] if "data" in posed.names else problem["data"]
    if not design.damping and "data" in posed.names and _same(fit, problem["data"]):
        solved = posed.reweighted("data", _EXACT)  # it is met at every step, so its weight would only raise rounding
    else:
        solved = posed
        misfit = Problem(Goal(M @ As, weight=design.epsilon), Goal(M, weight=fit.weight))
        change = pylops.HStack([change, pylops.VStack([pylops.Zero(d.size, dtype=d.dtype), As @ M])], dtype=d.dtype)
        preconditioner = pylops.BlockDiag([preconditioner, helical_preconditioner(misfit, support=mask)], dtype=d.dtype)
    stopping = _stopping(reduced, mask, design)
    if posed is not problem:  # the preconditioner is only roughly right for other goals
        stopping = {"tolerance": stopping["tolerance"] / 10, "max_iterations": GENERIC_ITERATIONS}

    def solver(problem: Problem, start: Any) -> Solution:
        return cg(problem, start=start or {"signal": As @ d}, change=change, preconditioner=preconditioner, **stopping)

    variables = {"change": lambda: change, "preconditioner": lambda: preconditioner}
    return Ln @ recorder.solve_posed(name, solved, solver, **variables, tolerance=design.tolerance).model["noise"]


def _same(a: Goal, b: Goal) -> bool:
    return all(value is vars(b)[field] for field, value in vars(a).items())


def _whitening(
    bank: FilterBank, d: NDArray, design: PatternDesign, name: str
) -> tuple[NonstationaryConvolution, NDArray]:
    sigma = bank.sigma if design.weighted and bank.sigma is not None else np.ones_like(d)
    return NonstationaryConvolution(bank, dtype=d.dtype, name=name), sigma.astype(d.dtype, copy=False)


def _on(d: NDArray, operator: Any) -> pylops.LinearOperator:
    if getattr(operator, "shape", None) != (d.size, d.size):
        raise InputError(f"a regulariser must be a square operator on the data's {d.size} samples, not {operator!r}")
    return pylops.LinearOperator(operator, dims=d.shape, dimsd=d.shape, forceflat=False)


def _stopping(problem: Problem, mask: NDArray, design: PatternDesign) -> dict[str, Any]:
    """Weighted residuals end near 1 a sample, but start anywhere above that, so stop relative to the end."""
    first = float(np.square(problem.target, dtype=float).sum())
    fraction = min(np.count_nonzero(mask) / first, 1) if design.weighted and first else 1e-2
    return {"tolerance": design.tolerance * fraction**0.5, "max_iterations": design.max_iterations}


METHODS = {"wiener": wiener, "subtraction": subtraction}
