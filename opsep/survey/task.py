"""A worker's share: read some gathers, call the function, and find out which gather is at fault."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from math import isfinite
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opsep import __version__
from opsep.errors import FileError, InputError, OpsepError
from opsep.errors.arguments import one_of
from opsep.errors.verdict import VERDICTS, Check, checked_by_gather
from opsep.errors.warning import collecting_warnings
from opsep.io import TraceFile
from opsep.resources.threads import one_thread
from opsep.survey import fingerprint
from opsep.survey.batch import Batch, line_up
from opsep.survey.on_demand import FileTraces
from opsep.survey.parts import Split, label_parts
from opsep.survey.regions import check_regions_of


class GatherError(OpsepError):
    """A gather that could not be processed. The function's own exception is its ``__cause__``."""


@dataclass
class Result:
    """By gather: the signal, or why there is none."""

    signals: dict[int, NDArray] = field(default_factory=dict)
    faults: dict[int, str] = field(default_factory=dict)
    solves: Counter[str] = field(default_factory=Counter)
    warnings: dict[int, list[str]] = field(default_factory=dict)
    found: list[tuple[str, float]] = field(default_factory=list)
    checks: dict[int, list[Check]] = field(default_factory=dict)
    left_out: dict[int, int] = field(default_factory=dict)
    release: str = field(default_factory=lambda: __version__)


@dataclass(frozen=True, kw_only=True)
class Task:
    """All that a worker needs. It holds no samples: the worker reads its own."""

    function: Callable[[Batch], Any]
    source: TraceFile
    models: dict[str, TraceFile]
    rows: dict[int, NDArray]  # by gather, for all that are read
    names: dict[int, str]
    writes: range
    stacked: bool
    skip_bad: bool
    split: Split = "none"
    digests: tuple[str, ...] = ()
    """Of the models and the source, as the run began."""
    separates: bool = True
    on_demand: bool = False
    release: str = field(default_factory=lambda: __version__)

    def run(self) -> Result:
        require_release(__version__, self.release)
        for file, digest in zip((*self.models.values(), self.source), self.digests, strict=False):
            if not file._data_path.exists() or fingerprint.of_file(file) != digest:
                raise FileError(
                    f"{file.path} has changed since the run began, or is missing or another file where a worker "
                    "reads it: let whatever writes it finish, or copy it with its time of change, and start again"
                )
        with one_thread():
            try:
                return self._call()
            except MemoryError:
                raise
            except Exception as error:
                faults = self._not_finite()
                if not self.skip_bad:
                    raise GatherError(self._blame(faults, error)) from error
                reason = _reason(error)
            return self._salvage(faults, reason)

    def _blame(self, faults: dict[int, str], error: Exception) -> str:
        if faults:
            gather = min(faults)
            return f"{self.names[gather]}: {faults[gather]}"
        first, last = self.names[self.writes[0]], self.names[self.writes[-1]]
        return f"{first if first == last else f'{first} to {last}'}: {_reason(error)}"

    def _salvage(self, faults: dict[int, str], reason: str) -> Result:
        """Process all that can be: without the gathers that are not finite, or else one gather at a time."""
        result = Result(faults={gather: faults[gather] for gather in self.writes if gather in faults})
        good = [gather for gather in self.writes if gather not in faults]
        if faults and good:
            try:
                return replace(self._call(dead=faults), faults=result.faults)
            except MemoryError:
                raise
            except Exception as error:
                reason = _reason(error)
        if len(self.writes) == 1:
            result.faults.setdefault(self.writes[0], reason)
            return result
        for gather in good:
            rows = {gather: self.rows[gather]} if self.stacked else self.rows
            alone = replace(self, rows=rows, writes=range(gather, gather + 1)).run()
            result.signals |= alone.signals
            result.faults |= alone.faults
            result.solves += alone.solves
            result.warnings |= alone.warnings
            result.found += alone.found
            result.checks |= alone.checks
            result.left_out |= alone.left_out
        return result

    def _not_finite(self) -> dict[int, str]:
        faults = {}
        for gather, rows in self.rows.items():
            rows = rows if self.split == "none" else rows[self.source.headers(rows).is_live]
            for file in (*self.models.values(), self.source):
                if len(bad := rows[~np.isfinite(file.read(rows)).all(axis=1)]):
                    faults[gather] = f"trace {bad[0] + 1:,} of {file.path.name} has NaN or infinite samples"
        return faults

    def parts(self) -> Iterator[tuple[NDArray, NDArray]]:
        """For each part that has traces to write: their places in the file, and their gathers' numbers."""
        rows = np.concatenate(list(self.rows.values()))
        gather = np.repeat(list(self.rows), [len(some) for some in self.rows.values()])
        labels = label_parts(self.source.headers(rows), gather, self.source.shape[1], self.split)
        for label in np.unique(labels[np.isin(gather, self.writes) & (labels >= 0)]):
            yield rows[labels == label], gather[labels == label]

    def batch(self, rows: NDArray, gather: NDArray, dead: Collection[int] = ()) -> tuple[Batch, NDArray]:
        """The batch of one part, and by how many samples each of its traces was moved to share a time axis."""
        headers, (present, sizes) = self.source.headers(rows), np.unique(gather, return_counts=True)
        recorded = line_up(headers, sizes.tolist()) if self.stacked else np.ones(len(rows), bool)
        shifts, start, samples = np.zeros(len(rows), int), None, self.source.shape[1]
        if self.split != "none" and self.source.dt and np.ptp(headers.delays):
            start = float(headers.delays.min())
            shifts = np.rint((headers.delays - start) / headers.intervals).astype(int)

        def load(file: TraceFile) -> Any:
            unread = FileTraces(file, rows, np.isin(gather, list(dead)))
            if self.on_demand:
                return unread
            traces = unread[:]
            if recorded.all() and not shifts.any():
                return traces.reshape(*recorded.shape, -1)
            filled = np.zeros((recorded.size, samples + shifts.max()), traces.dtype)
            for shift in np.unique(shifts):
                filled[np.flatnonzero(recorded)[shifts == shift], shift : shift + samples] = traces[shifts == shift]
            return filled.reshape(*recorded.shape, -1)

        ends = np.searchsorted(gather, [self.writes.start, self.writes.stop]).tolist()
        return Batch(
            data=load(self.source),
            models={name: load(file) for name, file in self.models.items()},
            headers=headers,
            recorded=recorded,
            gather=gather,
            core=slice(0, len(present)) if self.stacked else slice(*ends),
            start=start,
        ), shifts

    def _call(self, dead: Collection[int] = ()) -> Result:
        written = np.concatenate([self.rows[gather] for gather in self.writes])
        result, order, done = Result(), np.argsort(written), np.zeros(len(written), bool)
        traces, warnings = np.empty((len(written), self.source.shape[1]), self.source.dtype), list[str]()
        local: dict[int, list[str]] = {}  # by gather: the warnings that a method has left to the run
        for rows, gather in self.parts():
            batch, shifts = self.batch(rows, gather, dead)
            with collecting_warnings() as own, checked_by_gather(self.separates):
                answer = self.function(batch)
            core = np.isin(gather, self.writes)
            places = order[np.searchsorted(written, rows[core], sorter=order)]
            signal = signal_of(answer, batch, self.source.dtype)
            for shift in np.unique(shifts[core]):
                some = shifts[core] == shift
                traces[places[some]] = signal[some, shift : shift + traces.shape[1]]
            done[places], warnings = True, [*warnings, *own]
            numbers = [number for number in np.unique(gather[core]).tolist() if number not in dead]
            for number in numbers if self.separates else ():
                its = places[gather[core] == number]
                checks = self._checks(answer, number, written[its], traces[its], alone=len(numbers) == 1)
                result.checks.setdefault(number, []).extend(checks)
                if hasattr(answer, "checks"):
                    local.setdefault(number, []).extend(check.advice for check in checks if check.region)
            result.solves.update(str(report.status) for report in getattr(answer, "solves", {}).values())
            found = getattr(answer, "found", {}).items()
            result.found += [(name, float(v)) for name, v in found if isinstance(v, Real) and isfinite(v)]
        if not done.all():
            traces[~done] = self.source.read(written[~done])
        edges = np.cumsum([len(self.rows[gather]) for gather in self.writes])[:-1]
        for number, part, processed in zip(self.writes, np.split(traces, edges), np.split(done, edges), strict=True):
            if number not in dead:
                result.signals[number], result.left_out[number] = part, int((~processed).sum())
                if texts := [*warnings, *local.get(number, ())]:
                    result.warnings[number] = list(dict.fromkeys(texts))
        return result

    def _checks(self, answer: Any, gather: int, rows: NDArray, signal: NDArray, alone: bool) -> list[Check]:
        """The checks of one gather: the function's, which count for every gather of the call, and its output's.

        Unless the gather was `alone` in the call, the function's check of the output gives way to the gather's own,
        since one ruined gather would hardly show in the energy of sixteen. Regions are always sought here.
        """
        from opsep.methods.checks import check_output  # slow to import, and needless for a correction

        given = list(getattr(answer, "checks", ()))
        for check in given:
            one_of(check.verdict, VERDICTS, f"the verdict of the check {check.name!r}")
        data = self.source.read(rows)  # again, as the function may have overwritten its batch
        own, local = check_output(data, signal), check_regions_of(self.source, self.rows[gather], rows, data, signal)
        given = [check for check in given if check.name not in {one.name for one in local}] + local
        if alone:
            return [check for check in own if check.name not in {one.name for one in given}] + given
        return own + [check for check in given if check.name not in {one.name for one in own}]


def signal_of(answer: Any, batch: Batch, dtype: np.dtype) -> NDArray:
    """What a function returned, as (trace, time) for the recorded traces of the batch's core."""
    signal, shape = (
        np.asarray(getattr(answer, "signal", answer)),
        batch.recorded[batch.core].shape + batch.data.shape[-1:],
    )
    if shape == (1, *signal.shape):  # a lone gather or trace need not keep its leading axis
        signal = signal[None]
    elif signal.shape == batch.data.shape:
        signal = signal[batch.core]
    if signal.shape != shape or signal.dtype.kind not in "fiub":
        what = "None" if answer is None else f"{signal.dtype} of shape {signal.shape}"
        raise InputError(f"the function returned {what}: it must return real samples of shape {shape}")
    with np.errstate(over="ignore"):
        traces = signal[batch.recorded[batch.core]].astype(dtype, copy=False)
    if not np.isfinite(traces).all():
        raise InputError("the result has NaN or infinite samples")
    return traces


def require_release(of_worker: str, of_run: str) -> None:
    """Refuse a worker whose methods may differ from the run's."""
    if of_worker != of_run:
        raise OpsepError(f"a worker has opsep version {of_worker} and this run {of_run}: install the same on all")


def _reason(error: Exception) -> str:
    text = " ".join(str(error).split())
    return text if isinstance(error, OpsepError) else f"{type(error).__name__}: {text}"
