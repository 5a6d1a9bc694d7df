"""What `separate` found of its models, gathered over the blocks that it worked in."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from opsep.methods.blocks import Block
from opsep.methods.combined.model import CorrectedModel
from opsep.methods.matching import ratio
from opsep.methods.recorder import Recorder

UNEXPLAINED = "blocks that the model does not explain (%)"

_DECIBELS = 20 / np.log(10)  # in a neper


class Findings:
    """Sums over blocks, weighted by the energy of the fitted noise."""

    def __init__(self) -> None:
        self._fitted = self._gain = self._time = self._noise = self._remainder = 0.0
        self._unexplained: list[str] = []
        self._blocks = 0

    def add(self, block: Block, models: Sequence[CorrectedModel], noise: NDArray, remainder: NDArray) -> None:
        """Note one block's fit, and keep its pieces."""
        self._blocks += 1
        if not noise.any():
            self._unexplained.append(block.recorder.place)
        self._noise += float(np.square(noise).sum(dtype=float))
        self._remainder += float(np.square(remainder).sum(dtype=float))
        for i, one in enumerate(models):
            view, energy = block.recorder.within(f"model {i}" * (len(models) > 1)), np.square(one.noise)
            gain, shift = _DECIBELS * np.log(one.gain), view.step * one.shift
            self._fitted += float(energy.sum(dtype=float))
            self._gain += float((energy * (gain - ratio(energy * gain, energy)) ** 2).sum(dtype=float))
            self._time += float((energy * (shift - ratio(energy * shift, energy)) ** 2).sum(dtype=float))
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
            places = "; ".join(self._unexplained[:3]) + "; and others" * (len(self._unexplained) > 3)
            advice = f"the noise model explains nothing of {places}, so little or nothing was removed there"
            recorder.doubt(UNEXPLAINED, 100 * len(self._unexplained) / self._blocks, advice)
