"""Separation methods: arrays in, fitting goals stated, arrays out."""

from opsep.methods.crossline import Crossline, crossline_sum
from opsep.methods.radon import radon_demultiple
from opsep.methods.separation import Separation

__all__ = [
    "Crossline",
    "Separation",
    "crossline_sum",
    "radon_demultiple",
]
