"""How the notebooks and the manual show their tables and their panels of traces."""

from string import ascii_lowercase

import matplotlib.pyplot as plt
from IPython.display import Markdown, display

WIDTH, DPI = 10.5, 140  # inches, and dots in each: about twice the pixels of the manual's column


def table(header, rows):
    """Display `rows`, which maps each row's name to its figures."""
    lines = [header, ["---", *["---:"] * (len(header) - 1)]]
    for name, row in rows.items():
        lines.append([name, *(x if isinstance(x, str) else f"{x:z.1f}".replace("-", "−") for x in row)])
    display(Markdown("\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)))


def subplots(rows, columns, height, **options):
    """The axes of a figure as wide as the page, whose rows are each `height` inches tall."""
    return plt.subplots(rows, columns, figsize=(WIDTH, rows * height), dpi=DPI, layout="constrained", **options)[1]


def letter(axes):
    """Put (a), (b) and so on before the titles of these axes, and move the titles to the left."""
    for name, ax in zip(ascii_lowercase, axes, strict=False):
        title = ax.get_title()
        title = (title[:1].upper() + title[1:]).replace("`", "")  # a name in backquotes keeps its case
        ax.set_title("")
        ax.set_title(rf"$\bf({name})$ {title}", loc="left", fontsize=10)


def arrow(ax, x, y, tail=(20, 20)):
    """Point at (x, y), from a `tail` that lies so many points to the right and up."""
    style = {"facecolor": "white", "edgecolor": "black", "linewidth": 0.8, "width": 3, "headwidth": 9, "headlength": 9}
    ax.annotate("", (x, y), tail, textcoords="offset points", arrowprops=style)


def panels(arrays, *, clip, across, down, columns=None, height=3.8, arrows=()):
    """Draw `arrays`, which maps titles to (trace, sample), in lettered panels on one grey scale.

    An axis is its label and its values. Each of the `arrows` has the arguments of `arrow`, and is drawn in every panel.
    """
    columns = columns or len(arrays)
    axes = subplots(len(arrays) // columns, columns, height, sharex=True, sharey=True)
    (left, right), (top, bottom) = _edges(across[1]), _edges(down[1])
    for ax, (title, array) in zip(axes.flat, arrays.items(), strict=True):
        extent = (left, right, bottom, top)
        ax.imshow(array.T, "gray_r", vmin=-clip, vmax=clip, extent=extent, aspect="auto", interpolation="spline16")
        ax.set(title=title, xlabel=across[0], ylabel=down[0])
        ax.label_outer()
        for place in arrows:
            arrow(ax, *place)
    letter(axes.flat)
    return axes


def _edges(values):
    half = (values[1] - values[0]) / 2
    return values[0] - half, values[-1] + half
