"""Surface multiples predicted from the data: geometry, the wavefield, the sum over the surface, and SRME."""

from opsep.methods.surface.crossline import Crossline, crossline_sum
from opsep.methods.surface.elimination import predict_multiples, srme, surface_noise
from opsep.methods.surface.formulations import crossline_goals
from opsep.methods.surface.lines import lines_of
from opsep.methods.surface.settings import Prediction
from opsep.methods.surface.stations import BLOCK, Stations, locate
from opsep.methods.surface.subtraction import SUBTRACTIONS
from opsep.methods.surface.water import predict_water_layer

__all__ = [
    "BLOCK",
    "SUBTRACTIONS",
    "Crossline",
    "Prediction",
    "Stations",
    "crossline_goals",
    "crossline_sum",
    "lines_of",
    "locate",
    "predict_multiples",
    "predict_water_layer",
    "srme",
    "surface_noise",
]
