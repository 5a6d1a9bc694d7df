"""How solves converged."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from opsep.errors import InputError
from opsep.plot.frame import canvas

if TYPE_CHECKING:
    from opsep.inversion import Report, TradeOff
    from opsep.methods import Separation


def convergence(solves: "Separation | Report | Mapping[str, Report]") -> Figure:
    """Draw each goal's residual norm against the iteration, with one panel a solve.

    Parameters
    ----------
    solves : Separation, Solution, or mapping of str to Report

    Returns
    -------
    Figure
    """
    found = getattr(solves, "solves", solves)
    reports: dict[str, Any] = dict(found) if isinstance(found, Mapping) else {"": found}
    if not reports or not all(hasattr(report, "history") for report in reports.values()):
        raise InputError("there is no solve to draw: give a Solution, or a Separation that has solves")
    columns = min(len(reports), 3)
    rows = -(-len(reports) // columns)
    figure = plt.figure(figsize=(4.2 * columns, 3.4 * rows), layout="constrained")
    for index, (name, report) in enumerate(reports.items(), 1):
        ax = figure.add_subplot(rows, columns, index)
        for goal, norms in report.history.items():
            # A goal that starts at zero, as regularisation does, has no place on a log scale until it moves.
            shown = np.where(np.asarray(norms) > 0, norms, np.nan)
            ax.plot(shown, label=goal, marker="." if len(norms) < 30 else "")
        if any(np.any(np.asarray(norms) > 0) for norms in report.history.values()):
            ax.set_yscale("log")
        outcome = f"{report.status} after {report.iterations}"
        ax.set_title(f"{name}: {outcome}" if name else outcome, fontsize="medium")
        ax.set(xlabel="Iteration", ylabel="Residual norm")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        ax.grid(alpha=0.3)
        if report.history:
            ax.legend()
    return figure


def l_curve(trade_off: "TradeOff", *, ax: Axes | None = None) -> Figure:
    """Draw the data's misfit against the other goal's residual for each weight tried, and mark the one chosen.

    Parameters
    ----------
    trade_off : TradeOff
        From `opsep.inversion.choose_weight`.
    ax : Axes, optional

    Returns
    -------
    Figure
    """
    figure, ax = canvas(ax, (5.5, 4.5))
    ax.loglog(trade_off.misfits, trade_off.sizes, ".-")
    for weight, *point in list(zip(trade_off.weights, trade_off.misfits, trade_off.sizes, strict=True))[::3]:
        ax.annotate(f"{weight:.2g}", (point[0], point[1]), xytext=(4, 4), textcoords="offset points", fontsize="small")
    ax.plot(trade_off.misfit, trade_off.size, "o", label=f"weight {trade_off.weight:.3g} on {trade_off.goal}")
    ax.set(xlabel="Misfit of the data", ylabel="Residual of the other goals")
    ax.legend()
    return figure
