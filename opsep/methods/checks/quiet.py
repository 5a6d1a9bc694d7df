"""Where the output is far quieter than the record around it.

The model is that reflections and ambient noise have a background level that changes slowly, and that removing the noise
leaves. The background is a lower quartile along time, so it is next to nothing in a record of few events, where any
gap is in order. A hole lies between two louder places, since amplitudes may fall with time or offset as they please.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import ndimage

from opsep.methods.checks.cells import Cells

_SPAN = 19  # periods in a background: about five windows that share no sample, the fewest that have a lower quartile
_ASIDE = 6  # cells (24 traces) to either side that count as around. Farther away, amplitudes differ by offset alone
_ALONG = 2 * _SPAN  # periods before and after that do: past a hole as long as the span, to a whole span beyond it
_UNTOUCHED = 0.5  # of the data's power: a cell that keeps more shows what the record is like without the noise
_FAINT = 3e-3  # of the gather's usual power at that time. What lies 25 dB below it is lost in any picture anyway
_SMALLEST = (2, 6)  # cells (12 traces by 6 periods) that must all be quiet. Events that interfere leave smaller gaps


def quietness(cells: Cells) -> tuple[NDArray, NDArray]:
    """The background around each cell over its output: the least within the smallest hole, and the cell's own.

    Each is the mean over the two halves of the band, so a hole in one half counts half as much. Neither exceeds the
    data over the output, so mutes, dead traces and the time before the first arrival never count.
    """
    signal = cells.signal
    padded = np.pad(signal, ((0, 0), (0, 0), (_SPAN // 2, _SPAN // 2)), mode="symmetric")
    background = np.sort(sliding_window_view(padded, _SPAN, axis=2))[..., _SPAN // 4]
    left, right = _loudest(background, _ASIDE, axis=1)
    earlier, later = _loudest(background, _ALONG, axis=2)
    # A cone may be open to the end of the spread and of the record. It is held against the quietest untouched traces.
    untouched = ndimage.uniform_filter1d((signal > _UNTOUCHED * cells.data).astype(np.float32), _SPAN) > 0.5
    elsewhere = np.where(untouched, background, np.inf).min(axis=1, keepdims=True)
    elsewhere[untouched.sum(axis=1, keepdims=True) < _SMALLEST[0]] = 0
    around = np.maximum(np.minimum(left, right), np.minimum(earlier, np.maximum(later, elsewhere)))
    usual = ndimage.uniform_filter1d(np.median(signal.sum(axis=0), axis=0), _SPAN)
    ratio = np.minimum(around, cells.data) / (signal + _FAINT * abs(usual) + cells.floor)
    return ndimage.minimum_filter(ratio, (1, *_SMALLEST), mode="constant").mean(axis=0), ratio.mean(axis=0)


def _loudest(level: NDArray, reach: int, axis: int) -> tuple[NDArray, NDArray]:
    """The greatest `level` within `reach` cells before each cell, and after it."""
    before, after = (
        ndimage.maximum_filter1d(level, reach + 1, axis, mode="constant", origin=origin)
        for origin in (reach // 2, -(reach // 2))
    )
    return before, after
