"""The report's pictures, each as a data URL."""

import base64
import io
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray
from scipy import fft

from opsep.plot.frame import Frame, clip_level
from opsep.report.digest import Digest
from opsep.survey import Gathers

_SAMPLES_AN_INCH = 200  # two a pixel: with more, events average out to grey
_VIEWS = ("Before", "After", "Difference")


def flips(both: NDArray, frame: Frame, size: tuple[float, float], along: Any = None) -> dict[str, str]:
    """Before, after and their difference, under one gain and on one clip. `along` is from `line_axis`.

    The clip suits what was kept, which may be far weaker than what was removed.
    """
    weights, frame = frame.gained(both[0], "auto")
    size = size[0], float(np.clip(both.shape[2] / _SAMPLES_AN_INCH, size[1], 2 * size[1]))
    views = [view * weights for view in (both[0], both[1], both[0] - both[1])]
    figure, level = Figure(size, layout="constrained"), clip_level(views[1] if views[1].any() else views[0], None)
    image = frame.image(ax := figure.subplots(), views[0], level)
    if along is not None:
        along(ax)
    pictures = {}
    for name, view in zip(_VIEWS, views, strict=True):
        image.set_data(view.T / level)
        pictures[name] = _url(figure, "jpeg")
        figure.set_layout_engine("none")  # so that the three lie exactly on one another
    return pictures


def line_axis(gathers: Gathers, shown: NDArray) -> Any:
    """A function that labels an axis, on which the gathers `shown` are at 0, 1, 2 and so on, by their key."""

    def label(ax: Any) -> None:
        def value(x: float, _: int) -> str:
            return gathers.name(shown[int(x)]).removeprefix(f"{gathers.key} ") if x in range(len(shown)) else ""

        ax.xaxis.set_major_locator(MaxNLocator(8, integer=True))
        ax.xaxis.set_major_formatter(FuncFormatter(value))
        ax.set_xlabel(f"Gather, by {gathers.key}")

    return label


def energy(digest: Digest, gathers: Gathers) -> str:
    """The share removed along the line, with its outliers."""
    figure, share, outliers = Figure((10.5, 2.6), layout="constrained"), 100 * digest.removed, digest.outliers()
    ax = figure.subplots()
    ax.plot(share, marker="." if len(share) < 100 else "", linewidth=1)
    ax.plot(outliers, share[outliers], "o", color="tab:red", markerfacecolor="none")
    ax.set(ylabel="Energy removed (%)", ylim=(0, 1.15 * np.nanmax(share, initial=1)))
    ax.grid(alpha=0.3)
    line_axis(gathers, np.arange(len(gathers)))(ax)
    return _url(figure, "png")


def spectra_and_autocorrelations(digest: Digest, dt: float | None) -> str:
    """Of a sample of all traces, and of the nearest ones under a gain, before and after."""
    samples, step = digest.nearest.shape[2], dt or 1
    figure = Figure((10.5, 3.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    nearest = digest.nearest * Frame(dt, 0, None).gained(digest.nearest[0], "auto")[0]
    nearest /= np.linalg.norm(nearest, axis=2, keepdims=True) + 1e-300
    correlations = fft.irfft(np.square(abs(fft.rfft(nearest, 2 * samples))).sum(axis=1))[:, : max(2 * samples // 3, 1)]
    for name, power, correlation in zip(_VIEWS, digest.spectra, correlations, strict=False):
        left.plot(
            fft.rfftfreq(samples, step),
            10 * np.log10(power / (digest.spectra.max() or 1) + 1e-12),
            label=name,
            linewidth=1,
        )
        right.plot(step * np.arange(len(correlation)), correlation / (correlation[0] or 1), label=name, linewidth=1)
    left.set(xlabel="Frequency (Hz)" if dt else "Cycles a sample", ylabel="Power (dB)", ylim=(-60, 3), title="Spectrum")
    right.set(
        xlabel="Lag (s)" if dt else "Lag (samples)", ylim=(-0.6, 0.6), title="Autocorrelation of the nearest traces"
    )
    for ax in (left, right):
        ax.grid(alpha=0.3)
        ax.legend(loc="upper right")
    return _url(figure, "png")


def _url(figure: Figure, kind: str) -> str:
    stream = io.BytesIO()
    figure.savefig(stream, format=kind, dpi=100, pil_kwargs={"quality": 88} if kind == "jpeg" else None)
    return f"data:image/{kind};base64,{base64.b64encode(stream.getvalue()).decode()}"
