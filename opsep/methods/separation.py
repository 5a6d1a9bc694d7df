"""What every separation method returns."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from opsep.inversion.solution import Report


@dataclass(frozen=True, eq=False, repr=False)
class Separation:
    """Data split into signal and noise.

    Attributes
    ----------
    signal, noise : ndarray
        Of the data's shape and precision. They add up to the data.
    solves : dict of str to Report
        How each solve went, in the order they ran.
    """

    signal: NDArray
    noise: NDArray
    solves: dict[str, Report] = field(default_factory=dict)

    @property
    def removed(self) -> float:
        """The energy of the noise, as a fraction of the data's."""
        noise = self.noise.astype(float)
        energy = np.square(self.signal + noise).sum()
        return float(np.square(noise).sum() / energy) if energy else 0.0

    def __repr__(self) -> str:
        shape = f"shape {self.signal.shape}, {self.signal.dtype}"
        return f"<{type(self).__name__}: {shape}, noise is {self.removed:.1%} of the data's energy>"
