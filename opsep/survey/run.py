"""Map a function over the gathers of a file."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import chain, pairwise, tee
from pathlib import Path
from typing import Any

from opsep import __version__
from opsep.errors import InputError
from opsep.errors.arguments import one_of
from opsep.errors.warning import warn
from opsep.io import TraceFile
from opsep.io.file import PathLike
from opsep.resources.threads import one_thread
from opsep.survey import fingerprint
from opsep.survey.batch import Batch
from opsep.survey.checks import with_checks
from opsep.survey.gathers import Gathers
from opsep.survey.journal import Journal
from opsep.survey.models import matching
from opsep.survey.parts import Split
from opsep.survey.remarks import summary_of, with_found, with_notices, with_warnings
from opsep.survey.settings import Command, Settings
from opsep.survey.summary import Summary
from opsep.survey.task import GatherError, Result, Task, require_release
from opsep.survey.windows import Blend, Halo, Macrogathers, Span
from opsep.survey.workers import open_pool


def map_gathers(
    function: Callable[[Batch], Any],
    source: PathLike | TraceFile | Gathers,
    output: PathLike,
    *,
    models: Mapping[str, PathLike | TraceFile] | None = None,
    noise_out: PathLike | None = None,
    key: str | int | None = None,
    window: Macrogathers | Halo | None = None,
    workers: int | None = None,
    processes: bool = False,
    client: Any = None,
    force: bool = False,
    resume: bool = False,
    skip_bad: bool = False,
    memory: float = 4.0,
    progress: Callable[[int, int], None] | None = None,
    split: Split = "none",
    convert: bool = False,
    protected: Sequence[PathLike] = (),
    resumable: bool = True,
    separates: bool = True,
    _command: Command | None = None,
    _keep_record: bool = False,
) -> Summary:
    """Apply `function` to every gather of a file, in bounded memory, and write the result.

    The output has the trace order and headers of the input, and unless told to `convert` its format. It
    appears only when it is whole, and is the same, byte for byte, wherever the work ran.

    Parameters
    ----------
    function : callable
        Takes a `Batch`. Returns the signal, as an array or a `Separation`, in the shape of ``batch.data``
        or of ``batch.data[batch.core]``. It may be called from several threads at once.
    source : path, TraceFile or Gathers
    output : path
    models : mapping of str to path or TraceFile, optional
        Files with the same traces in the same order, for ``batch.models``.
    noise_out : path, optional
        Where to write the data minus the signal.
    key : str, optional
        The header word that defines a gather, as for `Gathers`.
    window : Macrogathers or Halo, optional
        By default the function gets one gather at a time.
    workers : int, optional
        Cores to use; by default all, as memory allows. On Dask, the most tasks in flight.
    processes : bool
        Use them through processes rather than threads, for a function that holds the GIL. It must then
        be importable, and a script needs the usual ``if __name__ == "__main__"``.
    client : distributed.Client, str or concurrent.futures.Executor, optional
        Run there, or on the Dask scheduler at that address. Workers must see the inputs at the same paths.
    force : bool
        Replace existing outputs, and any unfinished run.
    resume : bool
        Finish an unfinished run, if there is one. Refused if an input, a setting or the function changed.
        A run that an earlier release began is finished, with a warning.
    skip_bad : bool
        Copy a gather on which the function fails, and list it, rather than stop.
    memory : float
        The function's peak memory, in multiples of ``batch.data``. Work that cannot fit is refused.
    progress : callable, optional
        Called with the number of gathers finished and their total.
    split : {"none", "kinds", "cables"}
        With "kinds", auxiliary and dead traces are copied unchanged, each component and sample interval gets a call
        of its own, and traces with different delays are padded to one time axis. "cables" also parts a shot's cables.
    convert : bool
        Write each output in the format that its suffix names.
    protected : list of paths
        Other inputs, such as tables, that no output may replace.
    resumable : bool
        If False, a run that is cut off leaves nothing behind. That suits an input that will not be there again.
    separates : bool
        Whether the output is the input less some noise. If so, the summary has the checks that the function returns,
        and `opsep.methods.check_output` and `check_regions` of each gather. Pass False for a gain, a correction or
        a prediction.

    Returns
    -------
    Summary

    Raises
    ------
    GatherError
        If the function raises, or returns samples that are not finite. The message names the gather.
    FileError, LimitError
        If a file cannot be used, or a task would not fit in memory.
    """
    if isinstance(source, Gathers) and key is not None:
        raise InputError("these Gathers have their key already: leave out key")
    if not isinstance(window, Macrogathers | Halo | None):
        raise InputError(f"window must be Macrogathers(size, overlap) or Halo(...), not {window!r}")
    if resume and not resumable:
        raise InputError("a run that is not resumable cannot resume another: leave out one of the two")
    one_of(split, ("none", "kinds", "cables"), "split")
    file = source.file if isinstance(source, Gathers) else _opened(source)
    model_files = {name: matching(name, _opened(model), file) for name, model in (models or {}).items()}
    gathers = source if isinstance(source, Gathers) else Gathers(file, key)
    plan = window or Halo()
    stacked = isinstance(plan, Macrogathers)
    settings = Settings(
        function=function,
        command=_command,
        files={**model_files, "input": file},
        gathers=gathers,
        window=plan,
        split=split,
        convert=convert,
        noise_out=None if noise_out is None else Path(noise_out),
    )
    digests = tuple(fingerprint.of_file(one) for one in (*model_files.values(), file))
    journal = Journal(
        Path(output),
        settings,
        force=force,
        resume=resume,
        resumable=resumable,
        protected=[Path(p) for p in protected],
        keep_record=_keep_record,
    )
    done = journal.state.done

    def spans() -> Iterator[Span]:
        # After a break, a task that overlaps the first unfinished gather is run again for its share.
        return (span for span in plan._spans(gathers) if span.writes.stop > done)

    def task(span: Span) -> Task:
        reads = span.reads.tolist()
        return Task(
            function=function,
            source=file,
            models=model_files,
            rows={gather: gathers.rows(gather) for gather in reads},
            names={gather: gathers.name(gather) for gather in reads},
            writes=span.writes,
            stacked=stacked,
            skip_bad=skip_bad,
            split=split,
            digests=digests,
            separates=separates,
            on_demand=isinstance(plan, Halo) and plan._on_demand,
        )

    count = traces = 0
    for span in spans():
        sizes = gathers.sizes[span.reads]
        count, traces = count + 1, max(traces, int(sizes.max() * len(sizes) if stacked else sizes.sum()))
    task_bytes = traces * file.shape[1] * file.dtype.itemsize * (memory + len(model_files)) + 1
    report = progress or (lambda done, total: None)
    with open_pool(workers, client, count, task_bytes, processes) as pool, journal, one_thread():
        report(done, len(gathers))
        to_run, to_store = tee(spans())
        with closing(pool.results(map(task, to_run))) as results:
            _store(results, to_store, gathers, journal, report)
        state = journal.state
        if len(state.passed_through) == len(gathers):
            journal.state = replace(state, done=0)  # nothing is worth keeping
            raise GatherError("no gather could be processed; {}: {}".format(*min(state.passed_through.items())))
        journal.publish()
    summary = summary_of(state, gathers)
    for warning in summary.warnings:
        warn(warning)
    return summary


def _store(
    results: Iterator[Result],
    spans: Iterator[Span],
    gathers: Gathers,
    journal: Journal,
    report: Callable[[int, int], None],
) -> None:
    """Blend results in order, and write each gather once no later task has a share in it."""
    blend = Blend()
    for result, (span, following) in zip(results, pairwise(chain(spans, [None])), strict=False):
        assert span is not None
        require_release(getattr(result, "release", "0.1.0"), __version__)
        state = journal.state
        for gather, signal in result.signals.items():
            if gather >= state.done:
                blend.add(gather, signal, float(span.weights[gather - span.writes.start]))
        finished = following.writes.start if following else len(gathers)
        if finished <= state.done:  # counted before the break
            continue
        data_energy, noise_energy, passed = state.data_energy, state.noise_energy, state.passed_through
        for gather in range(state.done, finished):
            mean = blend.pop(gather)
            data, noise = journal.write(gathers.rows(gather), mean)
            data_energy, noise_energy = data_energy + data, noise_energy + noise
            if mean is None:
                passed = passed | {gathers.name(gather): result.faults[gather]}
        journal.advance(
            replace(
                state,
                done=finished,
                data_energy=data_energy,
                noise_energy=noise_energy,
                passed_through=passed,
                solves=dict(Counter(state.solves) + result.solves),
                warnings=with_warnings(state.warnings, result),
                notices=with_notices(state.notices, result),
                checks=with_checks(state.checks, result.checks),
                found=with_found(state.found, result),
                left_out=state.left_out + sum(result.left_out.get(g, 0) for g in range(state.done, finished)),
            )
        )
        report(finished, len(gathers))


def _opened(file: PathLike | TraceFile) -> TraceFile:
    return file if isinstance(file, TraceFile) else TraceFile(file)
