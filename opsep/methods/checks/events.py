"""Where events that the output keeps on other traces have gone into the noise.

The model is that an event is signal or noise along all of its length. The strongest event of each cell is followed
through the data, from where it was kept, for as long as its slope and its strength change little.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from opsep.methods.checks.cells import SLOPES, STEP, Cells

_COHERENT = 0.3  # semblance. Random noise has an eighth on eight traces
_KEPT = 0.1  # of an event's power: if less is in the noise, the method took it for signal
_RUN = 3  # cells (16 traces) on which it must have been kept, so that it was not by chance
_GROWTH = 4  # in power. What is over twice as strong as the event has been is another event
_LOST = (3, 7)  # cells (16 traces by 7 periods) over which the lost power is averaged: an event and its moveout
_LEFT = (3, 13)  # and the output's: three periods more each way, by which the event may have been mistaken


def lost_events(cells: Cells) -> tuple[NDArray, NDArray]:
    """The power of followed events that is in the noise, over the output's: about each cell, and in it."""
    gentle = (cells.slope > 0) & (cells.slope < len(SLOPES) - 1)  # the best may lie beyond the ends of the scan
    event = cells.event * (gentle & (cells.semblance > _COHERENT))
    kept = cells.event_noise < _KEPT * event
    rightward = _followed(event, kept, cells.slope)
    leftward = _followed(event[::-1], kept[::-1], len(SLOPES) - 1 - cells.slope[::-1])[::-1]
    lost = np.minimum(np.maximum(rightward, leftward), cells.event_noise)
    return (
        _mean(lost, _LOST) / (_mean(cells.left, _LEFT) + cells.floor),
        _mean(lost, (1, _LOST[1])) / (cells.left + cells.floor),
    )


def _mean(power: NDArray, size: tuple[int, int]) -> NDArray:
    return abs(ndimage.uniform_filter(power, size, output=float, mode="constant"))  # rounding may leave it below zero


def _followed(event: NDArray, kept: NDArray, slope: NDArray) -> NDArray:
    """The least power that each cell's event has had since it was last kept on earlier traces, or 0 if it never was."""
    across, along = np.ogrid[: len(event), : event.shape[1]]
    moveout = STEP * SLOPES[slope]  # in periods a cell, and rounded so that the errors do not add up along an event
    delay = (np.rint(moveout * (across + 1)) - np.rint(moveout * across)).astype(int)
    source = np.clip(along - delay, 0, event.shape[1] - 1)
    linked = abs(slope - slope[across - 1, source]) <= 1
    power, run = np.zeros_like(event), kept[0].astype(int)
    limit = np.where(linked, event / _GROWTH, np.inf)
    for i in range(1, len(event)):
        before = power[i - 1].take(source[i])
        run = kept[i] * (1 + linked[i] * run.take(source[i]))
        power[i] = np.where(run >= _RUN, event[i], np.minimum(before, event[i]) * (before > limit[i]))
    return power
