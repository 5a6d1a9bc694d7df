"""What all pictures of a gather share: the figure, the axes in real units, and the clip."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.errors.region import Region

if TYPE_CHECKING:
    from opsep.methods import Separation

Gain = float | Literal["auto"]


def canvas(ax: Axes | None, size: tuple[float, float] = (5.5, 6)) -> tuple[Figure, Axes]:
    """The given axes and their figure, or new ones."""
    if ax is None:
        return plt.subplots(figsize=size, layout="constrained")
    figure = ax.figure.figure
    assert isinstance(figure, Figure)
    return figure, ax


def one_gather(data: ArrayLike, shot: int | None = None) -> NDArray:
    """(trace, time) from a trace, a gather, or one shot of a line: by default the middle one."""
    array = np.asarray(data)
    if array.dtype.kind not in "fiub" or array.size == 0 or not 1 <= array.ndim <= 3:
        raise InputError(
            f"cannot draw {array.dtype} of shape {array.shape}: give real (trace, time) or (shot, trace, time)"
        )
    if array.ndim == 3:
        if shot is not None and not -len(array) <= shot < len(array):
            raise InputError(f"there is no shot {shot} among {len(array)}")
        array = array[len(array) // 2 if shot is None else shot]
    return np.atleast_2d(array).astype(float)


def signal_and_noise(result: Separation | tuple[ArrayLike, ArrayLike], shot: int | None) -> tuple[NDArray, NDArray]:
    """The two parts of a separation, each as by `one_gather`."""
    parts = result if isinstance(result, tuple) else [getattr(result, n, None) for n in ("signal", "noise")]
    if len(parts) != 2 or parts[0] is None or np.shape(parts[0]) != np.shape(parts[1]):  # type: ignore[arg-type]
        raise InputError("give a Separation, or a tuple (signal, noise) of arrays with one shape")
    signal, noise = (one_gather(np.asarray(part), shot) for part in parts)
    return signal, noise


def clip_level(data: NDArray, clip: float | None) -> float:
    """`clip`, or the 99th percentile of the live magnitudes; down to a tenth of that, if the rest would not show."""
    if clip is not None:
        if not 0 < clip < np.inf:
            raise InputError(f"clip must be an amplitude above zero, not {clip}")
        return clip
    live = np.abs(data[np.isfinite(data) & (data != 0)])
    usual, high = np.percentile(live, (85, 99)) if live.size else (1.0, 1.0)
    return float(np.clip(4 * usual, high / 10, high))


@dataclass(frozen=True)
class Frame:
    """The axes of a gather. Traces are drawn evenly spaced, and labelled with their true offsets."""

    dt: float | None
    t0: float
    offsets: ArrayLike | None
    power: float = 0
    across: str = "Offset (m)"
    """What `offsets` are."""

    def times(self, samples: int) -> NDArray:
        """The time of each sample, or its number if there is no interval."""
        if self.dt is not None and not 0 < self.dt < np.inf:
            raise InputError(f"dt must be a number of seconds above zero, not {self.dt}")
        return np.arange(samples) if self.dt is None else self.t0 + self.dt * np.arange(samples)

    def positions(self, traces: int) -> NDArray:
        """Where each trace is drawn: at its offset if those are evenly spaced, otherwise at its number."""
        if self.offsets is not None:
            offsets = np.asarray(self.offsets, float)
            if offsets.shape != (traces,):
                raise InputError(f"offsets have shape {offsets.shape}, but the gather has {traces} traces")
            even = np.linspace(offsets[0], offsets[-1], traces)
            if traces > 1 and np.abs(offsets - even).max() < 0.25 * abs(even[1] - even[0]):
                return even
        return np.arange(traces)

    def extent(self, shape: tuple[int, ...]) -> tuple[float, float, float, float]:
        """Left, right, bottom and top."""
        x, t = self.positions(shape[0]), self.times(shape[1])
        dx, dt = x[1] - x[0] if len(x) > 1 else 1, self.dt or 1
        return x[0] - dx / 2, x[-1] + dx / 2, t[-1] + dt / 2, t[0] - dt / 2

    def label(self, ax: Axes, traces: int) -> None:
        """Name the axes."""
        gain = f", with gain $t^{{{self.power:g}}}$" if self.power else ""
        ax.set_ylabel(("Sample" if self.dt is None else "Time (s)") + gain)
        ax.set_xlabel("Trace" if self.offsets is None else self.across)
        numbered = self.positions(traces).dtype.kind == "i"
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=numbered, steps=[1, 2, 2.5, 5, 10]))
        if not numbered:  # a map's coordinates are written out
            ax.xaxis.set_major_formatter(
                FuncFormatter(lambda x, _: f"{round(x, 9) + 0:.10g}".replace("-", "\N{MINUS SIGN}"))
            )
        if not numbered or self.offsets is None:
            return
        offsets = np.asarray(self.offsets, float)
        steps = np.diff(offsets)
        if traces > 1 and ((steps > 0).all() or (steps < 0).all()):  # round offsets, where they fall
            order = np.argsort(offsets)
            marks = np.asarray(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]).tick_values(offsets.min(), offsets.max()))
            marks = marks[(marks >= offsets.min()) & (marks <= offsets.max())]
            ax.set_xticks(np.interp(marks, offsets[order], order), [f"{mark:.10g}" for mark in marks])
        else:
            ax.xaxis.set_major_formatter(
                FuncFormatter(lambda x, _: f"{offsets[round(x)]:.0f}" if 0 <= round(x) < traces else "")
            )

    def gained(self, data: NDArray, gain: Gain) -> tuple[NDArray, Frame]:
        """Weights that grow as time to the power `gain`, and a frame whose label says so."""
        times = np.maximum(self.times(data.shape[1]), 0) + (self.dt or 1)
        power = _decay(data, times) if gain == "auto" else gain
        if isinstance(power, str) or not 0 <= power <= 4:
            raise InputError(f"gain must be 'auto' or a power of time from 0 to 4, not {gain!r}")
        return times**power, replace(self, power=power)

    def image(self, ax: Axes, data: NDArray, level: float, colours: str = "gray_r") -> AxesImage:
        """Draw a gather in shades from -`level` to `level`. Samples that are not finite are red."""
        shades = plt.get_cmap(colours).with_extremes(bad="red")
        # Scaled here, since matplotlib takes a range of tiny amplitudes for an empty one.
        image = ax.imshow(data.T / level, shades, aspect="auto", vmin=-1, vmax=1, extent=self.extent(data.shape))
        self.label(ax, len(data))
        return image

    def outline(self, ax: Axes, shape: tuple[int, ...], regions: Iterable[Region]) -> None:
        """Draw a box round each region, on the `image` of a gather of this `shape`."""
        left, right, bottom, top = self.extent(shape)
        dx, dt = (right - left) / shape[0], (bottom - top) / shape[1]
        for (first, last), (start, end), *_ in regions:
            corner, size = (left + dx * first, top + dt * start), (dx * (last + 1 - first), dt * (end + 1 - start))
            ax.add_artist(
                Rectangle(corner, *size, fill=False, color="darkorange", linewidth=2, clip_on=False, zorder=3)
            )


def _decay(data: NDArray, times: NDArray) -> int:
    """The power of time, 0, 1 or 2, by which live amplitudes fall off."""
    points = []
    for part, when in zip(np.array_split(data, 12, axis=1), np.array_split(times, 12), strict=True):
        if (live := np.abs(part[np.isfinite(part) & (part != 0)])).size:
            points.append((when.mean(), np.percentile(live, 90)))
    if len(points) < 4:
        return 0
    logs = np.log(points)
    slope = np.polyfit(logs[:, 0], logs[:, 1], 1)[0]
    return int(np.clip(0.25 - slope, 0, 2))
