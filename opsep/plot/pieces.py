"""The pieces that a method kept: traces, fields, filters and problems."""

from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from opsep.filters import FilterBank
from opsep.plot.frame import Frame, canvas, clip_level, one_gather
from opsep.plot.spectra import filter_spectrum

if TYPE_CHECKING:
    from opsep.methods import Piece, Separation

_MOST_FILTERS = 60  # that are drawn over one another


def piece(result: "Separation", name: str, *, dt: float | None = None, t0: float = 0.0) -> Figure:
    """Draw one of ``result.pieces``, on the data's time axis. Of several shots, the middle one is drawn.

    Traces are drawn as a gather, and other arrays in colour. A filter bank shows the size of its prediction error
    and the spectrum of its middle filter; matching filters show their coefficients; a problem shows its table.

    Parameters
    ----------
    result : Separation
        From a method called with ``keep=True``.
    name : str
    dt, t0 : float, optional
        Of the data, as for `gather`.

    Returns
    -------
    Figure
    """
    from opsep.methods import MatchingFilters  # here, so that drawing a file does not load the methods

    found = result.pieces.about(name)
    value, step = found.value, None if dt is None else dt * found.step
    if isinstance(value, np.ndarray):
        figure = _array(found, dt if found.is_traces else step, t0)
    elif isinstance(value, FilterBank):
        figure, (left, right) = plt.subplots(1, 2, figsize=(11, 5), layout="constrained")
        if value.sigma is not None:
            _field(left, found.unit * one_gather(value.sigma), Frame(step, t0, None), "Size of the prediction error")
        middle = value.at(*(n // 2 for n in value.patches.dims))
        filter_spectrum(middle, dt=step, inverse=True, title="Inverse spectrum of the middle filter", ax=right)
    elif isinstance(value, MatchingFilters):
        figure, ax = canvas(None, (6, 4))
        filters = value.coefficients.reshape(-1, len(value.lags))
        along_time = not value.lags[:, :-1].any()
        x = value.lags[:, -1] * (step or found.step) if along_time else np.arange(len(value.lags))
        ax.plot(x, filters[:: -(-len(filters) // _MOST_FILTERS)].T, marker=".", linewidth=0.7)
        ax.set(xlabel=f"Lag ({'s' if dt else 'samples'})" if along_time else "Coefficient", ylabel="Value")
    else:
        lines = repr(value).splitlines()
        figure = plt.figure(figsize=(0.085 * max(map(len, lines)) + 0.5, 0.25 * len(lines) + 0.9))
        figure.text(0.02, 0.1, "\n".join(lines), family="monospace")
    figure.suptitle(name)
    return figure


def _array(found: "Piece", dt: float | None, t0: float) -> Figure:
    figure, ax = canvas(None, (6.2, 6))
    label, rows = found.rows or ("", None)
    frame = Frame(dt, t0, rows, across=label)
    if found.is_traces:
        traces = one_gather(found.restored())
        frame.image(ax, traces, clip_level(traces, None))
    else:
        _field(ax, one_gather(found.value), frame, found.meaning)
    return figure


def _field(ax: Axes, values: NDArray, frame: Frame, label: str) -> None:
    image = ax.imshow(values.T, aspect="auto", extent=frame.extent(values.shape))
    frame.label(ax, len(values))
    ax.figure.colorbar(image, ax=ax, label=label)
