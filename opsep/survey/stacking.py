"""Stack the gathers of a file into a section."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from opsep.errors import FileError, InputError
from opsep.errors.arguments import positive
from opsep.errors.warning import warn
from opsep.io import Headers, Picks, TraceFile
from opsep.io.create import named_format, new_layout, new_output, time_axes
from opsep.io.file import PathLike
from opsep.io.file_header import STACKED, Ensembles
from opsep.io.geometry import line_words
from opsep.io.headers import DEAD
from opsep.io.layout import FORMATS
from opsep.io.new_headers import new_headers
from opsep.io.output import Output, beside
from opsep.resources.temporary import removed_if_killed
from opsep.survey.cable import check_cable_side
from opsep.survey.gathers import Gathers
from opsep.survey.keys import gathers_for, has_inlines
from opsep.survey.moveout import Velocity, normal_moveout, offsets_of, require_offsets, speeds_for
from opsep.survey.placing import placed
from opsep.survey.stack_axes import Axis, axes_for, axes_of_gathers, place_on_axes
from opsep.survey.stack_places import as_stored, place_of
from opsep.survey.task import GatherError
from opsep.survey.velocity_check import check_moveout
from opsep.survey.wording import counted

if TYPE_CHECKING:
    from opsep.gathers.stacking import Stack

_SAMPLES_AT_ONCE = 2**20  # of a gather, so that one of any fold is stacked in about 100 MB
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
    that its suffix names, or else the input's. It keeps each bin's numbers and coordinates, or warns that its format
    cannot. It appears only when it is whole.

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
        if not callable(velocity):
            velocity = placed(velocity, gathers) if isinstance(velocity, Picks) else velocity
            check_moveout(gathers, velocity)
    check_cable_side(file)
    axis, components = _TimeAxis.of(file), _components(file)
    kept = [i for i in range(len(gathers)) if gathers.values[i].any() or file.headers(gathers.rows(i)).is_live.any()]
    along = axes_of_gathers(gathers)
    section = _new_section(path, gathers, kept, axis, len(components), along)
    layout, is_3d, mixed = section.layout, has_inlines(file.headers(slice(16384)).live_or_all()), list[int]()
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
                words: dict[str, Any] = {}
                if layout.header_bytes:
                    place = place_of(gathers, gather, live if len(live) else headers)
                    words |= as_stored(place | place_on_axes(along, gather), layout.format, file.format)
                    words |= {"trid": np.where(fold, components, DEAD), "nhs": np.minimum(fold, _MOST_FOLD)}
                if is_3d and len(np.unique(live["iline"])) > 1:
                    mixed.append(gather)
                raw = new_headers(layout, rows, words)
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
    if mixed:
        warn(
            f"traces of several inlines were stacked together in {counted(len(mixed), 'gather')}, first in "
            f"{gathers.name(mixed[0])}: pass --key iline,xline to keep them apart"
        )
    return np.array(folds)


def _new_section(
    path: Path, gathers: Gathers, kept: list[int], time: "_TimeAxis", components: int, along: list[Axis]
) -> Output:
    """The output for the `kept` gathers, which lie `along` these axes if they are an RSF file's."""
    file, lost = gathers.file, []
    format, first = named_format(file, path), file.headers(gathers.rows(kept[0])).live_or_all()
    if format == "su" and file.format != "su" and (line_words(first) or "iline" in place_on_axes(along, 0)):
        lost = ["inline and crossline numbers"]
    elif format == "npy":
        is_located = (
            place_of(gathers, kept[0], first).keys() != {"cdp"} or first.is_set("cdp") or place_on_axes(along, 0)
        )
        lost = ["positions"] * bool(is_located)
    elif format == "rsf" and not along:
        places = [place_of(gathers, i, file.headers(gathers.rows(i)).live_or_all()) for i in kept]
        along, lost = axes_for(places, file)
        along = [Axis(components, 1.0, 1.0, "Component")] * bool(along and components > 1) + along
    along = along if format == "rsf" else []
    shape = (*([axis.size for axis in reversed(along)] or [len(kept) * components]), time.samples)
    layout = new_layout(path, format, shape, file.dtype, time.dt, time.t0, file._layout.domain)
    keys = [key for number, axis in enumerate(along, 2) for key in axis.keys(number)]
    section = new_output(layout, Ensembles(components, sorting=STACKED), keys)
    if lost:
        section.warnings.append(f"{FORMATS[format]} has no place for {' or '.join(lost)}: write SEG-Y to keep them")
    return section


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
