"""The part of a gather that a check points to."""

from typing import NamedTuple


class Region(NamedTuple):
    """A box of traces and times. Everything counts from 0, as on the axes of `opsep.plot`.

    Attributes
    ----------
    traces, samples : (int, int)
        The first and the last.
    times : (float, float), optional
        Those of the `samples` in seconds, if the sample interval is known.
    shot : int, optional
        Of a (shot, trace, time) array.
    """

    traces: tuple[int, int]
    samples: tuple[int, int]
    times: tuple[float, float] | None = None
    shot: int | None = None

    def __str__(self) -> str:
        shot = "" if self.shot is None else f"shot {self.shot}, "
        when = "{:.4g} to {:.4g} s".format(*self.times) if self.times else "samples {} to {}".format(*self.samples)
        return f"{shot}traces {self.traces[0]} to {self.traces[1]}, {when}"
