"""Pictures of gathers, separations, spectra, solves and pieces. Each function returns its figure."""

from opsep.plot.gathers import gather, probe, separation, similarity, wiggles
from opsep.plot.pieces import piece
from opsep.plot.solves import convergence, l_curve
from opsep.plot.spectra import filter_spectrum, spectrum

__all__ = [
    "convergence",
    "filter_spectrum",
    "gather",
    "l_curve",
    "piece",
    "probe",
    "separation",
    "similarity",
    "spectrum",
    "wiggles",
]
