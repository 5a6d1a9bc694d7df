"""Stack the gathers of a file into a section."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from opsep.errors import FileError, GeometryError, InputError
from opsep.errors.arguments import positive
from opsep.io import Headers, TraceFile
from opsep.io.conversion import has_line_numbers
from opsep.io.create import named_format, new_layout, new_output, time_axes
from opsep.io.file import PathLike
from opsep.io.file_header import STACKED, Ensembles
from opsep.io.geometry import positions
from opsep.io.headers import DEAD
from opsep.io.layout import Layout
from opsep.io.new_headers import new_headers
from opsep.io.output import beside
from opsep.resources.temporary import removed_if_killed
from opsep.survey.gathers import Gathers
from opsep.survey.keys import gathers_for
from opsep.survey.moveout import Velocity, normal_moveout, offsets_of, require_offsets, speeds_for
from opsep.survey.task import GatherError

if TYPE_CHECKING:
    from opsep.gathers.stacking import Stack

_SAMPLES_AT_ONCE = 2**20  # of a gather, so that one of any fold is stacked in about 100 MB
_CENTIMETRES = -100  # the scalar of the stack's coordinates
_MOST_FOLD = 32767  # that a header word holds


def stack_gathers(
    source: PathLike | TraceFile | Gathers,
    output: PathLike,
    *,
    velocity: Velocity | None = None,
    max_stretch: float = 0.5,
    force: bool = False,
    progress: Callable[[int, int], None] | None = None,
    protected: Sequence[PathLike] = (),
) -> NDArray:
    """Write one trace for each gather of a file: at each time, the mean of its live traces.

    Dead and auxiliary traces are left out, and each component gets a trace of its own. The output has the format
    that its suffix names, or else the input's. It appears only when it is whole.

    Parameters
    ----------
    source : path, TraceFile or Gathers
        A file is read by midpoint, in whatever order it is.
    output : path
    velocity : Picks, float or callable, optional
        For normal moveout, in m/s. A function is called as ``velocity(times, headers)``. By default the gathers are
        taken to be flat.
    max_stretch : float
        Mute where normal moveout would lengthen a wavelet by more than this fraction.
    force : bool
        Replace an existing output.
    progress : callable, optional
        Called with the number of gathers finished and their total.
    protected : list of paths
        Other inputs, such as tables, that the output may not replace.

    Returns
    -------
    ndarray
        The fold of each trace written.

    Raises
    ------
    GatherError
        If a gather cannot be stacked. The message names it.
    """
    if not isinstance(source, Gathers):
        source = gathers_for("bins", source if isinstance(source, TraceFile) else TraceFile(source))
    gathers, file, path = source, source.file, Path(output)
    if velocity is not None:
        positive(max_stretch, "max_stretch")
        if file.dt is None or file._layout.domain != "time":
            raise InputError(f"normal moveout needs traces in time, and {file.path.name} gives no interval: pass --dt")
        require_offsets(gathers)
    axis, components = _TimeAxis.of(file), _components(file)
    kept = [i for i in range(len(gathers)) if gathers.values[i].any() or file.headers(gathers.rows(i)).is_live.any()]
    shape = (len(kept) * len(components), axis.samples)
    layout = new_layout(path, named_format(file, path), shape, file.dtype, axis.dt, axis.t0, file._layout.domain)
    section = new_output(layout, Ensembles(len(components), sorting=STACKED))
    first = file.headers(gathers.rows(kept[0])).live_or_all()
    if (file.format, layout.format) == ("segy", "su") and has_line_numbers(first) and first["iline"].any():
        section.warnings.append("SU has no place for inline and crossline numbers: write SEG-Y to keep them")
    section.check([file, *map(Path, protected)], force)
    if beside(path, ".resume").exists() and not force:
        raise FileError(f"an unfinished run has left {beside(path, '.resume')}: choose another name, or pass --force")
    report, folds = progress or (lambda done, total: None), list[int]()
    try:
        section.open(fresh=True)
        with removed_if_killed(section.partial):
            report(0, len(kept))
            for done, gather in enumerate(kept, 1):
                headers = file.headers(gathers.rows(gather))
                live = headers.take(headers.is_live)
                try:
                    parts = [live.take(live.components == code) for code in components]
                    stacks = [_stacked(file, part, axis, velocity, max_stretch) for part in parts]
                except (InputError, GatherError) as error:
                    raise GatherError(f"{gathers.name(gather)}: {error}") from error
                rows, fold = len(folds) + np.arange(len(components)), [stack.traces for stack in stacks]
                words = _words(gathers, gather, headers.live_or_all(), layout)
                words |= {"trid": np.where(fold, components, DEAD), "nhs": np.minimum(fold, _MOST_FOLD)}
                raw = new_headers(layout, rows, words if layout.header_bytes else {})
                section.write(rows, raw, np.array([stack.mean for stack in stacks]))
                folds += fold
                report(done, len(kept))
            if not any(folds):
                raise GatherError(
                    f"no sample of {file.path.name} is live after the mutes: check it, and the velocities"
                )
            section.seal()
            section.publish()
    finally:
        section.close(discard=True)
    return np.array(folds)


@dataclass(frozen=True)
class _TimeAxis:
    """One that holds every trace of a file, whatever its delay."""

    t0: float
    dt: float | None
    samples: int

    @classmethod
    def of(cls, file: TraceFile) -> "_TimeAxis":
        delays, intervals = time_axes(file)
        if len(intervals) > 1:
            raise InputError(f"{file.path.name} has several sample intervals, and a stack has one: resample it first")
        dt = intervals.pop() if intervals else None
        return cls(min(delays), dt, file.shape[1] + (round((max(delays) - min(delays)) / dt) if dt else 0))

    def place(self, traces: NDArray, delays: NDArray) -> NDArray:
        """Traces that start at these `delays`, on this axis to the nearest sample."""
        if traces.shape[1] == self.samples or not self.dt:
            return traces
        placed, shifts = np.zeros((len(traces), self.samples), traces.dtype), np.rint((delays - self.t0) / self.dt)
        np.put_along_axis(placed, shifts.astype(int)[:, None] + np.arange(traces.shape[1]), traces, axis=1)
        return placed


def _components(file: TraceFile) -> list[int]:
    return sorted({code for headers in file.scan() for code in np.unique(headers.components[headers.is_seismic])})


def _stacked(file: TraceFile, headers: Headers, axis: _TimeAxis, velocity: Velocity | None, stretch: float) -> "Stack":
    from opsep.gathers.stacking import Stack  # it brings SciPy, which a run need not load before its workers start

    stack, step = Stack(axis.samples), max(_SAMPLES_AT_ONCE // axis.samples, 1)
    if velocity is not None and axis.dt and len(headers):
        offsets, speeds = offsets_of(headers), speeds_for(velocity, headers, axis.samples, axis.dt, axis.t0)
    for start in range(0, len(headers), step):
        some = slice(start, start + step)
        traces = file.read(headers.rows[some])
        if (bad := headers.rows[some][~np.isfinite(traces).all(axis=1)]).size:
            raise GatherError(f"trace {bad[0] + 1:,} of {file.path.name} has NaN or infinite samples")
        traces = axis.place(traces, headers.delays[some])
        if velocity is not None and axis.dt:
            traces = normal_moveout(traces, offsets[some], speeds, dt=axis.dt, t0=axis.t0, max_stretch=stretch)
        stack.add(traces)
    return stack


def _words(gathers: Gathers, gather: int, headers: Headers, layout: Layout) -> dict[str, NDArray | float]:
    """What locates a gather's stacked trace: its numbers, and its mean midpoint as source and receiver."""
    number = headers["cdp"][0] if headers["cdp"].any() and not np.ptp(headers["cdp"]) else gather + 1
    words: dict[str, NDArray | float] = {"cdp": gathers.values[gather, 0] if gathers.bins else number}
    if has_line_numbers(headers) and (layout.format == "segy" or gathers.file.format == "su"):
        words |= {name: np.median(headers[name]) for name in ("iline", "xline")}
    try:
        x, y = -_CENTIMETRES * np.mean(positions(headers), axis=(0, 1))
    except GeometryError:  # there are no coordinates in metres
        return words | {"scalco": _CENTIMETRES}
    names = [("sx", "sy"), ("gx", "gy"), *([("cdpx", "cdpy")] if layout.format == "segy" else [])]
    return (
        words
        | {"scalco": _CENTIMETRES, "counit": 1}
        | {n: v for pair in names for n, v in zip(pair, (x, y), strict=True)}
    )
