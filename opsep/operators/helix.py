"""How an array is wound on the helix, so that every lag is one offset and no kernel tests a bound."""

from functools import cached_property, lru_cache
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from opsep.errors import InputError
from opsep.filters.micropatches import Micropatches
from opsep.kernels.lanes import LANES

SLACK = 8 * LANES
"""How far past the end of a trace a kernel may read, or write what it later discards."""


class Helix:
    """A flat buffer that holds the array between zeros.

    With ``boundary="zero"`` there are also zeros between the traces, enough that no lag reaches from
    one edge to the other. With ``"helix"`` there are none, and lags wrap round.

    Attributes
    ----------
    offsets : ndarray
        How far back in the buffer each lag reaches.
    starts : ndarray
        Where each trace begins.
    stride : int
        From the start of a trace to that of its neighbour.
    """

    def __init__(self, dims: tuple[int, ...], lags: NDArray, boundary: str) -> None:
        if boundary not in ("zero", "helix"):
            raise InputError(f"boundary must be 'zero' or 'helix', not {boundary!r}")
        if lags.shape[1] != len(dims):
            raise InputError(
                f"the filter's lags have {lags.shape[1]} axes but the array has shape {dims}: "
                "give the lags one column for each axis"
            )
        self.dims = self.padded = dims
        if boundary == "zero":
            lags = np.clip(lags, np.negative(dims), dims)  # any further is just as far outside
            self.padded = tuple(int(n) for n in dims + np.abs(lags).max(axis=0, initial=0))
        strides = np.array([prod(self.padded[axis + 1 :]) for axis in range(len(dims))])
        self.offsets = np.clip(lags @ strides, -prod(self.padded), prod(self.padded))
        self.stride = self.padded[-1]
        self.margin = int(np.abs(self.offsets).max(initial=0)) + SLACK
        self.size = prod(self.padded) + 2 * self.margin
        self.starts = self.margin + outer_sum(
            [np.arange(n) * step for n, step in zip(dims[:-1], strides, strict=False)]
        )

    def inside(self, buffer: NDArray) -> NDArray:
        """The view of the array within a buffer."""
        return buffer[self.margin : -self.margin].reshape(self.padded)[tuple(map(slice, self.dims))]

    def chains(self, adjoint: bool) -> "Chains":
        """The lags in chains. `adjoint` negates them."""
        return self._chains[adjoint]

    @cached_property
    def _chains(self) -> list["Chains"]:
        return [Chains.of(sign * self.offsets, self.stride) for sign in (1, -1)]

    def wind(self, array: NDArray) -> NDArray:
        """A new buffer holding `array`."""
        buffer = np.empty(self.size, array.dtype)
        buffer[: self.margin] = buffer[-self.margin :] = 0
        padded = buffer[self.margin : -self.margin].reshape(self.padded)
        for axis, n in enumerate(self.dims):
            padded.swapaxes(0, axis)[n:] = 0
        self.inside(buffer)[...] = array
        return buffer


class Chains(NamedTuple):
    """A filter's offsets, sorted into chains whose members have the same lag in time and lie on adjacent traces.

    Kernels are limited by loads and stores, not by arithmetic. They take two traces at a time, since what one member of
    a chain reads or writes for the first trace is what the next member does for the second.

    Chain c is ``offsets[edges[c] : edges[c + 1]]``, and ``lag`` gives the place of each member in the filter.
    """

    offsets: NDArray
    lag: NDArray
    edges: NDArray
    stride: int

    @classmethod
    def of(cls, offsets: NDArray, stride: int) -> "Chains":
        """For these `offsets` on a helix whose traces are `stride` apart."""
        lag = np.lexsort((offsets, offsets % stride))
        begins = np.flatnonzero(np.diff(offsets[lag], prepend=offsets[lag[:1]]) != stride)
        return cls(offsets[lag], lag, np.append(begins, len(lag)), stride)


class Runs(NamedTuple):
    """Each trace, cut into runs of at most `LANES` samples that lie within one patch.

    The patch of a run is ``trace_patch[trace] + patch[run]``. The per-run arrays end with a few empty
    runs, so that kernels can take several at a time.
    """

    trace_patch: NDArray
    start: NDArray
    length: NDArray
    patch: NDArray

    @classmethod
    @lru_cache(maxsize=32)
    def of(cls, patches: Micropatches, *, backwards: bool = False) -> "Runs":
        """The runs of an array, or of the same array reversed along every axis."""
        index = [np.arange(n) // size for n, size in zip(patches.dims, patches.size, strict=True)]
        *across, along = (i[::-1] for i in index) if backwards else index
        trace_patch = outer_sum([i * prod(patches.shape[axis + 1 :]) for axis, i in enumerate(across)])
        time = np.arange(len(along))
        patch_start = np.maximum.accumulate(np.where(np.diff(along, prepend=-1), time, 0))
        start = time[(time - patch_start) % LANES == 0]
        spare = np.zeros(-len(start) % 4, np.int64)
        patch = np.concatenate([along[start], spare + along[-1]])
        start = np.concatenate([start, spare + len(along)])
        return cls(trace_patch, start, np.diff(start, append=len(along)), patch)


def outer_sum(terms: list[NDArray]) -> NDArray:
    """Every sum of one entry from each term, in C order."""
    total = np.zeros(1, np.int64)
    for term in terms:
        total = np.add.outer(total, term).ravel()
    return total


def spreading_order(lags: NDArray) -> NDArray:
    """An order that puts neighbours on different traces: a load stalls on a recent store that it partly overlaps."""
    return np.argsort(lags[:, -1], kind="stable")
