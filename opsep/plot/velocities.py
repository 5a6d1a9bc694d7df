"""Velocity spectra, with the picks drawn over them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.errors.arguments import positive
from opsep.gathers.picks import at_each_time
from opsep.gathers.semblance import VelocitySpectrum, velocity_spectrum
from opsep.plot.frame import canvas, one_gather, signal_and_noise

if TYPE_CHECKING:
    from opsep.methods import Separation

_WATER = 1500.0  # m/s. The water layer's multiples stack at this velocity, so it is always shown
_ROOM = (0.8, 1.3)  # times the slowest and the fastest pick: the true peaks still show if the picks are a fifth off
_COLUMNS = 600  # evenly spaced velocities that are drawn: about one a pixel
_TIPS = 0.999  # the share of a spectrum that lies below the tips of its highest peaks
_UNMEASURED = "0.85"  # the grey of the places where too few traces are live


def semblance(
    data: ArrayLike | Separation | tuple[ArrayLike, ArrayLike] | VelocitySpectrum,
    *,
    dt: float | None = None,
    offsets: ArrayLike | None = None,
    t0: float = 0.0,
    velocity: ArrayLike | None = None,
    velocity_range: tuple[float, float] | None = None,
    max_stretch: float | None = 0.5,
    clip: float | None = None,
    title: str = "",
    ax: Axes | None = None,
) -> Figure:
    """Draw a midpoint gather's velocity spectrum, with any picks over it; or two, before and after a separation.

    Good picks run through the peaks of the primaries, and multiples lie to their left. The picture is grey where too
    few traces are live.

    Parameters
    ----------
    data : array_like, Separation, tuple of array_like or VelocitySpectrum
        A gather (trace, time) without normal moveout corrected. A `Separation` of one, or a tuple (signal, noise), is
        drawn before and after. A result of `opsep.velocity_spectrum` is drawn as it is, and has its own axes.
    dt, t0 : float
        The sample interval and the time of the first sample, in seconds.
    offsets : array_like
        One for each trace, in metres.
    velocity : float or array_like, optional
        The picks in m/s, as `opsep.radon_demultiple` takes them: one number, one for each sample, or rows of
        (time, velocity).
    velocity_range : (float, float), optional
        The slowest and the fastest velocity drawn, in m/s. By default it covers the picks and the speed of water,
        with room on both sides. Without picks it is 1,200 to 5,000.
    max_stretch : float or None
        Samples that normal moveout would stretch by more than this fraction are not counted.
    clip : float, optional
        The semblance that is drawn darkest, up to 1. By default, that of the highest peaks.
    title : str, optional
    ax : Axes, optional
        Where to draw a single spectrum. By default, in a new figure.

    Returns
    -------
    Figure
    """
    if isinstance(data, VelocitySpectrum):
        panels = Panels([data], None if velocity is None else at_each_time(velocity, data.times))
    elif dt is None or offsets is None:
        raise InputError("a velocity spectrum needs the gather's dt and offsets")
    else:
        gathers = _gathers(data)
        if len(gathers) > 1 and ax is not None:
            raise InputError("before and after need two axes: leave out ax, or draw each gather on its own")
        panels = Panels.measure(gathers, dt, t0, offsets, velocity, velocity_range, max_stretch)
    level = panels.level(clip)
    if len(panels.spectra) == 1:
        figure, ax = canvas(ax, (6.2, 6.5))
        axes, titles = [ax], [title]
    else:
        figure, pair = plt.subplots(1, 2, figsize=(11, 6.5), sharex=True, sharey=True, layout="constrained")
        axes, titles = list(pair), ["Before", "After"]
        if title:
            figure.suptitle(title)
    for index, (one, name) in enumerate(zip(axes, titles, strict=True)):
        image = panels.draw(one, index, level)
        one.set(title=name, ylabel="" if index else one.get_ylabel())
        if velocity_range is not None:
            one.set_xlim(velocity_range)
    figure.colorbar(image, ax=axes, label="Semblance")
    return figure


@dataclass(frozen=True, eq=False)
class Panels:
    """Spectra that are to be compared, and the picks at each of their times. The report draws them too."""

    spectra: list[VelocitySpectrum]
    picks: NDArray | None

    @classmethod
    def measure(
        cls,
        gathers: list[NDArray],
        dt: float,
        t0: float,
        offsets: ArrayLike,
        velocity: ArrayLike | None,
        velocity_range: tuple[float, float] | None = None,
        max_stretch: float | None = 0.5,
    ) -> Panels:
        """All the `gathers` get the velocities and the window that suit the first."""
        times = t0 + positive(dt, "dt") * np.arange(gathers[0].shape[1])
        picks = None if velocity is None else at_each_time(velocity, times)
        if velocity_range is None and picks is not None:
            velocity_range = _ROOM[0] * min(picks.min(), _WATER), _ROOM[1] * max(picks.max(), _WATER)
        measure = partial(velocity_spectrum, dt=dt, t0=t0, offsets=offsets, max_stretch=max_stretch)
        first = measure(gathers[0], velocity_range=velocity_range)
        window = min(first.window, dt * len(first.times))
        return cls([first, *(measure(one, velocities=first.velocities, window=window) for one in gathers[1:])], picks)

    def level(self, clip: float | None = None) -> float:
        """The semblance that is drawn darkest: `clip`, or one that only the tips of the highest peaks exceed."""
        if clip is not None:
            if not 0 < clip <= 1:
                raise InputError(f"clip must be a semblance above 0 and up to 1, not {clip}")
            return clip
        measured = np.concatenate([one.semblance[one.fold > 0] for one in self.spectra])
        return float(np.quantile(measured, _TIPS) if measured.size else 0) or 1.0

    def draw(self, ax: Axes, index: int, level: float) -> AxesImage:
        """Draw one of the spectra, in colours from 0 to `level`, and the picks."""
        spectrum = self.spectra[index]
        velocities, times = spectrum.velocities, spectrum.times
        if min(spectrum.semblance.shape) < 2:
            raise InputError("a picture of a velocity spectrum needs two or more velocities, and as many samples")
        even = np.linspace(velocities[0], velocities[-1], _COLUMNS)
        where = np.interp(even, velocities, np.arange(len(velocities)))
        left = np.minimum(where.astype(int), len(velocities) - 2)
        share = (where - left)[:, None]
        values = (1 - share) * spectrum.semblance[left] + share * spectrum.semblance[left + 1]
        values[spectrum.fold[np.rint(where).astype(int)] == 0] = np.nan
        dv, dt = even[1] - even[0], times[1] - times[0]
        extent = (even[0] - dv / 2, even[-1] + dv / 2, times[-1] + dt / 2, times[0] - dt / 2)
        colours = plt.get_cmap("magma_r").with_extremes(bad=_UNMEASURED)
        image = ax.imshow(values.T, colours, aspect="auto", vmin=0, vmax=level, extent=extent)
        if self.picks is not None:
            outline = [withStroke(linewidth=2.2, foreground="white")]
            ax.plot(self.picks, times, color="tab:blue", linewidth=1.2, path_effects=outline, label="Picks")
            ax.legend(loc="upper right")
        ax.set(xlim=extent[:2], ylim=extent[2:], xlabel="Stacking velocity (m/s)", ylabel="Zero-offset time (s)")
        ax.minorticks_on()
        ax.grid(color="black", alpha=0.15, linewidth=0.5)  # picks are read off the picture
        return image


def _gathers(data: ArrayLike | Separation | tuple[ArrayLike, ArrayLike]) -> list[NDArray]:
    """The gather, or the gather before and after. Samples that are not finite count as zeros."""
    if isinstance(data, tuple) or hasattr(data, "signal"):
        signal, noise = signal_and_noise(data, None)  # type: ignore[arg-type]
        gathers = [signal + noise, signal]
    else:
        gathers = [one_gather(data)]
    return [np.nan_to_num(gather, posinf=0, neginf=0) for gather in gathers]
