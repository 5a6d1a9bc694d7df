"""Matching filters, clipping and alignment: noise models that are shaped to the data, sample for sample."""

from opsep.methods.matching.adaptive import adaptive_subtract
from opsep.methods.matching.alignment import Aligner, Analytic, is_filtered_copy, ratio
from opsep.methods.matching.deconvolution import predictive_deconvolution
from opsep.methods.matching.design import MatchDesign, as_designed, estimate_matching_filters
from opsep.methods.matching.filters import MatchingFilters, match, wavelet_lags
from opsep.methods.matching.formulations import matching_goals
from opsep.methods.matching.misfit import Norm, as_norm

__all__ = [
    "Aligner",
    "Analytic",
    "MatchDesign",
    "MatchingFilters",
    "Norm",
    "adaptive_subtract",
    "as_designed",
    "as_norm",
    "estimate_matching_filters",
    "is_filtered_copy",
    "match",
    "matching_goals",
    "predictive_deconvolution",
    "ratio",
    "wavelet_lags",
]
