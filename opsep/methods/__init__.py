"""Separation methods: arrays in, fitting goals stated, arrays out."""

from opsep.methods.adaptive import MatchDesign, adaptive_subtract
from opsep.methods.ava import AVASeparation, ava_demultiple, fit_ava
from opsep.methods.combined import separate
from opsep.methods.crossline import Crossline, crossline_sum
from opsep.methods.ground_roll import Cone, remove_ground_roll
from opsep.methods.pattern import pattern_separate
from opsep.methods.pattern_goals import PatternDesign
from opsep.methods.pef import PEFDesign, estimate_pef
from opsep.methods.prediction import Prediction
from opsep.methods.radon import radon_demultiple
from opsep.methods.separation import Separation
from opsep.methods.similarity import local_similarity
from opsep.methods.srme import predict_multiples, srme
from opsep.methods.stability import stabilise

__all__ = [
    "AVASeparation",
    "Cone",
    "Crossline",
    "MatchDesign",
    "PEFDesign",
    "PatternDesign",
    "Prediction",
    "Separation",
    "adaptive_subtract",
    "ava_demultiple",
    "crossline_sum",
    "estimate_pef",
    "fit_ava",
    "local_similarity",
    "pattern_separate",
    "predict_multiples",
    "radon_demultiple",
    "remove_ground_roll",
    "separate",
    "srme",
    "stabilise",
]
