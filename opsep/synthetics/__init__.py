"""Problems with known answers, for the demo, tests and notebooks."""

from opsep.synthetics.cables import areal_shot, cable_survey, towed_survey
from opsep.synthetics.case import Case, snr
from opsep.synthetics.crossline import crossline_gathers
from opsep.synthetics.gathers import angle_gather, land_shot, two_events
from opsep.synthetics.layered import layered_gather
from opsep.synthetics.marine import distort, marine_line
from opsep.synthetics.modal import modal_shot
from opsep.synthetics.point_source import marine_shot
from opsep.synthetics.raw import raw_line
from opsep.synthetics.salt import SaltLine, salt_line

__all__ = [
    "Case",
    "SaltLine",
    "angle_gather",
    "areal_shot",
    "cable_survey",
    "crossline_gathers",
    "distort",
    "land_shot",
    "layered_gather",
    "marine_line",
    "marine_shot",
    "modal_shot",
    "raw_line",
    "salt_line",
    "snr",
    "towed_survey",
    "two_events",
]
