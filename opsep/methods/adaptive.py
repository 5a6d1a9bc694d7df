"""Adaptive subtraction with matching filters."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.filters import Micropatches, box_lags
from opsep.filters.lags import as_dims
from opsep.inversion import Huber, Hybrid
from opsep.methods._blocks import Solves, by_macrogather
from opsep.methods._inputs import as_cube, as_model, as_samples, live_samples, normalised, one_of, peak, positive
from opsep.methods._matching import Penalty, match, wavelet_lags
from opsep.methods._sampling import measure_sampling
from opsep.methods.separation import Separation


@dataclass(frozen=True)
class MatchDesign:
    """The matching filters of `adaptive_subtract`, when they are not to be chosen from the data.

    Parameters
    ----------
    shape : tuple of int
        The box that holds a filter, centred on zero lag: (samples,), (traces, samples) or (shots,
        traces, samples).
    patch : tuple of int, optional
        The size of a micropatch, along the data's last axes; it spans the others. By default one
        stationary filter serves all the data.
    epsilon : float
        The weight of the Laplacian that ties neighbouring filters, relative to the data in one patch.
        With 0 the patches are independent.
    damping : float
        Added to the diagonal of the normal equations, as a fraction of its mean.
    """

    shape: Sequence[int]
    patch: Sequence[int] | None = None
    _: KW_ONLY
    epsilon: float = 1.0
    damping: float = 1e-4

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", as_dims(self.shape, "shape"))
        if self.patch is not None:
            object.__setattr__(self, "patch", as_dims(self.patch, "patch"))
        positive(self.damping, "damping")
        if self.epsilon != 0:
            positive(self.epsilon, "epsilon")


def adaptive_subtract(
    data: ArrayLike,
    noise_model: ArrayLike | Sequence[ArrayLike],
    *,
    norm: str = "l2",
    clip: float | str | None = None,
    design: MatchDesign | None = None,
) -> Separation:
    """Shape a noise model to the data with matching filters, and subtract it.

    Parameters
    ----------
    data : array_like
        (time,), (trace, time) or (shot, trace, time).
    noise_model : array_like, or a list of them
        Of the data's shape, in any scale. Several are matched together.
    norm : {"l2", "hybrid", "l1"}
        The measure of what remains. The last two are less drawn to strong primaries.
    clip : float or "auto", optional
        Fit the filters to the data clipped at this amplitude, and subtract from the unclipped data
        (Wellington et al.). "auto" is the largest multiple, found by a robust stationary match.
    design : MatchDesign, optional
        By default a long stationary filter corrects the wavelet, if it needs it, and a short, smoothly nonstationary
        one then corrects amplitude and phase. Their sizes follow the dominant period.

    Returns
    -------
    Separation

    Notes
    -----
    With Y the `CombinationMatrix` of the models and R the `PatchLaplacian`, the filters f meet::

        0 ≈ Y f − d    in the chosen norm
        0 ≈ ε R f

    Examples
    --------
    >>> import opsep
    >>> case = opsep.synthetics.two_events(5)
    >>> result = opsep.adaptive_subtract(case.data, case.model, norm="hybrid")
    >>> opsep.synthetics.snr(case.primaries, result.signal) > 30
    True
    """
    data = as_samples(data)
    models = np.stack([normalised(model, data) for model in _as_models(noise_model, data)])
    one_of(norm, ("l2", "hybrid", "l1"), "norm")
    unit, live = peak(data), live_samples(data)
    if clip is not None and clip != "auto":
        clip = positive(clip, 'clip, unless it is "auto",') / unit  # type: ignore[arg-type]
    if design is not None and (
        max(len(design.shape), len(design.patch or ())) > data.ndim
        or np.greater(design.shape, data.shape[-len(design.shape) :]).any()
    ):
        raise InputError(f"{design} does not fit data of shape {data.shape}: give it fewer axes or samples")

    arrays = [as_cube(array) for array in (data / unit, live, *models)]
    if design is None:
        noise, solves = by_macrogather(partial(_coarse_to_fine, norm=norm, clip=clip), arrays, samples=None)
    else:
        noise, solves = _as_designed(*arrays, norm=norm, clip=clip, design=design)
    noise = noise.reshape(data.shape) * unit * live
    return Separation(data - noise, noise, solves)


def _coarse_to_fine(
    data: NDArray, live: NDArray, *stack: NDArray, norm: str, clip: float | str | None
) -> tuple[NDArray, Solves]:
    models, solves = np.stack(stack), Solves()
    period, stride = (sampling := measure_sampling(data, models[0])).period, sampling.stride
    misfit = _Misfit(data, live, models, stride)
    target, penalty = misfit.target(clip, solves), misfit.penalty(norm)
    common: dict[str, Any] = {"weight": live, "penalty": penalty, "stride": stride}

    # A model with the right wavelet needs only a scale, and a long filter would fit primaries by chance.
    candidates = [
        match(target, models, wavelet_lags(data.shape, period, stride, periods), **common) for periods in (0, 2.4)
    ]
    models, solves["wavelet"] = min(
        candidates, key=lambda fit: misfit.usual((data - fit[0].sum(axis=0))[..., ::stride])
    )

    noise, short = models.sum(axis=0), wavelet_lags(data.shape, period, stride, 0.4)
    # If the scale could grow, each fit to a primary would make the next one easier.
    common["penalty"] = penalty = misfit.penalty(norm, ceiling=misfit.usual((target - noise)[..., ::stride]))
    correction, solves["local"] = match(
        target - noise,
        models,
        short,
        patch=(12, 12, stride * 8 * max(round(0.3 * period / stride), 1)),
        epsilon=_stiffness((target - noise)[..., ::stride], noise[..., ::stride], period / stride, penalty),
        damping=np.where(short.any(axis=1), 3.0, 1e-3),  # amplitudes are wrong more often than phases
        **common,
    )
    return noise + correction.sum(axis=0), solves


def _stiffness(residual: NDArray, noise: NDArray, period: float, penalty: Penalty) -> float:
    """ε for the local filters. The more the primaries outweigh the multiples, the more they would mislead."""
    cells = Micropatches(noise.shape, (1, 4, round(2 * period)))
    left, model = cells.sum(np.square(residual) * (penalty(residual) if penalty else 1)), cells.sum(np.square(noise))
    interference = np.sum(left * model, dtype=float) / max(np.square(model, dtype=float).sum(), 1e-200)
    return float(np.clip(2.5 * interference, 0.7, 30))


def _as_designed(
    data: NDArray, live: NDArray, *stack: NDArray, norm: str, clip: float | str | None, design: MatchDesign
) -> tuple[NDArray, Solves]:
    models, solves, patch = np.stack(stack), Solves(), tuple(design.patch or ())
    misfit = _Misfit(data, live, models)
    matched, solves["match"] = match(
        misfit.target(clip, solves),
        models,
        box_lags((1, 1, *design.shape)[-3:]),
        patch=data.shape[: 3 - len(patch)] + patch,
        epsilon=design.epsilon,
        damping=design.damping,
        weight=live,
        penalty=misfit.penalty(norm),
    )
    return matched.sum(axis=0), solves


class _Misfit:
    """What the filters are to fit, and how what they leave of every `stride`-th sample is measured."""

    def __init__(self, data: NDArray, live: NDArray, models: NDArray, stride: int = 1) -> None:
        self.data, self.live, self.models, self.stride = data, live, models, stride
        energy = np.square(models[..., ::stride]).sum(axis=0) * live[..., ::stride]
        present = np.flatnonzero(energy > 0.1 * energy.mean())
        self._present = np.unravel_index(present[:: len(present) // 5000 + 1], energy.shape)
        self._least = 0.01 * float(np.sqrt(np.square(data).sum() / max(np.count_nonzero(live), 1))) or 1.0

    def usual(self, residual: NDArray) -> float:
        """The size of residual that is usual where there are multiples but, most likely, no primaries."""
        sizes = np.abs(residual[self._present])
        return float(np.partition(sizes, len(sizes) // 3)[len(sizes) // 3]) if sizes.size else 0.0

    def penalty(self, norm: str, ceiling: float = np.inf) -> Penalty:
        """Both robust norms have weights of at most 1, so that ε means much the same in each."""
        if norm == "hybrid":
            return lambda residual: Hybrid(max(min(self.usual(residual), ceiling), self._least))(residual)
        return Huber(self._least) if norm == "l1" else None

    def target(self, clip: float | str | None, solves: Solves) -> NDArray:
        """The data, clipped as asked."""
        if clip == "auto":
            sampling = measure_sampling(self.data, self.models[0])
            lags = wavelet_lags(self.data.shape, sampling.period, sampling.stride)
            noise, solves["clip level"] = match(
                self.data, self.models, lags, weight=self.live, penalty=self.penalty("l1"), stride=self.stride
            )
            clip = float(np.abs(noise.sum(axis=0)).max())
        return self.data if clip is None else np.clip(self.data, -float(clip), float(clip))


def _as_models(given: ArrayLike | Sequence[ArrayLike], data: NDArray) -> list[NDArray]:
    several = isinstance(given, list | tuple | np.ndarray) and np.iterable(given) and len(given) > 0
    if several and np.ndim(given[0]) == data.ndim:  # type: ignore[index]
        return [as_model(model, data, f"noise_model[{i}]") for i, model in enumerate(given)]  # type: ignore[arg-type]
    return [as_model(given, data)]  # type: ignore[arg-type]
