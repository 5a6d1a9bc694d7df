"""What matching filters are to fit, and how what they leave is measured."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from opsep import inversion
from opsep.errors import InputError
from opsep.errors.arguments import positive
from opsep.gathers import measure_sampling
from opsep.inversion import Huber, Hybrid
from opsep.methods.matching.filters import Penalty, match, wavelet_lags
from opsep.methods.recorder import Recorder

Norm = str | Callable[[NDArray], NDArray]


def as_norm(norm: Norm, unit: float, names: tuple[str, ...] = ("l2", "hybrid", "l1")) -> Norm:
    """One of the `names`, or the user's penalty for residuals that have been divided by `unit`."""
    if isinstance(norm, inversion.Penalty):
        return norm if norm.scale is None else replace(norm, scale=norm.scale / unit)
    if callable(norm) and not isinstance(norm, type):
        return lambda residual: norm(unit * residual)
    if norm not in names:
        raise InputError(
            f"norm must be one of {', '.join(map(repr, names))}, or a penalty such as Huber(), not {norm!r}"
        )
    return norm


def as_clip(clip: float | str | None, unit: float) -> float | str | None:
    """The clip level for data that have been divided by `unit`."""
    if clip is None or clip == "auto":
        return clip
    return positive(clip, 'clip, unless it is "auto",') / unit  # type: ignore[arg-type]


class Misfit:
    """What the filters are to fit, and how what they leave of every `stride`-th sample is measured."""

    def __init__(self, data: NDArray, live: NDArray, models: NDArray, stride: int = 1) -> None:
        self.data, self.live, self.models, self.stride = data, live, models, stride
        energy = np.square(models[..., ::stride]).sum(axis=0) * live[..., ::stride]
        present = np.flatnonzero(energy > 0.1 * energy.mean())
        self._present = np.unravel_index(present[:: len(present) // 5000 + 1], energy.shape)
        self._least = 0.01 * float(np.sqrt(np.square(data).sum() / max(np.count_nonzero(live), 1))) or 1.0

    def typical(self, residual: NDArray) -> float:
        """The size of residual that is typical where there are multiples but, most likely, no primaries."""
        sizes = np.abs(residual[self._present])
        return float(np.partition(sizes, len(sizes) // 3)[len(sizes) // 3]) if sizes.size else 0.0

    def penalty(self, norm: Norm) -> Penalty:
        """Both robust norms have weights of at most 1, so that ε means much the same in each."""
        if callable(norm):
            return norm
        if norm == "hybrid":
            return lambda residual: Hybrid(max(self.typical(residual), self._least))(residual)
        return Huber(self._least) if norm == "l1" else None

    def target(self, clip: float | str | None, recorder: Recorder) -> NDArray:
        """The data, clipped as asked."""
        if clip == "auto":
            sampling = measure_sampling(self.data, self.models[0])
            lags = wavelet_lags(self.data.shape, sampling.period, sampling.stride)
            noise, _ = match(
                recorder,
                "clip level",
                self.data,
                self.models,
                lags,
                weight=self.live,
                penalty=self.penalty("l1"),
                stride=self.stride,
            )
            clip = float(np.abs(noise.sum(axis=0)).max())
        return self.data if clip is None else np.clip(self.data, -float(clip), float(clip))
