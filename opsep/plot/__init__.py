"""Pictures of gathers, separations, spectra, solves and pieces. Each function returns its figure."""

from opsep.plot.gathers import gather, separation, similarity, wiggles
from opsep.plot.pieces import piece
from opsep.plot.solves import convergence
from opsep.plot.spectra import filter_spectrum, spectrum

__all__ = ["convergence", "filter_spectrum", "gather", "piece", "separation", "similarity", "spectrum", "wiggles"]
