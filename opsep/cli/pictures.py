"""Pictures of a file's gathers, written to image files."""

import io
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from opsep.errors import FileError, GeometryError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from opsep.io import TraceFile
    from opsep.survey import Gathers

Across = tuple[str, Callable[..., Any]]

_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def check(path: Path, inputs: "Iterable[TraceFile | Path]", force: bool) -> None:
    """Refuse a name that cannot be written, before any work is done; and draw without a screen."""
    import matplotlib

    from opsep.io.output import check_target

    check_target(path, inputs, force)
    if path.suffix.lower() not in _SUFFIXES:
        raise FileError(f"{path} is not the name of a picture: end it in {', '.join(_SUFFIXES)}")
    matplotlib.use("agg")


def check_page(path: Path, inputs: "Iterable[TraceFile | Path]", force: bool) -> None:
    """As `check`, for a report."""
    from opsep.io.output import check_target

    check_target(path, inputs, force)
    if path.suffix.lower() not in (".html", ".htm"):
        raise FileError(f"{path} is not the name of a page: end it in .html")


def axes_of(gathers: "Gathers", gather: int) -> dict[str, Any]:
    """The keywords that give a gather's picture its axes and title."""
    file = gathers.file
    headers = file.headers(gathers.rows(gather))
    title = file.path.name if gathers.key == "none" else f"{file.path.name}, {gathers.name(gather)}"
    axes: dict[str, Any] = {
        "dt": file.dt and float(headers.intervals[-1]),
        "t0": float(headers.delays[0]),
        "offsets": None,
        "title": title.encode(errors="backslashreplace").decode().replace("$", r"\$"),
    }
    with suppress(GeometryError):
        if (offsets := headers.offsets).min() < offsets.max():
            axes["offsets"] = offsets
    return axes


def before_and_after(
    gathers: "Gathers", gather: int, signal: "TraceFile", across: Across | None = None, **shading: Any
) -> "Figure":
    """One gather's data, its signal from another file, and their difference."""
    import numpy as np

    from opsep import plot

    rows = gathers.rows(gather)
    kept = signal.read(rows)
    axes: dict[str, Any] = axes_of(gathers, gather) | (
        {"across": across[0], "offsets": across[1](gathers.file.headers(rows))} if across else {}
    )
    with np.errstate(invalid="ignore"):
        return plot.separation((kept, gathers.file.read(rows) - kept), **shading, **axes)


def save(figure: "Figure", path: Path) -> None:
    """Write `figure`, whole or not at all, and close it."""
    import matplotlib.pyplot as plt

    from opsep.io.output import write_atomically

    stream = io.BytesIO()
    figure.savefig(stream, format=path.suffix[1:].lower(), dpi=130)
    plt.close(figure)
    write_atomically(path, stream.getvalue())
