"""What a function is given: the samples and headers of one or more gathers."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from opsep.errors import InputError
from opsep.io import Headers


@dataclass(frozen=True, eq=False, kw_only=True)
class Batch:
    """One gather, a macrogather, or some gathers and their halo.

    Attributes
    ----------
    data : ndarray
        (trace, time); for `Macrogathers`, (gather, trace, time), with zero traces to fill short gathers.
    models : dict of str to ndarray
        The same traces of each model file.
    headers : Headers
        One for each trace of ``data[recorded]``.
    recorded : ndarray
        Of shape ``data.shape[:-1]``: False where a trace is only filling.
    gather : ndarray
        For each header, the number of its gather, counting from 0 along the line.
    core : slice
        The function answers for ``data[core]``. That is all of it, except with a `Halo`.
    start : float, optional
        The time of the first sample, if traces with different delays were padded to one time axis.
    """

    data: NDArray = field(repr=False)
    models: dict[str, NDArray] = field(repr=False)
    headers: Headers
    recorded: NDArray = field(repr=False)
    gather: NDArray = field(repr=False)
    core: slice
    start: float | None = None

    @property
    def dt(self) -> float:
        """The sample interval in seconds. Asking for it is an error if the file has none."""
        layout = self.headers._layout
        if layout.dt is None:
            raise InputError(f"{layout.data_path.name} gives no sample interval: pass --dt SECONDS")
        if np.ptp(intervals := self.headers.intervals[self.headers.is_seismic | ~self.headers.is_seismic.any()]):
            raise InputError("these traces have different sample intervals: pass split='kinds' to take them apart")
        return float(intervals[0])

    @property
    def t0(self) -> float:
        """The time of the first trace's first sample, in seconds."""
        return float(self.headers.delays[0]) if self.start is None else self.start


def line_up(headers: Headers, sizes: list[int]) -> NDArray:
    """Where the traces of adjacent gathers go in a (gather, trace) grid, as a mask.

    Gathers of unequal size are lined up by channel or by offset, so that a missing trace leaves a gap
    rather than shifting its neighbours. If neither word gives a compact grid, they are filled at the end.
    """
    gather = np.repeat(np.arange(len(sizes)), sizes)
    within = gather[1:] == gather[:-1]
    grids = []
    for word in ("offset", "tracf") if min(sizes) < max(sizes) else ():
        places, slots = np.unique(headers[word], return_inverse=True)
        steps = np.diff(slots)[within]
        if len(places) <= 1.25 * max(sizes) and ((steps > 0).all() or (steps < 0).all()):
            grid = np.zeros((len(sizes), len(places)), bool)
            grid[gather, slots if steps[0] > 0 else len(places) - 1 - slots] = True
            grids.append(grid)
    return min(grids, key=np.size) if grids else np.arange(max(sizes)) < np.array(sizes)[:, None]
