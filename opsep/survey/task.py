"""A worker's share: read some gathers, call the function, and find out which gather is at fault."""

from collections import Counter
from collections.abc import Callable, Collection
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from math import isfinite
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from opsep.doubts import collecting_doubts
from opsep.errors import InputError, OpsepError
from opsep.io import TraceFile
from opsep.survey.batch import Batch, line_up


class GatherError(OpsepError):
    """A gather that could not be processed. The function's own exception is its ``__cause__``."""


@dataclass
class Result:
    """By gather: the signal, or why there is none."""

    signals: dict[int, NDArray] = field(default_factory=dict)
    faults: dict[int, str] = field(default_factory=dict)
    solves: Counter[str] = field(default_factory=Counter)
    doubts: dict[int, list[str]] = field(default_factory=dict)
    found: list[tuple[str, float]] = field(default_factory=list)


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

    def run(self) -> Result:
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
            result.doubts |= alone.doubts
            result.found += alone.found
        return result

    def _not_finite(self) -> dict[int, str]:
        faults = {}
        for gather, rows in self.rows.items():
            for file in (*self.models.values(), self.source):
                if len(bad := rows[~np.isfinite(file.read(rows)).all(axis=1)]):
                    faults[gather] = f"trace {bad[0] + 1:,} of {file.path.name} has NaN or infinite samples"
        return faults

    def _batch(self, dead: Collection[int]) -> Batch:
        rows = np.concatenate(list(self.rows.values()))
        sizes = [len(some) for some in self.rows.values()]
        gather = np.repeat(list(self.rows), sizes)
        headers = self.source.headers(rows)
        recorded = line_up(headers, sizes) if self.stacked else np.ones(len(rows), bool)

        def load(file: TraceFile) -> NDArray:
            traces = file.read(rows)
            traces[np.isin(gather, list(dead))] = 0
            if recorded.all():
                return traces.reshape(*recorded.shape, -1)
            filled = np.zeros((*recorded.shape, traces.shape[1]), traces.dtype)
            filled[recorded] = traces
            return filled

        ends = np.searchsorted(gather, [self.writes.start, self.writes.stop]).tolist()
        return Batch(
            data=load(self.source),
            models={name: load(file) for name, file in self.models.items()},
            headers=headers,
            recorded=recorded,
            gather=gather,
            core=slice(0, len(sizes)) if self.stacked else slice(*ends),
        )

    def _call(self, dead: Collection[int] = ()) -> Result:
        batch = self._batch(dead)
        with collecting_doubts() as doubts:
            answer = self.function(batch)
        signal = np.asarray(getattr(answer, "signal", answer))
        shape = batch.data[batch.core].shape
        if shape == (1, *signal.shape):  # a lone gather or trace need not keep its leading axis
            signal = signal[None]
        elif signal.shape == batch.data.shape:
            signal = signal[batch.core]
        if signal.shape != shape or signal.dtype.kind not in "fiub":
            what = "None" if answer is None else f"{signal.dtype} of shape {signal.shape}"
            raise InputError(f"the function returned {what}: it must return real samples of shape {shape}")
        with np.errstate(over="ignore"):
            traces = signal[batch.recorded[batch.core]].astype(self.source.dtype, copy=False)
        if not np.isfinite(traces).all():
            raise InputError("the result has NaN or infinite samples")
        parts = np.split(traces, np.cumsum([len(self.rows[gather]) for gather in self.writes])[:-1])
        found = getattr(answer, "found", {})
        return Result(
            signals={gather: part for gather, part in zip(self.writes, parts, strict=True) if gather not in dead},
            solves=Counter(str(report.status) for report in getattr(answer, "solves", {}).values()),
            doubts={gather: doubts for gather in self.writes if doubts and gather not in dead},
            found=[
                (name, float(value)) for name, value in found.items() if isinstance(value, Real) and isfinite(value)
            ],
        )


def _reason(error: Exception) -> str:
    text = " ".join(str(error).split())
    return text if isinstance(error, OpsepError) else f"{type(error).__name__}: {text}"


def one_thread() -> AbstractContextManager[object]:
    """Hold BLAS and OpenMP to one thread, so cores are not oversubscribed and sums are the same anywhere.

    Some libraries keep the limit by thread and some by process, so each task takes it, and so does the run.
    """
    import scipy.linalg  # noqa: F401 (it brings a BLAS of its own, which must be loaded to be limited)

    return threadpool_limits(1)
