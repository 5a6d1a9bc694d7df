"""The checks of two files that come without the record of a run, so that nothing is known of the method."""

from contextlib import suppress

from numpy.typing import NDArray

from opsep.errors import GeometryError
from opsep.io import Headers
from opsep.methods.checks import Check, check_output


def check_gather(
    data: NDArray, signal: NDArray, *, dt: float | None, t0: float, offsets: NDArray | None
) -> list[Check]:
    """Every check that needs no more than a gather, (trace, time), before and after. Such checks are listed here.

    Samples are as the files have them, so they may not be finite. `dt` and `offsets` are None if the file has none.
    """
    return [*check_output(data, signal)]


def check_traces(data: NDArray, signal: NDArray, headers: Headers, timed: bool) -> list[Check]:
    """`check_gather`, with the sampling and the offsets from the `headers`. A file that is `timed` has an interval."""
    offsets = None
    with suppress(GeometryError):
        offsets = headers.offsets
    dt = float(headers.intervals[0]) if timed else None
    return check_gather(data, signal, dt=dt, t0=float(headers.delays[0]), offsets=offsets)
