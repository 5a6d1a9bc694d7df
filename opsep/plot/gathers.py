"""Gathers as images and wiggles, alone or as the parts of a separation."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from opsep.errors.region import Region
from opsep.plot.frame import Frame, Gain, canvas, clip_level, one_gather, signal_and_noise

if TYPE_CHECKING:
    from opsep.methods import Probe, Separation

_MOST_WIGGLES = 150


def gather(
    data: ArrayLike,
    *,
    dt: float | None = None,
    t0: float = 0.0,
    offsets: ArrayLike | None = None,
    clip: float | None = None,
    gain: Gain = 0,
    title: str = "",
    ax: Axes | None = None,
) -> Figure:
    """Draw a gather in shades of grey, with positive amplitudes dark.

    Parameters
    ----------
    data : array_like
        (trace, time). Of (shot, trace, time), the middle shot is drawn.
    dt, t0 : float, optional
        The sample interval and the time of the first sample, in seconds. Without `dt`, samples are counted.
    offsets : array_like, optional
        One for each trace, in metres. Without them, traces are counted.
    clip : float, optional
        The amplitude drawn black. By default, one that shows weak events and clips the strongest.
    gain : float or "auto"
        Multiply by time to this power, before the clip, so that late events show. "auto" picks 0, 1 or 2.
    title : str, optional
    ax : Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    Figure
    """
    samples = one_gather(data)
    weights, frame = Frame(dt, t0, offsets).gained(samples, gain)
    level = clip_level(samples * weights, clip)
    figure, ax = canvas(ax)
    frame.image(ax, samples * weights, level)
    ax.set_title(title)
    return figure


def wiggles(
    data: ArrayLike,
    *,
    dt: float | None = None,
    t0: float = 0.0,
    offsets: ArrayLike | None = None,
    clip: float | None = None,
    gain: Gain = 0,
    title: str = "",
    ax: Axes | None = None,
) -> Figure:
    """Draw a gather as wiggles with their peaks filled. Of more than 150 traces, every n-th is drawn.

    The parameters are those of `gather`. An amplitude of `clip` swings as far as the next wiggle, and
    swings are cut at twice that.

    Returns
    -------
    Figure
    """
    samples = one_gather(data)
    weights, frame = Frame(dt, t0, offsets).gained(samples, gain)
    samples *= weights
    figure, ax = canvas(ax)
    stride = -(-len(samples) // _MOST_WIGGLES)
    left, right, bottom, top = frame.extent(samples.shape)
    step = stride * (right - left) / len(samples)  # negative if offsets fall, so peaks still point right
    swings = step * np.clip(np.nan_to_num(samples[::stride]) / clip_level(samples, clip), -2, 2)
    times = frame.times(samples.shape[1])
    for x, swing in zip(frame.positions(len(samples))[::stride], swings, strict=True):
        ax.plot(x + swing, times, color="black", linewidth=0.4)
        peaks = (swing * step > 0).tolist()
        ax.fill_betweenx(times, x, x + swing, where=peaks, interpolate=True, color="black", linewidth=0)
    ax.set(xlim=(left - 1.5 * step, right + 1.5 * step), ylim=(bottom, top), title=title)
    frame.label(ax, len(samples))
    return figure


def separation(
    result: Separation | tuple[ArrayLike, ArrayLike],
    *,
    dt: float | None = None,
    t0: float = 0.0,
    offsets: ArrayLike | None = None,
    clip: float | None = None,
    gain: Gain = 0,
    shot: int | None = None,
    title: str = "",
    across: str | None = None,
) -> Figure:
    """Draw the data, the signal and the noise side by side, on one clip.

    A region that one of the result's checks points to is outlined, if it is in the shot that is drawn.

    Parameters
    ----------
    result : Separation or tuple of array_like
    dt, t0, offsets, gain, title
        As for `gather`.
    clip : float, optional
        The amplitude drawn black in all three. By default it is chosen from the data.
    shot : int, optional
        Which shot of a line to draw. By default, the middle one.
    across : str, optional
        The label of `offsets`. An `AVASeparation` is drawn against its angles unless other offsets are given.

    Returns
    -------
    Figure
    """
    signal, noise = signal_and_noise(result, shot)
    weights, frame = _frame(result, dt, t0, offsets, across).gained(signal + noise, gain)
    panels = {"Data": (signal + noise) * weights, "Signal": signal * weights, "Noise": noise * weights}
    level = clip_level(panels["Data"], clip)
    figure, axes = plt.subplots(1, 3, figsize=(12, 6), sharex=True, sharey=True, layout="constrained")
    for ax, (name, samples) in zip(axes, panels.items(), strict=True):
        frame.image(ax, samples, level)
        frame.outline(ax, samples.shape, _regions(result, shot))
        ax.set_title(name)
        ax.label_outer()
    if title:
        figure.suptitle(title)
    return figure


def similarity(
    result: Separation | tuple[ArrayLike, ArrayLike],
    *,
    dt: float | None = None,
    t0: float = 0.0,
    offsets: ArrayLike | None = None,
    shot: int | None = None,
    title: str = "Signal-noise similarity",
    ax: Axes | None = None,
) -> Figure:
    """Map the local similarity of signal and noise, which shows leakage when no truth is known.

    It is near 0 where the two are unrelated, red where they share an event, and blue where too much was
    subtracted. The parameters are those of `separation` and `gather`.

    Returns
    -------
    Figure
    """
    from opsep.methods import local_similarity  # here, so that drawing a file does not load the methods

    values = local_similarity(*signal_and_noise(result, shot))
    figure, ax = canvas(ax, (6.2, 6))
    figure.colorbar(_frame(result, dt, t0, offsets).image(ax, values, 1.0, "RdBu_r"), ax=ax, label="Local similarity")
    ax.set_title(title)
    return figure


def probe(
    result: Probe,
    *,
    dt: float | None = None,
    t0: float = 0.0,
    offsets: ArrayLike | None = None,
    shot: int | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw where a probe's events were kept and where they were lost.

    Parameters
    ----------
    result : Probe
        From `opsep.probe`.
    dt, t0, offsets, shot, ax
        As for `similarity`.

    Returns
    -------
    Figure
    """
    values, frame = one_gather(result.map, shot), Frame(dt, t0, offsets)
    figure, ax = canvas(ax, (6.2, 6))
    image = ax.imshow(values.T, "magma", aspect="auto", vmin=0, vmax=30, extent=frame.extent(values.shape))
    frame.label(ax, len(values))
    figure.colorbar(image, ax=ax, extend="both", label="Added events over their loss (dB)")
    ax.set_title(f"Probe: {result.decibels:.1f} dB")
    return figure


def _regions(result: Any, shot: int | None) -> list[Region]:
    """Those of a result's checks that lie in the `shot` that is drawn."""
    regions = [check.region for check in getattr(result, "checks", ()) if check.region]
    if not regions or result.signal.ndim < 3:
        return regions
    shots = len(result.signal)
    return [region for region in regions if region.shot == (shots // 2 if shot is None else shot % shots)]


def _frame(result: object, dt: float | None, t0: float, offsets: ArrayLike | None, across: str | None = None) -> Frame:
    angles = getattr(result, "angles", None)
    if angles is not None and (offsets is None or np.array_equal(offsets, angles)):
        return Frame(dt, t0, angles, across=across or "Angle (°)")
    return Frame(dt, t0, offsets, across=across or Frame.across)
