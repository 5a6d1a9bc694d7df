"""Counts, gathers and findings, as the commands and the report put them into words."""

from collections.abc import Iterable

import numpy as np

from opsep.survey.gathers import Gathers

_LISTED = 6  # runs of adjacent gathers that a message names
_ROUNDING = 1e-7  # of the largest figure of a range: float32 cannot tell a smaller one from zero
_YES_OR_NO = " (1 yes, 0 no)"  # how the name of a finding ends if it is an answer, not a measurement


def counted(count: int, noun: str) -> str:
    """Such as "1 gather" or "1,200 gathers"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def named(numbers: Iterable[int], gathers: Gathers) -> str:
    """Some gathers, given by their numbers along the line, as in "fldr 3 to fldr 6, fldr 10"."""
    ordered = np.array(sorted(set(numbers)), int)
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1) if len(ordered) else []
    names = [" to ".join(gathers.name(i) for i in sorted({run[0], run[-1]})) for run in runs[:_LISTED]]
    others = sum(map(len, runs[_LISTED:]))
    return ", ".join(names) + (f" and {others:,} more" if others else "")


def figures(least: float, mean: float, greatest: float, digits: int = 4) -> str:
    """The mean, with the range if there is one."""
    zero = _ROUNDING * max(abs(least), abs(greatest))
    low, middle, high = (_rounded(value if abs(value) > zero else 0, digits) for value in (least, mean, greatest))
    return middle if low == high else f"{middle} (from {low} to {high})"


def finding(name: str, least: float, mean: float, greatest: float) -> tuple[str, str]:
    """The name and the value of an entry in `Summary.found`."""
    if not name.endswith(_YES_OR_NO):
        return name, figures(least, mean, greatest)
    answer = "yes" if least == 1 else "no" if greatest == 0 else f"yes, on {mean:.0%} of the line"
    return name.removesuffix(_YES_OR_NO), answer


def _rounded(value: float, digits: int) -> str:
    """To so many significant digits, with no exponent for any size that a reader would write out."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if 1e4 <= abs(rounded) < 1e12 else f"{rounded:g}"
