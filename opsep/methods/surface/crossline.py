"""The crossline integral of 3-D SRME from a few lines, by parabolic sparse inversion."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from opsep.errors import GeometryError, InputError
from opsep.errors.arguments import as_axis, at_least_one, one_of, positive
from opsep.gathers.band import measure_band
from opsep.gathers.inputs import as_samples, peak
from opsep.gathers.windows import TimeWindows
from opsep.inversion.weights.shared_cauchy import SharedCauchy
from opsep.methods.recorder import Recorder
from opsep.methods.surface.formulations import crossline_goals
from opsep.methods.surface.sparse import sums_of_sparse_model
from opsep.methods.surface.water import WATER_VELOCITY
from opsep.operators import ParabolicTransform
from opsep.resources.memory import require_memory

_FREQUENCIES = 48  # of a window are enough to choose its parabolas
_SAMPLES = 2**23  # of the gathers inverted together


@dataclass(frozen=True, eq=False)
class Crossline:
    """How `crossline_sum` integrates.

    Parameters
    ----------
    method : {"cauchy", "gauss", "sum"}
        Gauss-Cauchy sparse inversion; Gauss-Gauss, which is its first iteration; or the tapered plain
        sum, which is right only if the lines are close and span the Fresnel zone.
    curvatures : array_like, optional
        Evenly spaced and above zero, in s/m². By default 24, up to 1.5 times the curvature of a
        water-bottom multiple that arrives at the gathers' onset.
    apexes : array_like, optional
        In metres. By default four to a line spacing, from the first line to the last.
    window : float, "auto" or None
        The length in seconds of the overlapping time windows that get weights of their own. "auto" is
        about 16 dominant periods. None inverts whole traces.
    iterations : int
        Of Gauss-Cauchy.
    damping : float
        λ.
    prior : SharedCauchy
        μ, and the form of the weights.

    Notes
    -----
    The defaults depart from `Crossline.paper` in three ways. The paper's weights go by the square of the power with
    μ = 0.1, which caps them at 6 and is hardly sparse. Ours go by the power with μ = 1e-5, and have a mean of 1. The
    paper inverts whole traces, whereas a short window holds fewer events. And for speed, about 48 frequencies of each
    window set the weights, though the last solve uses them all.
    """

    method: Literal["cauchy", "gauss", "sum"] = "cauchy"
    _: KW_ONLY
    curvatures: ArrayLike | None = None
    apexes: ArrayLike | None = None
    window: float | Literal["auto"] | None = "auto"
    iterations: int = 5
    damping: float = 0.3
    prior: SharedCauchy = SharedCauchy()  # noqa: RUF009 (it is frozen)

    def __post_init__(self) -> None:
        one_of(self.method, ("cauchy", "gauss", "sum"), "the crossline method")
        positive(self.damping, "damping")
        if self.window not in ("auto", None):
            positive(self.window, "window")  # type: ignore[arg-type, unused-ignore]
        at_least_one(self.iterations, "iterations")
        if self.curvatures is not None and as_axis(self.curvatures, "curvatures").min() <= 0:
            raise InputError("curvatures must be above zero: an event without one has no finite integral")

    @classmethod
    def paper(cls, curvatures: ArrayLike | None = None, apexes: ArrayLike | None = None) -> Crossline:
        """As Hokstad and Sollie ran it: whole traces, equations 18-19, λ = 0.03 and μ = 0.1."""
        prior = SharedCauchy(0.1, exponent=2, normalise=False)
        return cls(curvatures=curvatures, apexes=apexes, window=None, damping=0.03, prior=prior)


def crossline_sum(
    gathers: ArrayLike,
    *,
    y: ArrayLike,
    dt: float,
    crossline: Crossline | str = "cauchy",
    water_speed: float = WATER_VELOCITY,
) -> NDArray:
    r"""Integrate over y gathers that are sampled too coarsely, and too narrowly, to be summed.

    Parameters
    ----------
    gathers : array_like
        (..., line, time): each output trace's inline sums. Give many at once: they share the set-up.
    y : array_like
        The position of each line in metres, in any order and at any spacing.
    dt : float
        The sample interval, in seconds. Time starts at the shot.
    crossline : Crossline, or the name of its method
    water_speed : float
        In metres a second. It sets the default curvatures.

    Returns
    -------
    ndarray
        (..., time), in the gathers' unit times metres.

    Notes
    -----
    After Hokstad and Sollie (2006). Each gather is explained by a few parabolas (equations 9-19),

    .. math:: d \approx L m, \qquad 0 \approx \sqrt\lambda\, m \quad \text{(Cauchy)}

    and the integral of a parabola is known by stationary phase (equations 20-21):

    .. math:: M = \sum_{ij} \sqrt{\frac{\pi}{\omega q_i}}\, e^{-i\pi/4}\, m(q_i, y^0_j)

    Examples
    --------
    >>> import opsep
    >>> case = opsep.synthetics.crossline_gathers(count=2)
    >>> estimate = opsep.crossline_sum(case.gathers, y=case.y, dt=case.dt)
    >>> opsep.synthetics.snr(case.integrals, estimate) > 15
    True
    """
    return integrate_lines(
        Recorder(), gathers, y=y, dt=dt, crossline=crossline, speed=positive(water_speed, "water_speed")
    )


def integrate_lines(
    recorder: Recorder, gathers: ArrayLike, *, y: ArrayLike, dt: float, crossline: Crossline | str, speed: float
) -> NDArray:
    """`crossline_sum`, as a step of a method."""
    gathers, y, dt = as_samples(gathers, "gathers", ndim=None), as_axis(y, "y"), positive(dt, "dt")
    settings = as_crossline(crossline)
    if gathers.ndim < 2 or gathers.shape[-2] != len(y):
        raise InputError(f"gathers have shape {gathers.shape}: for this y they must be (..., {len(y)}, time)")
    if len(np.unique(y)) < len(y):
        raise GeometryError("two lines have the same y: average them, or give each line's own position")
    if settings.method == "sum":
        return line_widths(y).astype(gathers.dtype) @ gathers

    band, span, samples = measure_band(gathers, dt), np.ptp(y), gathers.shape[-1]
    q, apexes = _parabolas(settings, y, max(band.onset, 1 / band.dominant), speed)
    moveout = q.max() * span**2 / 4  # across half the lines
    require_memory(100 * len(y) * moveout / dt, f"a moveout of {moveout:.3g} s", "curvatures are in s/m²")
    length = max(16 / band.dominant, 4 * moveout) if settings.window == "auto" else settings.window
    margin = round(max(moveout, 2 / band.dominant) / dt)
    windows = TimeWindows(samples, length and round(length / dt), margin)  # type: ignore[arg-type]
    f = fft.rfftfreq(windows.size, dt)
    kept = slice(1, max(np.count_nonzero(f <= band.highest), 2))
    require_memory(32 * len(f) * len(q) * len(apexes), "the sparse inversion", "use fewer parabolas")
    Fc = np.sqrt(np.pi / (2 * np.pi * f[kept, None, None] * np.tile(q, len(apexes)))) * np.exp(-0.25j * np.pi)

    stride = max(round(len(Fc) / _FREQUENCIES), 1) if windows.hop else 1

    def integrate(chunk: NDArray) -> NDArray:
        spectra = windows.spectra(chunk / unit)[..., : kept.stop]
        energy = np.square(abs(spectra[..., kept])).sum(axis=(2, 3))
        live = energy > 1e-8 * energy.max(axis=1, keepdims=True)
        M = np.zeros_like(spectra[:, :, :1])
        if live.any():
            d = spectra[live][..., kept]
            L = ParabolicTransform(f[kept], y, q, apexes=apexes, batch=d.shape[:1], dtype=d.dtype)
            problem = crossline_goals(d, L, damping=settings.damping, prior=replace(settings.prior, batch_axes=1))
            iterations = settings.iterations if settings.method == "cauchy" else 1
            M[live, :, kept] = sums_of_sparse_model(
                recorder.within(unit=unit), "crossline", problem, Fc, iterations=iterations, stride=stride
            )
        return windows.traces(M)[:, 0] * unit

    flat, unit = gathers.reshape(-1, len(y), samples), peak(gathers)
    chunks = np.array_split(flat, min(-(-flat.size // _SAMPLES), len(flat)))
    return np.concatenate([integrate(chunk) for chunk in chunks]).reshape(*gathers.shape[:-2], samples)


def as_crossline(crossline: Crossline | str) -> Crossline:
    """The settings, or those of the method so named."""
    return crossline if isinstance(crossline, Crossline) else Crossline(crossline)  # type: ignore[arg-type]


def _parabolas(settings: Crossline, y: NDArray, onset: float, speed: float) -> tuple[NDArray, NDArray]:
    """Curvatures and apexes. By equation 6, q = 1 / (2 τ (v/2)²); and no slope exceeds 2/v."""
    steepest = 3 / speed**2 / max(onset, 1.5 * np.ptp(y) / speed)
    q = steepest * np.arange(1, 25) / 24 if settings.curvatures is None else settings.curvatures
    apexes = np.linspace(y.min(), y.max(), 4 * len(y) - 3) if settings.apexes is None else settings.apexes
    return as_axis(q, "curvatures"), as_axis(apexes, "apexes")


def line_widths(y: NDArray) -> NDArray:
    """Δy of each line, tapered over the outer quarters. A lone line has a width of one metre."""
    if len(y) == 1:
        return np.ones(1)
    order = np.argsort(y)
    widths = np.gradient(y[order])[np.argsort(order)]
    inside = np.minimum(y - y.min(), y.max() - y) + widths
    return widths * np.sin(np.pi / 2 * np.minimum(4 * inside / np.ptp(y), 1)) ** 2
