"""Stacking: the mean of a gather's traces, over those that are live at each time."""

import numpy as np
from numpy.typing import NDArray

from opsep.gathers.inputs import live_samples


class Stack:
    """A stacked trace of so many `samples`, to which traces are added a few at a time.

    Each time is divided by its own fold, so that a mute does not dim the events beside it.
    """

    def __init__(self, samples: int) -> None:
        self._sum, self._fold = np.zeros(samples), np.zeros(samples, int)
        self.traces = 0
        """How many of the traces that were added had a live sample."""

    def add(self, traces: NDArray) -> None:
        """Add (trace, time), in which runs of zeros are mutes."""
        live = live_samples(traces)
        self._sum += traces.sum(axis=0, dtype=float)
        self._fold += live.sum(axis=0)
        self.traces += int(live.any(axis=1).sum())

    @property
    def mean(self) -> NDArray:
        """Zero where no trace is live."""
        return self._sum / np.maximum(self._fold, 1)
