"""Findings and settings in words that a reader who does not know opsep can follow."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import partial
from math import isnan
from numbers import Real
from typing import Any

import numpy as np

from opsep.io import Picks
from opsep.survey import CheckSummary, Gathers, Summary
from opsep.survey.keys import is_unnumbered
from opsep.survey.titles import title_of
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
_NOUNS = {  # what a gather is, by the header words that define it
    "fldr": "shot",
    "ep": "shotpoint",
    "sx,sy": "source position",
    "sy,sx": "source position (y, x)",
    "cdp": "CDP",
    "iline": "inline",
    "xline": "crossline",
    "iline,xline": "bin (inline, crossline)",
    "iline,cdp": "bin (inline, CDP)",
    "none": "gather",
}


class Terms:
    """Gathers by what they are and not by their header word, as "shot 12" for the "fldr 12" of a run's messages."""

    def __init__(self, gathers: Gathers) -> None:
        key = gathers.key
        # RSF and NumPy files only count their gathers.
        only_counted = key == "fldr" and (is_unnumbered(gathers) or not gathers.file._layout.header_bytes)
        self.noun = "gather" if only_counted else "bin" if gathers.bins else _NOUNS.get(key, key)
        self._key = re.escape(key)
        self._section = (gathers.name(0), title_of(gathers, 0))

    def __call__(self, text: object) -> str:
        """The `text` in these terms. An option that it advises, such as ``--key fldr``, stays as it must be typed."""
        text = re.sub(rf"\b{re.escape(self._section[0])}\b(?![,./][0-9])", self._section[1], str(text))
        kind = f"{self.noun.partition(' (')[0]} " * (self.noun != "gather")
        text = re.sub(rf"(gathers?) by {self._key}(?!,?\w)", lambda match: kind + match[1], text)
        return re.sub(rf"(?<![\w=,-])(?<!--key ){self._key} (?=-?[0-9])", f"{self.noun} ", text)


def capitalised(text: str) -> str:
    """With a capital first letter, and the rest as it is."""
    return text[:1].upper() + text[1:]


def findings(summary: Summary) -> Iterator[tuple[str, str]]:
    """What the method measured, as rows of a table. A solve that did not end as it should is in the verdict."""
    for name, values in summary.found.items():
        name, value = finding(name, *values)
        yield capitalised(_FINDINGS.get(name, name)), value
    if summary.left_out:
        yield "Auxiliary or dead traces, copied unchanged", f"{summary.left_out:,}"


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
