"""Findings and settings in words that a reader who does not know opsep can follow."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import partial
from math import isnan
from numbers import Real
from typing import Any

import numpy as np

from opsep.io import Picks
from opsep.survey import CheckSummary, Summary
from opsep.survey.wording import counted, figures, finding

_LISTED = 6  # values of a setting that are written out
_FINDINGS = {
    "bad samples": "spikes and bad samples left out of the fit",
    "biased traces": "traces with a constant bias",
    "cutoff (Hz)": "top of the ground roll's band (Hz)",
    "chance of so deep a trough (%)": "probability that chance gave the sign of multiples that was found (%)",
    "gain error (dB)": "amplitude error of the noise model (dB)",
    "gap (s)": "prediction gap (s)",
    "multiples start (s)": "time from which multiples were removed (s)",
    "near gap (m)": "nearest offset (m)",
    "period (s)": "period of the multiples (s)",
    "point sources": "sources taken as points, not lines",
    "sea floor (s)": "two-way time to the sea floor (s)",
    "taken by pattern (%)": "share of the noise that was recognised by its pattern (%)",
    "time error (samples)": "timing error of the noise model (samples)",
    "uneven channels (%)": "variation in strength between channels (%)",
    "uneven shots (%)": "variation in strength between shots (%)",
}


def capitalised(text: str) -> str:
    """With a capital first letter, and the rest as it is."""
    return text[:1].upper() + text[1:]


def findings(summary: Summary) -> Iterator[tuple[str, str]]:
    """What the method measured and how its solves ended, as rows of a table."""
    for name, values in summary.found.items():
        name, value = finding(name, *values)
        yield capitalised(_FINDINGS.get(name, name)), value
    if summary.left_out:
        yield "Auxiliary or dead traces, copied unchanged", f"{summary.left_out:,}"
    if summary.solves:
        ends = (
            f"{count:,} {status.replace('iteration', 'at the iteration')}" for status, count in summary.solves.items()
        )
        yield "Inversions", ", ".join(sorted(ends, key=lambda end: "converged" not in end))


def figure_of(check: CheckSummary) -> str:
    """A check's figure along the line."""
    return "not measured" if isnan(check.mean) else figures(check.least, check.mean, check.greatest, digits=3)


def settings(given: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """As rows of a table. A group of settings gives a row to each of its members."""
    for name, value in given.items():
        name = str(name).replace("_", " ")
        if is_dataclass(value) and not isinstance(value, Picks | type):
            value = {field.name: getattr(value, field.name) for field in fields(value) if field.repr}
        if isinstance(value, Mapping):
            yield from settings({f"{name}: {member}": own for member, own in value.items()})
        else:
            yield capitalised(name), _value(value)


def _value(value: Any) -> str:
    if value is None:
        return "not given"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Real):
        return f"{float(value):.8g}"
    if isinstance(value, Picks):
        places = 1 if value.places is None else len(np.unique(value.places, axis=0))
        span = f"from {np.min(value.values):g} to {np.max(value.values):g}"
        return f"{counted(len(value.times), 'pick')} at {counted(places, 'place')}, {span}"
    if isinstance(value, np.ndarray):
        if value.size > _LISTED and value.dtype.kind in "fiu":
            return f"{value.size:,} values from {value.min():g} to {value.max():g}"
        value = value.ravel().tolist()
    if isinstance(value, list | tuple):
        return ", ".join(map(_value, value))
    if isinstance(value, partial):
        return _value(value.func)
    return str(getattr(value, "__name__", value))
