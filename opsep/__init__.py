"""Remove multiples and ground roll from seismic data by inversion.

Names are imported on first use, so that the command line starts without loading numba or pylops.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.4.0"

if TYPE_CHECKING:
    from opsep.gathers import velocity_spectrum
    from opsep.inversion import Goal, Problem, solve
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

_HOMES = {"Goal": "inversion", "Problem": "inversion", "solve": "inversion", "velocity_spectrum": "gathers"}

__all__ = [  # noqa: F405
    "Cone",
    "Crossline",
    "Goal",
    "MatchDesign",
    "PEFDesign",
    "PatternDesign",
    "Prediction",
    "Problem",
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
    "solve",
    "srme",
    "velocity_spectrum",
]


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return import_module(f"opsep.{name}")
    if name in __all__:
        return getattr(import_module(f"opsep.{_HOMES.get(name, 'methods')}"), name)
    raise AttributeError(f"module 'opsep' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_PACKAGES, "__version__"])
