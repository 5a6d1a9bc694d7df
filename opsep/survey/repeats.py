"""Shots that share a record number, as when files are joined or a shot is repeated. Their order tells them apart."""

import numpy as np
from numpy.typing import NDArray

from opsep.io import Headers

SHOT_NUMBERS = ("fldr", "ep")
FEWEST_TRACES = 4  # in a usual shot or gather: shorter runs of one number mean that the file is in another order
MOST_TRACES = 2**20  # of a shot. A number that more traces share was never filled in


class RestartFinder:
    """Finds, as a file is scanned, the numbers under which the channels turn back or the source moves.

    Only those, and the numbers that lie in several pieces, need a closer look.
    """

    def __init__(self, key: str) -> None:
        self.numbers: set[float] = set()
        self._key = key
        self._last = np.empty((0, 5))

    def add(self, headers: Headers) -> None:
        """Take the next headers of the file."""
        live = headers.take(headers.is_seismic)
        words = np.column_stack([live[word] for word in (self._key, "tracf", "offset", "sx", "sy")])
        words = np.concatenate([self._last, words])
        self._last = words[-2:]
        number, channel, offset, x, y = np.diff(words, axis=0).T
        step = np.where(number == 0, np.where(channel == 0, offset, channel), 0)
        found = (number == 0) & ((x != 0) | (y != 0))
        found[1:] |= step[1:] * step[:-1] < 0
        self.numbers.update(np.unique(words[1:][found, 0]).tolist())


def shot_of_each_trace(headers: Headers) -> NDArray:
    """For traces of one number, in the order of the file: which shot each belongs to, counting from 0."""
    live = headers.take(headers.is_live)
    if len(live) < 2 * FEWEST_TRACES:
        return np.zeros(len(headers), int)
    begins = _first_traces(live, piece=np.cumsum(np.diff(headers.rows, prepend=0) > 1)[headers.is_live])
    if np.median(np.diff([0, *begins, len(live)])) < FEWEST_TRACES:
        return np.zeros(len(headers), int)
    # An auxiliary or dead trace goes with the nearest live one.
    return np.searchsorted((live.rows[begins - 1] + live.rows[begins]) / 2, headers.rows)


def _first_traces(live: Headers, piece: NDArray) -> NDArray:
    """Where the second and later shots begin: the source has moved, or the same channels come again.

    `piece` numbers the runs of adjacent traces. A shot's cables and components, wherever they lie, stay together.
    """
    moved = np.r_[False, (np.diff(live["sx"]) != 0) | (np.diff(live["sy"]) != 0)]
    if moved.sum() * FEWEST_TRACES > len(live):  # these are not shots, or each trace has its own source position
        return np.zeros(0, int)
    kind = [live.components, live["gx"], live["gy"]]
    channels, offsets = (_numbered(live[word], *kind) for word in ("tracf", "offset"))
    order = channels if np.ptp(live["tracf"]) else offsets
    telling = {word: labels for word, labels in (("tracf", channels), ("offset", offsets)) if np.ptp(live[word])}
    begins, first = [], 0
    for i in range(1, len(live) - 1):
        starts_again = order[i] == order[first] != order[first + 1] == order[i + 1]
        if moved[i] or starts_again or (piece[i] != piece[i - 1] and _repeats(telling, first, i, piece)):
            begins.append(first := i)
    return np.array(begins, int)


def _repeats(telling: dict[str, NDArray], first: int, i: int, piece: NDArray) -> bool:
    """Whether the piece that starts at `i` mostly repeats the traces from `first` on, or nothing says otherwise.

    Offsets may have lost their sign, so they count only if they come in the same order.
    """
    stop = np.searchsorted(piece, piece[i], "right")
    for word, labels in telling.items():
        before, now = labels[first:i], labels[i:stop]
        common, places, new_places = np.intersect1d(before, now, return_indices=True)
        is_mirrored = word == "offset" and np.diff(places[np.argsort(new_places)]).sum() < 0
        if len(common) > len(np.unique(now)) / 2 and not is_mirrored:
            return True
    return not telling


def _numbered(*words: NDArray) -> NDArray:
    """A number for each different combination of the words."""
    return np.unique(np.column_stack(words), axis=0, return_inverse=True)[1].ravel()
