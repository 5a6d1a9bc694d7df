"""How the gallery draws its gathers."""

import matplotlib.pyplot as plt

import opsep


def point_at(ax, place):
    """Draw an arrow whose tip is at `place`."""
    style = {"arrowstyle": "-|>", "color": "orangered", "linewidth": 2, "shrinkB": 4}
    ax.annotate("", place, xytext=(-22, -22), textcoords="offset points", arrowprops=style)


def panels(gathers, *, dt, x, arrow, across="Offset (m)", down="Time (s)", clip=None, pixels="lanczos"):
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
