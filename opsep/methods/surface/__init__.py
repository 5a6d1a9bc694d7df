"""Surface multiples predicted from the data. A trace passes once through four steps, which `elimination` joins.

::

    measure        runs, raw, balance, direct_wave, direction, water
    interpolate    grid, missing_shots, near_offsets
    convolve       prediction, wavefield, spreads, towed, crossline
    match          source, subtraction

The goals of them all are in `formulations`.
"""

from opsep.geometry import Stations, lines_of, locate
from opsep.geometry.stations import BLOCK
from opsep.methods.surface.crossline import Crossline, crossline_sum
from opsep.methods.surface.direction import is_mirrored
from opsep.methods.surface.elimination import eliminate, predict_in_survey, predict_multiples, srme
from opsep.methods.surface.formulations import (
    crossline_goals,
    direct_wave_goals,
    missing_shot_goals,
    near_offset_goals,
    polarity_goals,
    surface_consistent_goals,
    trend_goals,
)
from opsep.methods.surface.prediction import SurfaceModels, fill_wavefield, predict_models
from opsep.methods.surface.raw import RawShots
from opsep.methods.surface.runs import as_survey, measure_shots
from opsep.methods.surface.settings import Prediction
from opsep.methods.surface.subtraction import NOT_PREDICTED, SUBTRACTIONS, subtract_models
from opsep.methods.surface.towed import bounce_memory
from opsep.methods.surface.water import WATER_VELOCITY, predict_water_layer
from opsep.methods.surface.wavefield import Wavefield

__all__ = [
    "BLOCK",
    "NOT_PREDICTED",
    "SUBTRACTIONS",
    "WATER_VELOCITY",
    "Crossline",
    "Prediction",
    "RawShots",
    "Stations",
    "SurfaceModels",
    "Wavefield",
    "as_survey",
    "bounce_memory",
    "crossline_goals",
    "crossline_sum",
    "direct_wave_goals",
    "eliminate",
    "fill_wavefield",
    "is_mirrored",
    "lines_of",
    "locate",
    "measure_shots",
    "missing_shot_goals",
    "near_offset_goals",
    "polarity_goals",
    "predict_in_survey",
    "predict_models",
    "predict_multiples",
    "predict_water_layer",
    "srme",
    "subtract_models",
    "surface_consistent_goals",
    "trend_goals",
]
