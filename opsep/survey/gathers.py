"""Group a file's traces into gathers by a header key."""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from opsep.errors import GeometryError, InputError
from opsep.io import Headers, TraceFile

_USUAL_KEYS = ("fldr", "cdp", "ep", "sx,sy")
_FEWEST_TRACES = 4  # in an average gather, for a key to be chosen unasked


def _values(headers: Headers, key: str) -> NDArray:
    return np.stack([headers[word] for word in key.split(",")], axis=1)


def _changes(values: NDArray) -> NDArray:
    """Where each run of equal rows starts."""
    return np.flatnonzero(np.r_[True, (values[1:] != values[:-1]).any(axis=1)])


def usual_key(file: TraceFile) -> str:
    """The key that the file's first traces are sorted by or, failing that, one that groups them."""
    if file.format in ("rsf", "npy"):
        return "fldr"
    headers = file.headers(slice(16384))
    headers = headers.take(headers.is_seismic) if headers.is_seismic.any() else headers
    words = {key: values for key in _USUAL_KEYS if (values := _values(headers, key)).any()}
    runs = {key: len(_changes(values)) for key, values in words.items()}
    most = len(headers) / _FEWEST_TRACES
    sorted_by = [key for key in words if 1 < runs[key] <= most]
    constant = [key for key in words if runs[key] == 1]
    grouping = [key for key, values in words.items() if len(np.unique(values, axis=0)) <= most]
    return (*sorted_by, *constant, *grouping, "none")[0]


class Gathers:
    """The gathers of a file, in the order of their key.

    The file need not be sorted. For a sorted one the index takes a few bytes a gather.

    Parameters
    ----------
    file : TraceFile
    key : str, optional
        A header word (see `opsep.io.Headers`), several joined by commas, or "none" for one gather.
        By default, the first of fldr, cdp, ep and the source position by which the file is sorted.
    sort : str, optional
        The header word by which to order the traces of each gather. By default a gather that lies in one
        piece keeps its order, and one that is scattered through the file is ordered by offset.

    Attributes
    ----------
    key : str
    values : ndarray
        (gather, word): the value of the key.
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
        starts, values = [], []
        for headers in file.scan():
            block = _values(headers, self.key)
            if not np.isfinite(block).all():
                raise InputError(f"the key {self.key} is not a number in every trace: check its byte and type")
            changes = _changes(block)
            starts.append(headers.rows[changes])
            values.append(block[changes])
        joined = np.concatenate(values)
        changes = _changes(joined)  # a run may cross from one block into the next
        edges = np.r_[np.concatenate(starts)[changes], len(file)]
        self.values, gather = np.unique(joined[changes], axis=0, return_inverse=True)
        order = np.argsort(gather.ravel(), kind="stable")
        self._runs = np.stack([edges[:-1], edges[1:]], axis=1)[order]
        self._first_run = np.searchsorted(gather.ravel()[order], np.arange(len(self.values) + 1))
        self.sizes = np.add.reduceat(np.diff(self._runs)[:, 0], self._first_run[:-1])
        self.is_sorted = len(self._runs) == len(self.values)

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"<{len(self):,} gathers by {self.key} in {self.file.path.name}>"

    def name(self, gather: int) -> str:
        """How messages refer to a gather, as in "fldr 12"."""
        if self.key == "none":
            return "the only gather"
        return f"{self.key} {','.join(map(str, self.values[gather].tolist()))}"

    def rows(self, gather: int) -> NDArray:
        """The places in the file of one gather's traces, in the order in which they are processed."""
        gather = range(len(self))[gather]
        runs = self._runs[self._first_run[gather] : self._first_run[gather + 1]]
        rows = np.concatenate([np.arange(start, stop) for start, stop in runs])
        if self.sort is None and len(runs) == 1:
            return rows
        headers = self.file.headers(rows)
        order = headers["tracf" if self.sort is None else self.sort]
        if self.sort is None:
            with suppress(GeometryError):
                order = headers.offsets
        return rows[np.argsort(order, kind="stable")]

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
