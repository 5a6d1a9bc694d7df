"""Which gathers and sections the report draws, and their titles."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from math import ceil

import numpy as np
from numpy.typing import NDArray

from opsep.errors import GeometryError
from opsep.errors.region import Region
from opsep.gathers.semblance import MIN_FOLD
from opsep.io import TraceFile
from opsep.plot.frame import Frame
from opsep.plot.velocities import Panels
from opsep.report import figures
from opsep.report.digest import Digest, Velocity, pair
from opsep.survey import Assessment, CheckSummary, Gathers
from opsep.survey.titles import across_a_section

FEWEST = 3  # gathers that make a chart or a section along the line
_DRAWN = 4  # gathers, of which one at least is there for its place along the line
_WIDEST = 2048  # traces of a gather that are drawn, evenly spread over it: several to a pixel
_SCANNED = 256  # traces of a gather in its velocity spectrum: with so many, noise is under 0.4 % of full scale
_FLAGS = {"failed": ", which failed", "warning": ", with a warning"}


def regions_by_gather(checks: Iterable[CheckSummary]) -> dict[int, list[Region]]:
    """The regions that the checks point to. The worst gather of each check comes first."""
    ranked = [(rank, *one) for check in checks for rank, one in enumerate(check.regions.items())]
    regions: dict[int, list[Region]] = {}
    for _, gather, region in sorted(ranked, key=lambda one: one[0]):
        regions.setdefault(gather, []).append(region)
    return regions


def sample_gathers(
    gathers: Gathers, line: Digest, assessment: Assessment, regions: Iterable[int] = ()
) -> dict[int, str]:
    """The few gathers to draw, with their titles: those that failed, outliers, those with warnings, and others.

    Of the gathers that have `regions`, the worst first, two come before the outliers, since the warnings name them.
    """
    verdicts: dict[int, str] = {}
    for concern in assessment.concerns:  # which come worst first
        for gather in concern.gathers:
            verdicts.setdefault(gather, concern.verdict)
    outliers, named = line.outliers().tolist(), list(regions)[:2]
    suspects = sorted(dict.fromkeys([*named, *outliers, *verdicts]), key=lambda i: verdicts.get(i) != "failed")
    if len(verdicts) == len(gathers):  # then a spread along the line says more than its first gathers
        suspects = [i for i in suspects if i in named or i in outliers or verdicts[i] == "failed"][: len(named) or 1]
    usual = (len(gathers) * (np.arange(_DRAWN) + 0.5) / _DRAWN).astype(int).tolist()
    titles = {}
    for i in list(dict.fromkeys([*suspects[: _DRAWN - 1], *usual]))[:_DRAWN]:
        why = ", an outlier" * (i in outliers) + _FLAGS.get(verdicts.get(i, "ok"), "")
        share = "" if line.not_finite[1, i] else f": {np.nan_to_num(line.removed[i]):.1%} removed"
        titles[i] = f"{gathers.name(i)}{why}{share}"
    return titles


def of_gathers(
    gathers: Gathers, signal: TraceFile, sample: dict[int, str], regions: Mapping[int, Sequence[Region]]
) -> Iterator[tuple[str, dict[str, str]]]:
    """The titles and pictures of the `sample_gathers`, with their `regions` outlined."""
    for i, title in sample.items():
        headers = gathers.file.headers(gathers.rows(i)).live_or_all()
        step = ceil(len(headers) / _WIDEST)
        thinned = f" (one in {step:,} of its {len(headers):,} traces is drawn)" * (step > 1)
        headers, offsets = headers.take(slice(None, None, step)), None
        with suppress(GeometryError):
            offsets = headers.offsets if np.ptp(headers.offsets) else None
        frame = Frame(gathers.file.dt and float(headers.intervals[0]), float(headers.delays[0]), offsets)
        if across := across_a_section(headers):
            frame = replace(frame, offsets=across.values, across=across.label)
        both = np.stack([one.read(headers.rows) for one in (gathers.file, signal)])
        drawn = np.flatnonzero(np.isin(gathers.rows(i), headers.rows))
        boxes = [_among(drawn, region) for region in regions.get(i, ())]
        yield title + thinned, figures.panels(both, frame, None, boxes)


def _among(drawn: NDArray, region: Region) -> Region:
    """A gather's `region`, with its traces counted among those that are `drawn`."""
    first, last = np.interp(region.traces, drawn, np.arange(len(drawn))).round().astype(int).tolist()
    return region._replace(traces=(first, last))


def of_velocities(
    gathers: Gathers, signal: TraceFile, sample: dict[int, str], velocity: Velocity | None
) -> Iterator[tuple[str, dict[str, str]]]:
    """The titles and velocity spectra of the `sample_gathers`, but for those that are flat or have too few traces."""
    if velocity is None:
        return
    for i, title in sample.items():
        headers = gathers.file.headers(gathers.rows(i))
        headers, offsets = headers.take(headers.is_live), np.zeros(0)
        with suppress(GeometryError):
            offsets = abs(headers.offsets) if len(headers) else offsets
        if len(offsets) < MIN_FOLD or not np.ptp(offsets) or gathers.file.shape[1] < 2:
            continue
        dt, t0 = float(headers.intervals[0]), float(headers.delays[0])
        if (picks := velocity(t0 + dt * np.arange(gathers.file.shape[1]), headers)) is None:
            continue
        step = ceil(len(headers) / _SCANNED)
        thinned = f" (from one in {step:,} of its {len(headers):,} traces)" * (step > 1)
        kept = np.argsort(offsets, kind="stable")[::step]
        if np.ptp(offsets[kept]):
            both = list(pair(gathers.file, signal, headers.rows[kept]))
            yield title + thinned, figures.velocity_spectra(Panels.measure(both, dt, t0, offsets[kept], picks))


def of_sections(gathers: Gathers, line: Digest) -> Iterator[tuple[str, dict[str, str]]]:
    """The titles and pictures of the sections along the line."""
    if len(line.columns) < FEWEST:
        return
    frame, along = Frame(gathers.file.dt, gathers.file.t0, None), figures.line_axis(gathers, line.columns)
    thinned = f" (one in {line.columns[1]:,} of the gathers is drawn)" * int(line.columns[1] > 1)
    for title, both in {"Nearest trace of each gather": line.nearest, "Stack": line.stack}.items():
        if both is not None:
            yield title + thinned, figures.panels(both, frame, along)
