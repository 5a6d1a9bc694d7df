"""Check that a model file holds the same traces as the data."""

import math
import warnings

import numpy as np

from opsep.errors import FileError
from opsep.io import TraceFile


def matching(name: str, model: TraceFile, data: TraceFile) -> TraceFile:
    """`model`, unless its traces, samples or interval differ. A file with no interval takes the other's."""
    name = name.replace("_", " ")
    timed = model.dt is not None and data.dt is not None
    if model.shape != data.shape or (timed and not math.isclose(model.dt or 0, data.dt or 0, rel_tol=1e-5)):
        raise FileError(
            f"the {name} does not match the data: {_shown(model)}, but {_shown(data)}; "
            "it needs the same traces, samples and interval"
        )
    # Programs that make models often leave headers unset or renumbered, so these are only warnings.
    if timed and abs(model.t0 - data.t0) > (data.dt or 0) / 2:
        warnings.warn(
            f"the {name} starts at {model.t0:g} s and the data at {data.t0:g} s; samples are paired as they are",
            stacklevel=2,
        )
    rows = np.linspace(0, len(data) - 1, 101).astype(int)
    ours, theirs = (np.abs(file.headers(rows)["offset"]) for file in (data, model))
    if ours.any() and theirs.any() and (differ := np.abs(ours - theirs) > 1).any():
        first = differ.argmax()
        warnings.warn(
            f"trace {rows[first] + 1:,} has offset {theirs[first]:g} in the {name} and {ours[first]:g} in the "
            "data; traces are paired by their place, so both files must be in the same order",
            stacklevel=2,
        )
    return model


def _shown(file: TraceFile) -> str:
    interval = f" at {file.dt * 1e3:g} ms" if file.dt else ""
    return f"{file.path.name} has {file.shape[0]:,} traces of {file.shape[1]:,} samples{interval}"
