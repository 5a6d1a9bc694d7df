"""What every separation method returns."""

from dataclasses import KW_ONLY, dataclass, field
from html import escape
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opsep.inversion.problems.tables import as_html
from opsep.inversion.solvers.solution import Report
from opsep.methods.checks import Check, Verdict, worst
from opsep.methods.pieces import Pieces, keys_named

_SHOWN = 12


class Solves(dict[str, Report]):
    """Reports under the same keys as the pieces. A plain name gives the first solve of that name."""

    def __missing__(self, name: str) -> Report:
        if not (keys := keys_named(name, self)):
            raise KeyError(name)
        return self[keys[0]]

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or bool(keys_named(str(name), self))

    def get(self, name: str, default: Any = None) -> Any:
        """The report of this name, or else `default`."""
        return self[name] if name in self else default  # noqa: SIM401


@dataclass(frozen=True, eq=False, repr=False)
class Separation:
    """Data split into signal and noise.

    Attributes
    ----------
    signal, noise : ndarray
        Of the data's shape and precision. They add up to the data.
    solves : dict of str to Report
        How each solve went and which solver ran it, in order. The keys are as for `pieces`.
    found : dict of str to float
        What the method measured in the data and acted on. Each name ends in its unit, if it has one.
    pieces : Pieces
        With ``keep=True``, what it estimated and each `Problem` that it solved.
    checks : tuple of Check
        The tests of whether the result is plausible, each with its figure.
    """

    signal: NDArray
    noise: NDArray
    solves: dict[str, Report] = field(default_factory=dict)
    _: KW_ONLY
    found: dict[str, float] = field(default_factory=dict)
    pieces: Pieces = field(default_factory=Pieces)
    checks: tuple[Check, ...] = ()

    @property
    def verdict(self) -> Verdict:
        """The worst of the `checks`: "ok", "warning" or "failed"."""
        return worst(check.verdict for check in self.checks)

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
        rows = [("solve", "solver", "status", "iterations", "residual of each goal, first → last")]
        for name, report in list(self.solves.items())[:_SHOWN]:
            change = ", ".join(f"{goal} {norms[0]:.3g} → {norms[-1]:.3g}" for goal, norms in report.history.items())
            rows.append((name, report.solver, report.status, str(report.iterations), change))
        if len(self.solves) > _SHOWN:
            rows.append((f"and {len(self.solves) - _SHOWN} more", "", "", "", ""))
        found = "".join(f"<br>{escape(name)}: {value:.3g}" for name, value in self.found.items())
        return f"<p>{escape(repr(self)[1:-1])}{found}</p>{as_html(rows)}"
