"""The report's pictures, each as a data URL."""

import base64
import io
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray
from scipy import fft

from opsep.errors.region import Region
from opsep.plot.frame import Frame, clip_level
from opsep.plot.velocities import Panels
from opsep.report.digest import Digest
from opsep.report.wording import Terms, capitalised
from opsep.survey import Gathers

_DPI = 150  # enough for print, and for one panel shown alone
_PANEL = (3.8, 4.6)  # inches: three side by side fill the page, and one fills a phone
_SPECTRUM = (5.2, 5.6)  # inches: two side by side fill the page
_TALLEST = 6.4  # inches
_SAMPLES_AN_INCH = 2 * _DPI  # with more than two a pixel, events average out to grey
_CHART = (4.8, 3.0)  # inches: half of the page, or the whole of a phone
_STRIP = (10.5, 2.6)  # inches: the whole of the page
_EMPTY = 0.01  # of the data's clip: an output that is weaker would draw the data as solid black and white
_VIEWS = ("Before", "After", "Difference")


def panels(both: NDArray, frame: Frame, along: Any = None, regions: Iterable[Region] = ()) -> dict[str, str]:
    """Before, after and their difference, under one gain and on one clip. `along` is from `line_axis`.

    The clip suits what was kept, which may be far weaker than what was removed.
    """
    weights, frame = frame.gained(both[0], "auto")
    size = _PANEL[0], float(np.clip(both.shape[2] / _SAMPLES_AN_INCH, _PANEL[1], _TALLEST))
    both = np.where(np.isfinite(both), both, np.nan)
    views = [view * weights for view in (both[0], both[1], both[0] - both[1])]
    before, kept = (clip_level(view, None) if np.nan_to_num(view).any() else 0.0 for view in views[:2])
    figure, level = Figure(size, layout="constrained"), (kept if kept > _EMPTY * before else before) or 1.0
    image = frame.image(ax := figure.subplots(), views[0], level)
    frame.outline(ax, views[0].shape, regions)
    if along is not None:
        along(ax)
    pictures = {}
    for name, view in zip(_VIEWS, views, strict=True):
        image.set_data(view.T / level)
        ax.set_title(name)
        pictures[name] = _url(figure, "jpeg")
        figure.set_layout_engine("none")  # so that the three lie exactly on one another
    return pictures


def velocity_spectra(both: Panels) -> dict[str, str]:
    """Before and after, on one scale of colours, with the picks."""
    level, pictures = both.level(), {}
    for index, name in enumerate(_VIEWS[:2]):
        ax = (figure := Figure(_SPECTRUM, layout="constrained")).subplots()
        figure.colorbar(both.draw(ax, index, level), ax=ax, label="Semblance")
        ax.set_title(name)
        pictures[name] = _url(figure, "jpeg")
    return pictures


def line_axis(gathers: Gathers, shown: NDArray) -> Any:
    """A function that labels an axis, on which the gathers `shown` are at 0, 1, 2 and so on, by their key."""

    def label(ax: Any) -> None:
        def value(x: float, _: int) -> str:
            return gathers.name(shown[int(x)]).removeprefix(f"{gathers.key} ") if x in range(len(shown)) else ""

        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
        ax.xaxis.set_major_formatter(FuncFormatter(value))
        ax.set_xlabel(capitalised(Terms(gathers).noun))

    return label


def energy(digest: Digest, gathers: Gathers) -> dict[str, str]:
    """The share removed along the line, with its outliers: for a wide page and for a narrow one."""
    share, outliers, pictures = 100 * digest.removed, digest.outliers(), {}
    for name, size in {"wide": _STRIP, "narrow": _CHART}.items():
        ax = (figure := Figure(size, layout="constrained")).subplots()
        ax.plot(share, marker="." if len(share) < 100 else "", linewidth=1)
        ax.plot(outliers, share[outliers], "o", color="tab:red", markerfacecolor="none")
        ax.set(ylabel="Energy removed (%)", ylim=(0, 1.15 * np.nanmax(share, initial=1)))
        ax.grid(alpha=0.3)
        line_axis(gathers, np.arange(len(gathers)))(ax)
        pictures[name] = _url(figure, "png")
    return pictures


def spectra(digest: Digest, dt: float | None) -> str:
    """Of a sample of all traces, before and after."""
    decibels = 10 * np.log10(digest.spectra / (digest.spectra.max() or 1) + 1e-12)
    frequencies = fft.rfftfreq(digest.nearest.shape[2], dt or 1)
    across = "Frequency (Hz)" if dt else "Cycles a sample"
    return _curves(frequencies, decibels, xlabel=across, ylabel="Power (dB)", ylim=(-60, 3), title="Spectrum")


def autocorrelations(digest: Digest, dt: float | None) -> str:
    """Of the nearest traces under a gain, before and after."""
    samples = digest.nearest.shape[2]
    nearest = digest.nearest * Frame(dt, 0, None).gained(digest.nearest[0], "auto")[0]
    nearest /= np.linalg.norm(nearest, axis=2, keepdims=True) + 1e-300
    correlations = fft.irfft(np.square(abs(fft.rfft(nearest, 2 * samples))).sum(axis=1))[:, : max(2 * samples // 3, 1)]
    return _curves(
        (dt or 1) * np.arange(correlations.shape[1]),
        correlations / np.where(correlations[:, :1], correlations[:, :1], 1),
        xlabel="Lag (s)" if dt else "Lag (samples)",
        ylim=(-0.6, 0.6),
        title="Autocorrelation of the nearest traces",
    )


def _curves(x: NDArray, both: NDArray, **labels: Any) -> str:
    ax = (figure := Figure(_CHART, layout="constrained")).subplots()
    for name, curve in zip(_VIEWS, both, strict=False):
        ax.plot(x, curve, label=name, linewidth=1)
    ax.set(**labels)
    ax.grid(alpha=0.3)
    ax.legend(loc="upper right")
    return _url(figure, "png")


def _url(figure: Figure, kind: str) -> str:
    stream = io.BytesIO()
    figure.savefig(stream, format=kind, dpi=_DPI, pil_kwargs={"quality": 85} if kind == "jpeg" else None)
    return f"data:image/{kind};base64,{base64.b64encode(stream.getvalue()).decode()}"
