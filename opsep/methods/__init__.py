"""Separation methods: arrays in, fitting goals stated, arrays out."""

from opsep.methods.checks import Check, check_output
from opsep.methods.combined import separate
from opsep.methods.ground_roll import (
    Cone,
    SurfaceWaves,
    measure_surface_waves,
    predict_surface_waves,
    remove_ground_roll,
    too_steep_for_reflections,
)
from opsep.methods.matching import (
    MatchDesign,
    MatchingFilters,
    adaptive_subtract,
    estimate_matching_filters,
    matching_goals,
    predictive_deconvolution,
)
from opsep.methods.moveout import (
    AVASeparation,
    ava_demultiple,
    ava_goals,
    fit_ava,
    preconditioned_ava_goals,
    radon_demultiple,
    radon_goals,
)
from opsep.methods.patterns import (
    PatternDesign,
    PEFDesign,
    calibrate,
    constrained_subtraction_goals,
    estimate_pef,
    interpolate,
    interpolation_goals,
    pattern_separate,
    pef_goals,
    spitz_pef,
    stabilise,
    subtraction_goals,
    wiener_goals,
)
from opsep.methods.pieces import Piece, Pieces
from opsep.methods.probing import Probe, probe
from opsep.methods.separation import Separation
from opsep.methods.similarity import local_similarity
from opsep.methods.surface import (
    Crossline,
    Prediction,
    crossline_goals,
    crossline_sum,
    predict_multiples,
    predict_water_layer,
    srme,
)
from opsep.moved import register_former_paths

__all__ = [
    "AVASeparation",
    "Check",
    "Cone",
    "Crossline",
    "MatchDesign",
    "MatchingFilters",
    "PEFDesign",
    "PatternDesign",
    "Piece",
    "Pieces",
    "Prediction",
    "Probe",
    "Separation",
    "SurfaceWaves",
    "adaptive_subtract",
    "ava_demultiple",
    "ava_goals",
    "calibrate",
    "check_output",
    "constrained_subtraction_goals",
    "crossline_goals",
    "crossline_sum",
    "estimate_matching_filters",
    "estimate_pef",
    "fit_ava",
    "interpolate",
    "interpolation_goals",
    "local_similarity",
    "matching_goals",
    "measure_surface_waves",
    "pattern_separate",
    "pef_goals",
    "preconditioned_ava_goals",
    "predict_multiples",
    "predict_surface_waves",
    "predict_water_layer",
    "predictive_deconvolution",
    "probe",
    "radon_demultiple",
    "radon_goals",
    "remove_ground_roll",
    "separate",
    "spitz_pef",
    "srme",
    "stabilise",
    "subtraction_goals",
    "too_steep_for_reflections",
    "wiener_goals",
]

register_former_paths(__name__)
