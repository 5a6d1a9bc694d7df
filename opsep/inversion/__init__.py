"""Fitting goals, and the generic solvers that meet them."""

from opsep.inversion.conjugate_gradients import cg
from opsep.inversion.direct import solve_directly
from opsep.inversion.evidence import FieldPrior, estimate_field_prior, estimate_prior_sizes
from opsep.inversion.flat import FlatProblem
from opsep.inversion.goal import Goal
from opsep.inversion.helical_factor import helical_preconditioner
from opsep.inversion.minimum_norm import minimum_norm
from opsep.inversion.patch_blocks import patch_preconditioner, solve_patches
from opsep.inversion.penalties import L1, Cauchy, Huber, Hybrid, Penalty
from opsep.inversion.problem import Problem
from opsep.inversion.resolution import Resolution
from opsep.inversion.reweighting import irls
from opsep.inversion.shared_cauchy import SharedCauchy
from opsep.inversion.solution import Report, Solution, Status
from opsep.inversion.trade_off import TradeOff, choose_weight

__all__ = [
    "L1",
    "Cauchy",
    "FieldPrior",
    "FlatProblem",
    "Goal",
    "Huber",
    "Hybrid",
    "Penalty",
    "Problem",
    "Report",
    "Resolution",
    "SharedCauchy",
    "Solution",
    "Status",
    "TradeOff",
    "cg",
    "choose_weight",
    "estimate_field_prior",
    "estimate_prior_sizes",
    "helical_preconditioner",
    "irls",
    "minimum_norm",
    "patch_preconditioner",
    "solve_directly",
    "solve_patches",
]
