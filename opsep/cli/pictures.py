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

    _check(path, inputs, force, "picture", _SUFFIXES)
    matplotlib.use("agg")


def check_page(path: Path, inputs: "Iterable[TraceFile | Path]", force: bool) -> None:
    """As `check`, for a report."""
    _check(path, inputs, force, "page", (".html", ".htm"))


def _check(path: Path, inputs: "Iterable[TraceFile | Path]", force: bool, what: str, suffixes: tuple[str, ...]) -> None:
    from opsep.io.output import check_draft

    check_draft(path, inputs, force)
    if path.suffix.lower() not in suffixes:
        raise FileError(f"{path} is not the name of a {what}: end it in {', '.join(suffixes)}")


def axes_of(gathers: "Gathers", gather: int) -> dict[str, Any]:
    """The keywords that give a gather's picture its axes and title."""
    from opsep.survey.titles import across_a_section, title_of

    file = gathers.file
    headers = file.headers(gathers.rows(gather))
    across = across_a_section(headers)
    title = file.path.name if gathers.key == "none" and not across else f"{file.path.name}, {title_of(gathers, gather)}"
    axes: dict[str, Any] = {
        "dt": file.dt and float(headers.intervals[-1]),
        "t0": float(headers.delays[0]),
        "offsets": None,
        "title": title.encode(errors="backslashreplace").decode().replace("$", r"\$"),
    }
    with suppress(GeometryError):
        if (offsets := headers.offsets).min() < offsets.max():
            axes["offsets"] = offsets
    return axes | ({"across": across.label, "offsets": across.values} if across else {})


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
