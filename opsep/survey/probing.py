"""`opsep.probe` on a few gathers of a file, with the function and the neighbours that a run gave them."""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opsep.errors import OpsepError
from opsep.errors.warning import collecting_warnings
from opsep.io import TraceFile
from opsep.methods import probe
from opsep.survey.batch import Batch
from opsep.survey.gathers import Gathers
from opsep.survey.parts import Split
from opsep.survey.task import Task, one_thread, signal_of
from opsep.survey.windows import Halo, Macrogathers

_PLACES = (0.5, 0.2, 0.8)  # along the line, in the order in which they are probed
_NEIGHBOURS = 1  # on each side, in place of a whole macrogather


def probe_line(
    function: Callable[[Batch], float],
    gathers: Gathers,
    *,
    models: Mapping[str, TraceFile],
    window: Macrogathers | Halo | None,
    split: Split,
    seconds: float,
) -> dict[str, float]:
    """The figure that `function` gives, by gather: on one, and on up to two more if they fit in so many `seconds`."""
    figures, began, stacked = {}, time.monotonic(), isinstance(window, Macrogathers)
    for count, gather in enumerate(dict.fromkeys(int(place * len(gathers)) for place in _PLACES), 1):
        reads = next(span for span in (window or Halo())._spans(gathers) if gather in span.writes).reads
        reads = reads[abs(reads - gather) <= _NEIGHBOURS] if stacked else reads
        task = Task(
            function=function,
            source=gathers.file,
            models=dict(models),
            rows={i: gathers.rows(i) for i in reads.tolist()},
            names={},
            writes=range(reads[0], reads[-1] + 1) if stacked else range(gather, gather + 1),
            stacked=stacked,
            skip_bad=False,
            split=split,
            on_demand=isinstance(window, Halo) and window._on_demand,
        )
        with (
            suppress(OpsepError, StopIteration),
            collecting_warnings(),
            one_thread(),
        ):
            figures[gather] = function(task.batch(*next(task.parts()))[0])
        if figures and (time.monotonic() - began) * (count + 1) / count > seconds:
            break
    return {gathers.name(gather): figures[gather] for gather in sorted(figures)}


def probe_batch(function: Callable[[Batch], Any], batch: Batch) -> float:
    """The probe's figure for the core of a batch, under a function for `map_gathers`."""

    def on_core(traces: NDArray) -> NDArray:
        data, signal = batch.data.copy(), np.zeros_like(traces)
        data[batch.core] = traces
        signal[batch.recorded[batch.core]] = signal_of(function(replace(batch, data=data)), batch, data.dtype)
        return signal

    return probe(on_core, batch.data[batch.core]).decibels
