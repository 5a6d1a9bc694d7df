"""`separate`: a fit of the noise model's wavelet, gain and time shift, combined with a Wiener filter for the rest."""

from opsep.methods.combined.separation import separate

__all__ = ["separate"]
