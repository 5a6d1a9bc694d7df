"""Gathers at the ends of a line, whose fold is too low for a method. They are copied, unless all are so thin."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from opsep.errors import GeometryError

if TYPE_CHECKING:
    from opsep.io import Headers
    from opsep.survey import Gathers

Positions = Callable[["Headers"], Any]

_SAMPLED = 9  # gathers along the line, beside the largest


def is_thin(headers: "Headers", fewest: int, positions: Positions = lambda headers: headers.offsets) -> bool:
    """Whether a gather has too few different offsets, or other `positions`, whatever their sign."""
    try:
        return len(set(abs(positions(headers)).tolist())) < fewest
    except GeometryError:  # every offset is zero
        return True


def require_fold(gathers: "Gathers", fewest: int, positions: Positions = lambda headers: headers.offsets) -> None:
    """Refuse a file whose gathers are all thin, since a run would only copy it."""
    sampled = [int(gathers.sizes.argmax()), *range(0, len(gathers), -(-len(gathers) // _SAMPLED))]
    sample = [gathers.file.headers(gathers.rows(i)).live_or_all() for i in sampled]
    if all(is_thin(headers, fewest, positions) for headers in sample):
        count = len(set(abs(positions(sample[0])).tolist()))
        raise GeometryError(
            f"the largest gather by {gathers.key} has {count} different offsets or angles, and this method needs "
            f"{fewest} or more: check the headers, and --key"
        )
