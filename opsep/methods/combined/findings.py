"""What `separate` found of its models, gathered over the shots."""

from collections.abc import Sequence
from math import log

import numpy as np
from numpy.typing import NDArray

from opsep.gathers.macrogathers import Region
from opsep.inversion.solvers.vectors import dot, norm
from opsep.methods.blocks import Block
from opsep.methods.combined.model import CorrectedModel
from opsep.methods.recorder import Recorder

UNEXPLAINED = "blocks that the model does not explain (%)"

_DECIBELS = 20 / log(10)  # in a neper


class Findings:
    """Sums over blocks, weighted by the energy of the fitted noise. A block is a shot, or a part of a wide one."""

    def __init__(self) -> None:
        self._fitted = self._gain = self._time = self._noise = self._remainder = 0.0
        self._unexplained: list[Region] = []
        self._blocks = 0

    def add(self, block: Block, models: Sequence[CorrectedModel], noise: NDArray, remainder: NDArray) -> None:
        """Note one block's fit, and keep its pieces."""
        self._blocks += 1
        if not noise.any() and block.recorder.region:
            self._note_unexplained(*block.recorder.region)
        self._noise += norm(noise) ** 2
        self._remainder += norm(remainder) ** 2
        for i, one in enumerate(models):
            view, energy = block.recorder.within(f"model {i}" * (len(models) > 1)), np.square(one.noise)
            self._fitted += norm(one.noise) ** 2
            self._gain += _DECIBELS**2 * _spread(np.log(one.gain), energy)
            self._time += view.step**2 * _spread(one.shift, energy)
            view.keep("wavelet filters", one.filters, "the wavelet f, for a model with a peak of 1")
            view.keep("gain field", one.gain, "exp(L a), which multiplies the model")
            view.keep("time field", one.shift, "L u: by how many working samples the model was late")
            view.keep_traces("matched model", one.noise, "the model with its wavelet, gain and time shift")
        block.recorder.keep_traces("remainder by pattern", remainder, "the noise that was taken by its pattern")

    def report(self, recorder: Recorder, removed: bool) -> None:
        """Put the figures in ``found``, and warn of any blocks that were passed over when others were not."""
        fitted = self._fitted or 1.0
        recorder.found["gain error (dB)"] = (self._gain / fitted) ** 0.5
        recorder.found["time error (samples)"] = (self._time / fitted) ** 0.5
        recorder.found["taken by pattern (%)"] = 100 * self._remainder / (self._noise or 1.0)
        if removed and self._unexplained:
            named = [f"shots {s.start}:{s.stop}, traces {t.start}:{t.stop}" for s, t in self._unexplained]
            places = "; ".join(named[:3]) + "; and others" * (len(named) > 3)
            advice = f"the noise model explains nothing of {places}, so little or nothing was removed there"
            count = sum(shots.stop - shots.start for shots, _ in self._unexplained)
            recorder.doubt(UNEXPLAINED, 100 * count / self._blocks, advice)

    def _note_unexplained(self, shots: slice, traces: slice) -> None:
        """Shots that follow one another are named as one stretch."""
        for i, (earlier, same) in enumerate(self._unexplained):
            if earlier.stop == shots.start and same == traces:
                self._unexplained[i] = slice(earlier.start, shots.stop), traces
                return
        self._unexplained.append((shots, traces))


def _spread(values: NDArray, weight: NDArray) -> float:
    """The weighted sum of the squared differences from the weighted mean."""
    values, weight = values.reshape(-1), weight.reshape(-1)
    mean = dot(weight, values) / (float(weight.sum()) or 1.0)
    return dot(weight, np.square(values - mean))
