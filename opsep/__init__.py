"""Remove multiples and ground roll from seismic data by inversion.

Names are imported on first use, so that the command line starts without loading numba or pylops.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.4.0"

if TYPE_CHECKING:
    from opsep.gathers import velocity_spectrum
    from opsep.methods import *  # noqa: F403

_PACKAGES = (
    "errors",
    "filters",
    "gathers",
    "geometry",
    "inversion",
    "io",
    "methods",
    "operators",
    "plot",
    "report",
    "survey",
    "synthetics",
    "testing",
)

__all__ = [  # noqa: F405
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
    "interpolate",
    "pattern_separate",
    "predict_multiples",
    "predictive_deconvolution",
    "probe",
    "radon_demultiple",
    "remove_ground_roll",
    "separate",
    "srme",
    "velocity_spectrum",
]


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return import_module(f"opsep.{name}")
    if name in __all__:
        return getattr(import_module("opsep.gathers" if name == "velocity_spectrum" else "opsep.methods"), name)
    raise AttributeError(f"module 'opsep' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_PACKAGES, "__version__"])
