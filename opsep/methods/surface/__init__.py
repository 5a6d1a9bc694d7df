"""Surface multiples predicted from the data: geometry, the wavefield, the sum over the surface, and SRME."""

from opsep.methods.surface.crossline import Crossline, crossline_sum
from opsep.methods.surface.elimination import predict_multiples, srme
from opsep.methods.surface.prediction import Prediction
from opsep.methods.surface.stations import BLOCK, Stations, locate

__all__ = ["BLOCK", "Crossline", "Prediction", "Stations", "crossline_sum", "locate", "predict_multiples", "srme"]
