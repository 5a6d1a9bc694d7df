"""Pictures of gathers, separations, spectra, velocities, solves and pieces. Each function returns its figure."""

from opsep.plot.gathers import gather, probe, separation, similarity, wiggles
from opsep.plot.pieces import piece
from opsep.plot.solves import convergence, l_curve
from opsep.plot.spectra import filter_spectrum, spectrum
from opsep.plot.velocities import semblance

__all__ = [
    "convergence",
    "filter_spectrum",
    "gather",
    "l_curve",
    "piece",
    "probe",
    "semblance",
    "separation",
    "similarity",
    "spectrum",
    "wiggles",
]
