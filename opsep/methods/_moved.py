"""The names under which 0.1.0 had the methods' modules. Imports and pickles that use them keep working."""

import sys

_MOVED = {
    "adaptive": "matching.adaptive",
    "ava": "moveout.ava",
    "crossline": "surface.crossline",
    "ground_roll": "patterns.ground_roll",
    "pattern": "patterns.separation",
    "pattern_goals": "patterns.goals",
    "pef": "patterns.pef",
    "prediction": "surface.prediction",
    "radon": "moveout.radon",
    "srme": "surface.elimination",
    "stability": "patterns.stability",
}


def register(package: str) -> None:
    """Give each module its old name too. The attribute ``srme`` stays the function."""
    for old, new in _MOVED.items():
        module = sys.modules[f"{package}.{old}"] = sys.modules[f"{package}.{new}"]
        vars(sys.modules[package]).setdefault(old, module)
