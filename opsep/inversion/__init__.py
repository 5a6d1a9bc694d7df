"""Fitting goals, and the generic solvers that meet them."""

from opsep.inversion.preconditioners.helical_factor import helical_preconditioner
from opsep.inversion.preconditioners.patch_blocks import patch_preconditioner
from opsep.inversion.preconditioners.stacking import stacking_preconditioner
from opsep.inversion.problems.flat import FlatProblem
from opsep.inversion.problems.goal import Goal
from opsep.inversion.problems.nonlinear import Nonlinear
from opsep.inversion.problems.problem import Problem
from opsep.inversion.solvers.admm import admm
from opsep.inversion.solvers.choice import solve
from opsep.inversion.solvers.conjugate_gradients import cg
from opsep.inversion.solvers.direct import solve_directly
from opsep.inversion.solvers.fista import fista
from opsep.inversion.solvers.gauss_newton import gauss_newton
from opsep.inversion.solvers.irls import irls
from opsep.inversion.solvers.minimum_norm import minimum_norm
from opsep.inversion.solvers.patches import solve_patches
from opsep.inversion.solvers.posterior import sample_posterior
from opsep.inversion.solvers.resolution import Resolution
from opsep.inversion.solvers.solution import Report, Solution, Status
from opsep.inversion.weights.evidence import FieldPrior, estimate_field_prior, estimate_prior_sizes
from opsep.inversion.weights.penalties import L1, Cauchy, Huber, Hybrid, Penalty
from opsep.inversion.weights.proximal import Denoiser
from opsep.inversion.weights.shared_cauchy import SharedCauchy
from opsep.inversion.weights.trade_off import TradeOff, choose_weight
from opsep.moved import register_former_paths

__all__ = [
    "L1",
    "Cauchy",
    "Denoiser",
    "FieldPrior",
    "FlatProblem",
    "Goal",
    "Huber",
    "Hybrid",
    "Nonlinear",
    "Penalty",
    "Problem",
    "Report",
    "Resolution",
    "SharedCauchy",
    "Solution",
    "Status",
    "TradeOff",
    "admm",
    "cg",
    "choose_weight",
    "estimate_field_prior",
    "estimate_prior_sizes",
    "fista",
    "gauss_newton",
    "helical_preconditioner",
    "irls",
    "minimum_norm",
    "patch_preconditioner",
    "sample_posterior",
    "solve",
    "solve_directly",
    "solve_patches",
    "stacking_preconditioner",
]

register_former_paths(__name__)
