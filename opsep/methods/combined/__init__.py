"""`separate`: a fit of the noise model's wavelet, gain and time shift, combined with a Wiener filter for the rest."""

from opsep.methods.combined.separation import find_noise, separate

__all__ = ["find_noise", "separate"]
