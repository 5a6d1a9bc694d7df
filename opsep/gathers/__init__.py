"""What every method does around its goals: checks, editing, the band, sampling, windows and velocity spectra."""

from opsep.gathers.band import Band, measure_band
from opsep.gathers.editing import EditedTraces, edit_traces
from opsep.gathers.inputs import live_samples
from opsep.gathers.sampling import Sampling, measure_sampling
from opsep.gathers.semblance import VelocitySpectrum, velocity_spectrum
from opsep.gathers.working import WorkingForm

__all__ = [
    "Band",
    "EditedTraces",
    "Sampling",
    "VelocitySpectrum",
    "WorkingForm",
    "edit_traces",
    "live_samples",
    "measure_band",
    "measure_sampling",
    "velocity_spectrum",
]
