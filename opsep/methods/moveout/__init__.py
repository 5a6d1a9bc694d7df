"""Multiples told from primaries by their moveout, or by their amplitude against angle."""

from opsep.methods.moveout.ava import AVASeparation, ava_demultiple, fit_ava
from opsep.methods.moveout.formulations import ava_goals, preconditioned_ava_goals, radon_goals
from opsep.methods.moveout.radon import radon_demultiple

__all__ = [
    "AVASeparation",
    "ava_demultiple",
    "ava_goals",
    "fit_ava",
    "preconditioned_ava_goals",
    "radon_demultiple",
    "radon_goals",
]
