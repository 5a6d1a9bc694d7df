"""Ground roll: its band, its first estimate from local spectra, and its removal by patterns."""

from opsep.methods.ground_roll.removal import Cone, remove_ground_roll

__all__ = ["Cone", "remove_ground_roll"]
