"""Separation methods: arrays in, fitting goals stated, arrays out."""

from opsep.methods.adaptive import MatchDesign, adaptive_subtract
from opsep.methods.combined import separate
from opsep.methods.crossline import Crossline, crossline_sum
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
    "Crossline",
    "MatchDesign",
    "PEFDesign",
    "PatternDesign",
    "Prediction",
    "Separation",
    "adaptive_subtract",
    "crossline_sum",
    "estimate_pef",
    "local_similarity",
    "pattern_separate",
    "predict_multiples",
    "radon_demultiple",
    "separate",
    "srme",
    "stabilise",
]
