"""Group a file's traces into gathers by a header key."""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from opsep.errors import GeometryError, InputError
from opsep.io import Headers, TraceFile
from opsep.io.words import locate
from opsep.survey.bins import MIDPOINT, Bins
from opsep.survey.repeats import FEWEST_TRACES, MOST_TRACES, SHOT_NUMBERS, RestartFinder, shot_of_each_trace
from opsep.survey.sections import repeats_its_fixes

_USUAL_KEYS = ("fldr", "cdp", "ep", "sx,sy")


def _values(headers: Headers, key: str) -> NDArray:
    return np.stack([headers[word] for word in key.split(",")], axis=1)


def _changes(values: NDArray) -> NDArray:
    """Where each run of equal rows starts."""
    return np.flatnonzero(np.r_[True, (values[1:] != values[:-1]).any(axis=1)])


def _numbers_shots(file: TraceFile, key: str) -> bool:
    return bool(file._layout.header_bytes) and "," not in key and locate(key) in map(locate, SHOT_NUMBERS)


def usual_key(file: TraceFile) -> str:
    """The key that the file's first traces are sorted by or, failing that, one that groups them. A profile has none."""
    if file.format in ("rsf", "npy"):
        return "fldr"
    headers = file.headers(slice(16384))
    headers = headers.take(headers.is_seismic) if headers.is_seismic.any() else headers
    if repeats_its_fixes(headers):
        return "none"
    words = {key: values for key in _USUAL_KEYS if (values := _values(headers, key)).any()}
    runs = {key: len(_changes(values)) for key, values in words.items()}
    most = len(headers) / FEWEST_TRACES
    sorted_by = [key for key in words if 1 < runs[key] <= most]
    constant = [key for key in words if runs[key] == 1]
    grouping = [key for key, values in words.items() if len(np.unique(values, axis=0)) <= most]
    return (*sorted_by, *constant, *grouping, "none")[0]


class Gathers:
    """The gathers of a file, in the order of their key.

    The file need not be sorted. For a sorted one the index takes a few bytes a gather. Shots that share a
    number are gathers of their own, and if there are any, all the shots are in the order of the file.

    Parameters
    ----------
    file : TraceFile
    key : str, optional
        A header word (see `opsep.io.Headers`), several joined by commas, or "none" for one gather.
        "midpoint" bins a 2-D line by its coordinates, at half the group interval, and "midpoint:12.5" at 12.5 m.
        By default, the first of fldr, cdp, ep and the source position by which the file is sorted.
    sort : str, optional
        The header word by which to order the traces of each gather. By default a gather that lies in one
        piece keeps its order, and one that is scattered through the file is ordered by offset.

    Attributes
    ----------
    key : str
    values : ndarray
        (gather, word): the value of the key.
    repeats : ndarray
        For each gather, how many earlier ones have the same value.
    bins : object or None
        For the key "midpoint", the bins, with their ``size`` in metres.
    sizes : ndarray
        Traces in each gather.
    is_sorted : bool
        Whether every gather lies in one piece.
    """

    def __init__(self, file: TraceFile, key: str | int | None = None, sort: str | int | None = None) -> None:
        self.file = file
        self.key = usual_key(file) if key is None else str(key)
        self.sort = sort
        if sort is not None:
            file.headers(0)[sort]  # a misspelt word is refused before the scan
        self.bins = Bins.along_line(file, self.key) if self.key.partition(":")[0] == MIDPOINT else None
        restarts = RestartFinder(self.key) if not self.bins and _numbers_shots(file, self.key) else None
        starts, values = [], []
        for headers in file.scan():
            block = self.bins.numbers(headers)[:, None] if self.bins else _values(headers, self.key)
            if not np.isfinite(block).all():
                raise InputError(f"the key {self.key} is not a number in every trace: check its byte and type")
            changes = _changes(block)
            starts.append(headers.rows[changes])
            values.append(block[changes])
            if restarts:
                restarts.add(headers)
        joined = np.concatenate(values)
        changes = _changes(joined)  # a run may cross from one block into the next
        first_rows, numbers = np.concatenate(starts)[changes], joined[changes]
        self.values, gather = np.unique(numbers, axis=0, return_inverse=True)
        self.repeats = np.zeros(len(self.values), int)
        self._index(first_rows, gather.ravel())
        if restarts and len(first_rows) * FEWEST_TRACES <= len(file):
            self._part_shots(first_rows, numbers[:, 0], restarts.numbers)

    def _index(self, first_rows: NDArray, gather: NDArray) -> None:
        """Index runs of traces, given the row at which each begins and the gather to which it belongs."""
        order = np.argsort(gather, kind="stable")
        self._runs = np.stack([first_rows, np.r_[first_rows[1:], len(self.file)]], axis=1)[order]
        self._first_run = np.searchsorted(gather[order], np.arange(len(self.values) + 1))
        self.sizes = np.add.reduceat(np.diff(self._runs)[:, 0], self._first_run[:-1])
        self.is_sorted = len(self._runs) == len(self.values)

    def _part_shots(self, first_rows: NDArray, numbers: NDArray, restarting: set[float]) -> None:
        """Give each shot that shares its number a gather of its own."""
        doubtful = (np.diff(self._first_run) > 1) | np.isin(self.values[:, 0], list(restarting))
        repeats = dict.fromkeys(first_rows.tolist(), 0)  # by the first row of each run
        for gather in np.flatnonzero(doubtful & (self.sizes <= MOST_TRACES)).tolist():
            rows = self._rows_in_file_order(gather)
            shots = shot_of_each_trace(self.file.headers(rows))
            begins = np.r_[True, (np.diff(rows) > 1) | (np.diff(shots) != 0)]
            repeats.update(zip(rows[begins].tolist(), shots[begins].tolist(), strict=True))
        if not any(repeats.values()):
            return
        starts = np.array(sorted(repeats))
        runs = np.column_stack(
            [numbers[np.searchsorted(first_rows, starts, "right") - 1], [repeats[row] for row in starts]]
        )
        shots, first, shot = np.unique(runs, axis=0, return_index=True, return_inverse=True)
        order = np.argsort(first)
        self.values, self.repeats = shots[order, :1], shots[order, 1].astype(int)
        self._index(starts, np.argsort(order)[shot.ravel()])

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"<{len(self):,} gathers by {self.key} in {self.file.path.name}>"

    def name(self, gather: int) -> str:
        """How messages refer to a gather, as in "fldr 12", or "fldr 12/2" for the second shot of that number."""
        if self.key == "none":
            return "the only gather"
        repeat = f"/{self.repeats[gather] + 1}" if self.repeats[gather] else ""
        return f"{self.key} {','.join(map(str, self.values[gather].tolist()))}{repeat}"

    def rows(self, gather: int) -> NDArray:
        """The places in the file of one gather's traces, in the order in which they are processed."""
        rows = self._rows_in_file_order(gather)
        if self.sort is None and rows[-1] - rows[0] + 1 == len(rows):
            return rows
        headers = self.file.headers(rows)
        order = headers["tracf" if self.sort is None else self.sort]
        if self.sort is None:
            with suppress(GeometryError):
                order = headers.offsets
        return rows[np.argsort(order, kind="stable")]

    def _rows_in_file_order(self, gather: int) -> NDArray:
        gather = range(len(self))[gather]
        runs = self._runs[self._first_run[gather] : self._first_run[gather + 1]]
        return np.concatenate([np.arange(start, stop) for start, stop in runs])

    def first_headers(self) -> Headers:
        """The header of one trace from each gather."""
        return self.file.headers(self._runs[self._first_run[:-1], 0])

    def live_headers(self) -> Headers:
        """The header of the first live trace of each gather. One that has none takes a neighbour's."""
        rows = self.ends()[0].copy()
        first = self.file.headers(rows)
        live = first.is_live & first["gx"].astype(bool)
        for gather in np.flatnonzero(~live).tolist():
            own = self.rows(gather)
            own = own[self.file.headers(own).is_live]
            rows[gather], live[gather] = (own[0], True) if len(own) else (rows[gather], False)
        if (live := live & self.file.headers(rows).is_live).any():
            known = np.flatnonzero(live)
            rows = rows[known[np.searchsorted(known, np.arange(len(rows))).clip(max=len(known) - 1)]]
        return self.file.headers(rows)

    def ends(self) -> tuple[NDArray, NDArray]:
        """The first and the last place in the file of each gather's traces."""
        return self._runs[self._first_run[:-1], 0], self._runs[self._first_run[1:] - 1, 1] - 1

    @property
    def shape(self) -> tuple[int, ...]:
        """(gather, trace, time) if the file is such an array, and otherwise (trace, time)."""
        regular = self.is_sorted and len(self) > 1 and not np.ptp(self.sizes)
        return (len(self), int(self.sizes[0]), self.file.shape[1]) if regular else self.file.shape
