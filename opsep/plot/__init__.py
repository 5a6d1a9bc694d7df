"""Pictures of gathers, separations, spectra and solves. Each function returns its matplotlib figure."""

from opsep.plot.gathers import gather, separation, similarity, wiggles
from opsep.plot.solves import convergence
from opsep.plot.spectra import filter_spectrum, spectrum

__all__ = ["convergence", "filter_spectrum", "gather", "separation", "similarity", "spectrum", "wiggles"]
