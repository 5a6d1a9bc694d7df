"""Signal and noise told apart by their dips and spectra, as prediction-error filters describe them."""

from opsep.methods.patterns.calibration import calibrate
from opsep.methods.patterns.formulations import (
    constrained_subtraction_goals,
    interpolation_goals,
    pef_goals,
    subtraction_goals,
    wiener_goals,
)
from opsep.methods.patterns.interpolation import interpolate
from opsep.methods.patterns.pef import PEFDesign, estimate_pef
from opsep.methods.patterns.separation import by_pattern, pattern_separate
from opsep.methods.patterns.solving import METHODS, PatternDesign
from opsep.methods.patterns.spectra import by_local_spectra
from opsep.methods.patterns.spitz import Patterns, spitz_pef
from opsep.methods.patterns.stability import stabilise

__all__ = [
    "METHODS",
    "PEFDesign",
    "PatternDesign",
    "Patterns",
    "by_local_spectra",
    "by_pattern",
    "calibrate",
    "constrained_subtraction_goals",
    "estimate_pef",
    "interpolate",
    "interpolation_goals",
    "pattern_separate",
    "pef_goals",
    "spitz_pef",
    "stabilise",
    "subtraction_goals",
    "wiener_goals",
]
