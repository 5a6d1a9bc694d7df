"""What every method does around its goals: checks, the band and period, working sampling, and windows."""

from opsep.gathers.band import Band, measure_band
from opsep.gathers.inputs import live_samples
from opsep.gathers.sampling import Sampling, measure_sampling
from opsep.gathers.working import WorkingForm

__all__ = ["Band", "Sampling", "WorkingForm", "live_samples", "measure_band", "measure_sampling"]
