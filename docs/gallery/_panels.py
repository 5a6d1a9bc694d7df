"""How the gallery draws its gathers."""

import matplotlib.pyplot as plt
import numpy as np

import opsep


def point_at(ax: plt.Axes, place: tuple[float, float]) -> None:
    """Draw an arrow whose tip is at `place`."""
    style = {"arrowstyle": "-|>", "color": "orangered", "linewidth": 2, "shrinkB": 4}
    ax.annotate("", place, xytext=(-22, -22), textcoords="offset points", arrowprops=style)


def panels(
    gathers: dict[str, np.ndarray],
    *,
    dt: float,
    x: np.ndarray,
    arrow: tuple[float, float],
    across: str = "Offset (m)",
    down: str = "Time (s)",
    clip: float | None = None,
    pixels: str = "lanczos",
) -> None:
    """Draw four gathers, given by title, on one grey scale. The arrow points at the same place in each.

    `pixels` is matplotlib's interpolation. Use "nearest" where single traces must show.
    """
    clip = clip or max(abs(gather).max() for gather in gathers.values())
    _, axes = plt.subplots(2, 2, figsize=(7.5, 7), dpi=150, sharex=True, sharey=True, layout="constrained")
    for ax, letter, (title, gather) in zip(axes.flat, "abcd", gathers.items(), strict=True):
        opsep.plot.gather(gather, dt=dt, offsets=x, clip=clip, ax=ax)
        ax.images[0].set_interpolation(pixels)
        ax.set_title(f"({letter}) {title}", loc="left", fontsize=11)
        ax.set(xlabel=across, ylabel=down)
        ax.label_outer()
        point_at(ax, arrow)
    plt.show()
