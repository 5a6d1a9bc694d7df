"""How the notebooks of the papers show their tables and their panels of traces."""

import matplotlib.pyplot as plt
from IPython.display import Markdown, display


def table(header, rows):
    """Display `rows`, which maps each row's name to its figures."""
    lines = [header, ["---", *["---:"] * (len(header) - 1)]]
    for name, row in rows.items():
        lines.append([name, *(x if isinstance(x, str) else f"{x:z.1f}".replace("-", "−") for x in row)])
    display(Markdown("\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)))


def panels(arrays, *, clip, across, down, columns=None, height=3.8):
    """Draw `arrays`, which maps titles to (trace, sample), on one grey scale. An axis is its label and its values."""
    columns = columns or len(arrays)
    rows = len(arrays) // columns
    _, axes = plt.subplots(
        rows, columns, figsize=(10.5, rows * height), dpi=90, sharex=True, sharey=True, layout="constrained"
    )
    extent = (across[1][0], across[1][-1], down[1][-1], down[1][0])
    for ax, (title, array) in zip(axes.flat, arrays.items(), strict=True):
        ax.imshow(array.T, cmap="gray_r", vmin=-clip, vmax=clip, extent=extent, aspect="auto", interpolation="bilinear")
        ax.set_title(title, fontsize=10)
        ax.set(xlabel=across[0], ylabel=down[0])
        ax.label_outer()
    return axes
