"""The page itself: a verdict in words, then the pictures."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from opsep import __version__
from opsep.errors import FileError, GeometryError
from opsep.io import TraceFile
from opsep.io.file import PathLike
from opsep.io.output import check_target, write_atomically
from opsep.plot.frame import Frame
from opsep.report import figures
from opsep.report.digest import Digest, Velocity, digest, pair
from opsep.survey import Gathers, Summary
from opsep.survey.models import matching

_DRAWN, _NAMED = 3, 12  # outliers
_WIDEST = 600  # traces of a gather that are drawn
_PROBE_SAFE = 10.0  # dB: below it, more than a tenth of the added events' energy was lost
_NEXT_TO_NOTHING = 1e-3  # of the energy


@dataclass(frozen=True, kw_only=True)
class Account:
    """What only the run itself knows. Any of it may be left out.

    Attributes
    ----------
    summary : Summary, optional
    command : str
        The command line, or whatever repeats the run.
    settings : mapping of str to object
    warnings : list of str
        Besides the summary's and the files' own.
    probes : mapping of str to float
        `opsep.probe`'s figure, by the gather's name.
    fixed_steps : bool
        The method's solves take a fixed number of steps, so reaching that limit is no fault.
    """

    summary: Summary | None = None
    command: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    probes: Mapping[str, float] = field(default_factory=dict)
    fixed_steps: bool = False


def write_report(
    path: PathLike,
    source: PathLike | TraceFile | Gathers,
    signal: PathLike | TraceFile,
    account: Account | None = None,
    *,
    velocity: Velocity | None = None,
    force: bool = False,
) -> None:
    """Compare a file with its processed copy, in bounded memory, and write one HTML page that needs no network.

    Parameters
    ----------
    path : path
    source : path, TraceFile or Gathers
    signal : path or TraceFile
        With the same traces.
    account : Account, optional
    velocity : callable, optional
        For a stack: ``velocity(times, headers)`` gives a gather's stacking velocity in m/s, or None if it is flat.
    force : bool
        Replace an existing page.
    """
    gathers = (
        source
        if isinstance(source, Gathers)
        else Gathers(source if isinstance(source, TraceFile) else TraceFile(source))
    )
    file, account, path = gathers.file, account or Account(), Path(path)
    signal = matching("signal", signal if isinstance(signal, TraceFile) else TraceFile(signal), file)
    check_target(path, [file, signal], force)
    line = digest(gathers, signal, velocity)
    outliers, (data, _, noise) = line.outliers(), line.energies.sum(axis=1)
    removed, along = noise / (data or 1), figures.line_axis(gathers, line.columns)

    usual = np.unique((len(gathers) * np.array([0.125, 0.375, 0.625, 0.875])).astype(int))
    shown = {int(i): "outlier" for i in outliers[:_DRAWN]}
    shown |= {int(i): "" for i in sorted(set(usual) - set(shown))[: 4 - len(shown)]}
    sections = {"Nearest trace of each gather": line.nearest, "Stack": line.stack}
    page = _template().render(
        name=file.path.name,
        version=__version__,
        account=account,
        facts=file.describe(),
        outline=f"{removed:.1%} of the energy was removed from {len(gathers):,} gather(s) by {gathers.key}.",
        doubts=list(dict.fromkeys(_doubts(account, gathers, line, removed))),
        energy=figures.energy(line, gathers),
        outliers=[(gathers.name(i), line.removed[i]) for i in outliers[:_NAMED]],
        more_outliers=max(len(outliers) - _NAMED, 0),
        gathers=[
            (
                f"{gathers.name(i)}{', an outlier' * bool(why)}: {np.nan_to_num(line.removed[i]):.1%} removed",
                _gather(gathers, signal, i),
            )
            for i, why in shown.items()
        ],
        sections=[
            (title, figures.flips(both, Frame(file.dt, file.t0, None), (10.5, 5), along))
            for title, both in sections.items()
            if both is not None and len(line.columns) > 1
        ],
        spectra=figures.spectra_and_autocorrelations(line, file.dt),
    )
    try:
        write_atomically(path, page.encode(errors="backslashreplace"))
    except OSError as error:
        raise FileError(f"{path} cannot be written: {error.strerror or error}") from error


def _template() -> Any:
    loader = PackageLoader("opsep.report", ".")
    options: dict[str, Any] = {"undefined": StrictUndefined, "trim_blocks": True, "lstrip_blocks": True}
    return Environment(loader=loader, autoescape=True, **options).get_template("page.html")


def _doubts(account: Account, gathers: Gathers, line: Digest, removed: float) -> Iterator[str]:
    """All that should be looked at before the result is trusted."""
    if removed < _NEXT_TO_NOTHING:
        yield "Next to nothing was removed."
    if low := [name for name, decibels in account.probes.items() if decibels < _PROBE_SAFE]:
        yield f"Events added to {', '.join(low)} lost over a tenth of their energy: check the difference."
    if outliers := [gathers.name(i) for i in line.outliers()]:
        yield f"{len(outliers):,} gather(s) lost far more or far less than the rest, the worst being {outliers[0]}."
    yield from (f"{gathers.file.path.name}: {text}" for text in gathers.file.warnings)
    if summary := account.summary:
        yield from summary.warnings
        yield from (f"{name} was copied unprocessed: {why}" for name, why in summary.passed_through.items())
        for status, count in summary.solves.items():
            if status != "converged" and not (account.fixed_steps and status == "iteration limit"):
                yield f"{count:,} of {sum(summary.solves.values()):,} solve(s) did not converge: {status}."
    yield from account.warnings


def _gather(gathers: Gathers, signal: TraceFile, index: int) -> dict[str, str]:
    headers = gathers.file.headers(gathers.rows(index)).live_or_all().take(slice(_WIDEST))
    offsets = None
    with suppress(GeometryError):
        offsets = headers.offsets if np.ptp(headers.offsets) else None
    frame = Frame(gathers.file.dt and float(headers.intervals[0]), float(headers.delays[0]), offsets)
    return figures.flips(pair(gathers.file, signal, headers.rows), frame, (5.2, 6))
