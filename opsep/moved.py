"""Where the modules of earlier releases are now. Imports and pickles that use the former paths keep working."""

import sys
from importlib import import_module

_MOVED = {
    "opsep.inversion": {
        "conjugate_gradients": "solvers.conjugate_gradients",
        "direct": "solvers.direct",
        "evidence": "weights.evidence",
        "flat": "problems.flat",
        "goal": "problems.goal",
        "helical_factor": "preconditioners.helical_factor",
        "minimum_norm": "solvers.minimum_norm",
        "patch_blocks": "solvers.patches",
        "penalties": "weights.penalties",
        "problem": "problems.problem",
        "resolution": "solvers.resolution",
        "reweighting": "solvers.irls",
        "shared_cauchy": "weights.shared_cauchy",
        "solution": "solvers.solution",
        "trade_off": "weights.trade_off",
    },
    "opsep.methods": {
        "adaptive": "matching.adaptive",
        "ava": "moveout.ava",
        "crossline": "surface.crossline",
        "pattern": "patterns.separation",
        "pattern_goals": "patterns.solving",
        "patterns.goals": "patterns.solving",
        "patterns.ground_roll": "ground_roll.removal",
        "pef": "patterns.pef",
        "prediction": "surface.settings",
        "radon": "moveout.radon",
        "srme": "surface.elimination",
        "stability": "patterns.stability",
    },
}


def register_former_paths(package: str) -> None:
    """Give each moved module of `package` its former name too. A function of that name, such as `srme`, stays."""
    for old, new in _MOVED[package].items():
        module = sys.modules[f"{package}.{old}"] = import_module(f"{package}.{new}")
        parent, _, name = f"{package}.{old}".rpartition(".")
        vars(sys.modules[parent]).setdefault(name, module)
