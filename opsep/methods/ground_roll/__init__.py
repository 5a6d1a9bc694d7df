"""Ground roll: its speeds and band, the models that follow from them, and its removal by patterns."""

from opsep.methods.ground_roll.cone import Cone
from opsep.methods.ground_roll.models import predict_surface_waves, too_steep_for_reflections
from opsep.methods.ground_roll.removal import remove_ground_roll
from opsep.methods.ground_roll.speeds import SurfaceWaves, measure_surface_waves

__all__ = [
    "Cone",
    "SurfaceWaves",
    "measure_surface_waves",
    "predict_surface_waves",
    "remove_ground_roll",
    "too_steep_for_reflections",
]
