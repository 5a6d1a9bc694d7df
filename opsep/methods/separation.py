"""What every separation method returns."""

from dataclasses import dataclass, field
from html import escape

import numpy as np
from numpy.typing import NDArray

from opsep.inversion.solution import Report

_SHOWN = 12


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

    def _repr_html_(self) -> str:
        rows = [("solve", "status", "iterations", "residual of each goal, first → last")]
        for name, report in list(self.solves.items())[:_SHOWN]:
            change = ", ".join(f"{goal} {norms[0]:.3g} → {norms[-1]:.3g}" for goal, norms in report.history.items())
            rows.append((name, report.status, str(report.iterations), change))
        if len(self.solves) > _SHOWN:
            rows.append((f"and {len(self.solves) - _SHOWN} more", "", "", ""))
        cells = ["".join(f"<td>{escape(cell)}</td>" for cell in row) for row in rows]
        table = "".join(f"<tr>{row}</tr>" for row in [cells[0].replace("td>", "th>"), *cells[1:]])
        return f"<p>{escape(repr(self)[1:-1])}</p><table>{table}</table>"
