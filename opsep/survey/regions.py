"""The checks for regions, in the terms of a file's gathers."""

import numpy as np
from numpy.typing import NDArray

from opsep.errors.verdict import Check
from opsep.io import TraceFile


def check_regions_of(file: TraceFile, gather: NDArray, rows: NDArray, data: NDArray, signal: NDArray) -> list[Check]:
    """`check_regions` of some `rows` of a file, with times in seconds and traces counted among the `gather`'s rows."""
    from opsep.methods.checks import check_regions  # slow to import, and needless for a correction

    first = file.headers(rows[:1])
    dt = float(first.intervals[0]) if file.dt and first.intervals[0] > 0 else None
    checks = check_regions(data, signal, dt=dt, t0=float(first.delays[0]))
    for i, check in enumerate(checks):
        if region := check.region:
            start, end = (int(np.argmax(gather == rows[trace])) for trace in region.traces)
            checks[i] = check.at(region._replace(traces=(start, end)))
    return checks
