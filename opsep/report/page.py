"""The page itself: a verdict in words, then the pictures."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from opsep import __version__
from opsep.errors import FileError
from opsep.errors.warning import Notice, about
from opsep.io import TraceFile
from opsep.io.file import PathLike
from opsep.io.output import check_draft, write_atomically
from opsep.report import figures, views, wording
from opsep.report.digest import Digest, Velocity, digest
from opsep.survey import Assessment, Concern, Gathers, Summary
from opsep.survey.models import matching
from opsep.survey.summary import assess
from opsep.survey.wording import counted, named

_NAMED = 12  # outliers
_PROBE_SAFE = 10.0  # dB: below it, more than a tenth of the added events' energy was lost
_HEADLINES = {
    "ok": "OK: no check found anything wrong",
    "warning": "Warning: look at this result before using it",
    "failed": "Failed: do not use this result as it is",
}
_MARKS = {"ok": "OK", "warning": "Warning", "failed": "Failed"}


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
    method : str
        Its name in plain words, which heads the page.
    files : mapping of str to str
        The names of any files besides the input and the output, by what each is for.
    assumptions : list of str
        What the run took for granted, in sentences.
    probe_covers : str
        The part of the method that was probed, such as "only the subtraction".
    """

    summary: Summary | None = None
    command: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    probes: Mapping[str, float] = field(default_factory=dict)
    fixed_steps: bool = False
    method: str = ""
    files: Mapping[str, str] = field(default_factory=dict)
    assumptions: Sequence[str] = ()
    probe_covers: str = ""


def write_report(
    path: PathLike,
    source: PathLike | TraceFile | Gathers,
    signal: PathLike | TraceFile,
    account: Account | None = None,
    *,
    velocity: Velocity | None = None,
    force: bool = False,
) -> Assessment:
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
        The sample gathers that are not flat also get their velocity spectra, with this velocity drawn over them.
    force : bool
        Replace an existing page.

    Returns
    -------
    Assessment
        The page's verdict and its reasons. Unless the account's summary has checks, each gather is checked here.
    """
    gathers = (
        source
        if isinstance(source, Gathers)
        else Gathers(source if isinstance(source, TraceFile) else TraceFile(source))
    )
    file, account, path = gathers.file, account or Account(), Path(path)
    signal = matching("signal", signal if isinstance(signal, TraceFile) else TraceFile(signal), file)
    check_draft(path, [file, signal], force)
    summary = account.summary
    line = digest(gathers, signal, velocity, checked=not (summary and summary.checks))
    checks = summary.checks if summary and summary.checks else line.checks
    outliers, (data, _, noise) = line.outliers(), line.energies.sum(axis=1)
    removed = noise / (data or 1)
    warnings = [*(about(file.path.name, text) for text in file.warnings), *account.warnings]
    own = [concern for check in line.checks.values() for concern in check.concerns]
    known = [*own, *(summary.concerns if summary else ())]
    assessment = assess(
        summary,
        removed=removed,
        warnings=warnings,
        fixed_steps=account.fixed_steps,
        more=[*own, *_lost_far_more(gathers, line, known)],
    )
    files = {"input": file.path.name, **account.files, "output": signal.path.name}
    regions = views.regions_by_gather(checks.values())
    sample = views.sample_gathers(gathers, line, assessment, regions)
    today = datetime.now().astimezone()
    terms = wording.Terms(gathers)
    page = _template().render(
        terms=terms,
        name=file.path.name,
        method=account.method or "Seismic data before and after processing",
        files=[(wording.capitalised(role), name) for role, name in files.items()],
        date=f"{today.day} {today:%B %Y}",
        verdict=assessment.verdict,
        headline=_HEADLINES[assessment.verdict],
        marks=_MARKS,
        outline=_outline(gathers, line, removed),
        extent=assessment.extent(gathers) if len(gathers) > 1 else "",
        concerns=assessment.concerns,
        notices=dict.fromkeys(t for t in [*warnings, *(summary.warnings if summary else ())] if isinstance(t, Notice)),
        account=account,
        several=len(gathers) > 1,
        checks=[(wording.capitalised(name), wording.figure_of(check), check) for name, check in checks.items()],
        findings=list(wording.findings(summary)) if summary else [],
        probed=f"{len(account.probes):,} of the {len(gathers):,} gathers" if len(gathers) > 1 else "the only gather",
        probe_safe=_PROBE_SAFE,
        energy=figures.energy(line, gathers) if np.isfinite(line.removed).sum() >= views.FEWEST else None,
        outliers=[(gathers.name(i), line.removed[i]) for i in outliers[:_NAMED]],
        more_outliers=max(len(outliers) - _NAMED, 0),
        outlined=any(gather in regions for gather in sample),
        not_finite=line.not_finite.any(),
        pictures=[*views.of_gathers(gathers, signal, sample, regions), *views.of_sections(gathers, line)],
        velocity_spectra=list(views.of_velocities(gathers, signal, sample, velocity)),
        spectra=figures.spectra(line, file.dt),
        autocorrelations=figures.autocorrelations(line, file.dt),
        version=__version__,
        settings=list(wording.settings(account.settings)),
        facts=file.describe(),
    )
    try:
        write_atomically(path, page.encode(errors="backslashreplace"))
    except OSError as error:
        raise FileError(f"{path} cannot be written: {error.strerror or error}") from error
    return assessment


def _template() -> Any:
    loader = PackageLoader("opsep.report", ".")
    options: dict[str, Any] = {"undefined": StrictUndefined, "trim_blocks": True, "lstrip_blocks": True}
    return Environment(loader=loader, autoescape=True, **options).get_template("page.html")


def _outline(gathers: Gathers, line: Digest, removed: float) -> str:
    what = counted(len(gathers), "gather") + f" by {gathers.key}" * (gathers.key != "none")
    if line.not_finite[1].sum() > line.not_finite[0].sum():
        return f"The output of {what} has samples that are not finite, so the share removed cannot be told."
    if removed > 1:
        return f"What was taken from {what} has {removed:.3g} times the energy of the input."
    return f"{removed:.1%} of the energy was removed from {what}."


def _lost_far_more(gathers: Gathers, line: Digest, known: list[Concern]) -> Iterator[Concern]:
    """The outliers on the side that may have lost signal, unless they have failed already.

    To lose far less is usual at the ends of a line, where the fold is low.
    """
    failed = {gather for concern in known if concern.verdict == "failed" for gather in concern.gathers}
    if high := sorted(set(line.outliers(high_only=True).tolist()) - failed):
        text = "far more was changed here than along the rest of the line, so look for reflections in the difference"
        yield Concern("warning", text, tuple(high), named(high, gathers))
