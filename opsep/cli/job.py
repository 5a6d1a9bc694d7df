"""What every processing command shares: its outputs, where it runs, and what it reports."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from opsep.cli import messages, pictures
from opsep.cli.source import Source
from opsep.errors import FileError

if TYPE_CHECKING:
    from opsep.survey import Batch, Halo, Macrogathers, Summary

# Gathers from which it pays to start processes. Threads start at once, but share the GIL between kernels.
_LONG_RUN = 64


@dataclass(kw_only=True)
class Job(Source):
    """A file to process."""

    output: Annotated[
        Path, Option("--output", "-o", metavar="OUT", help="The signal, in the input's format and headers.")
    ]
    noise_out: Annotated[Path | None, Option(metavar="FILE", help="Also write what was removed.")] = None
    plot: Annotated[
        Path | None, Option(metavar="PNG", help="Draw the data, signal and noise of the middle gather.")
    ] = None
    workers: Annotated[
        int | None, Option(metavar="N", help="Cores to use (default: all); on Dask, tasks in flight.")
    ] = None
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None
    force: Annotated[bool, Option("--force", help="Replace existing outputs.")] = False
    resume: Annotated[bool, Option("--resume", help="Finish a run that was cut off.")] = False
    skip_bad: Annotated[bool, Option("--skip-bad", help="Copy and list gathers that fail, rather than stop.")] = False
    quiet: Annotated[bool, Option("--quiet", "-q", help="Show only warnings and errors.")] = False

    def run(
        self,
        function: "Callable[[Batch], Any]",
        *,
        models: Mapping[str, Path | None] | None = None,
        window: "Macrogathers | Halo | None" = None,
        memory: float = 50.0,
    ) -> None:
        """Map `function` over the file, as `opsep.survey.map_gathers` does, then report and draw.

        Give a module-level function with its settings bound by `functools.partial` as keywords: workers
        can then import it, and ``--resume`` can name a setting that changed.
        """
        from opsep.survey import GatherError, map_gathers

        file = self.file
        files = {name: self.companion(path) for name, path in (models or {}).items() if path is not None}
        if self.plot is not None:
            if self.plot.resolve() in [path.resolve() for path in (self.output, self.noise_out) if path]:
                raise FileError(f"the picture and the traces cannot both go to {self.plot}: give two names")
            resuming = self.resume and Path(f"{self.output}.resume").exists()
            pictures.check(self.plot, [file, *files.values()], self.force or resuming)
        with ExitStack() as stack:
            if not self.quiet:
                stack.enter_context(messages.compile_notice())
                show = stack.enter_context(messages.progress_bar(self.path.name))
            doubts = [f"{one.path.name}: {text}" for one in (file, *files.values()) for text in one.warnings]

            def progress(done: int, total: int) -> None:
                while doubts:  # once the run is sure to start, so that a refusal stands alone
                    messages.note(f"warning: {doubts.pop(0)}")
                if not self.quiet:
                    show(done, total)

            try:
                summary = map_gathers(
                    function if self.quiet else messages.Announcing(function),
                    self.gathers,
                    self.output,
                    models=files,
                    noise_out=self.noise_out,
                    window=window,
                    workers=self.workers,
                    processes=len(self.gathers) >= _LONG_RUN,
                    client=self.scheduler,
                    force=self.force,
                    resume=self.resume,
                    skip_bad=self.skip_bad,
                    memory=memory,
                    progress=progress,
                )
            except GatherError as error:
                if not self.skip_bad and len(self.gathers) > 1:
                    error.add_note("--skip-bad passes bad gathers through.")
                raise
        self._report(summary)
        if self.plot is not None:
            self._draw(self.plot)

    def _report(self, summary: "Summary") -> None:
        from opsep.io.layout import FORMATS, SUFFIXES

        for name, reason in summary.passed_through.items():
            messages.note(f"warning: passed through {name}: {reason}")
        if broken := summary.solves.get("breakdown"):
            messages.note(f"warning: {broken:,} solve(s) broke down and gave their last good model")
        if SUFFIXES.get(self.output.suffix.lower(), self.file.format) != self.file.format:
            messages.note(f"warning: {self.output} is {FORMATS[self.file.format]}, like the input, despite its name")
        if not self.quiet:
            print(
                f"Wrote {self.output}: {summary.gathers:,} gather(s) by {self.gathers.key}, "
                f"with {summary.removed:.1%} of the energy taken as noise"
            )
            for name, (least, mean, greatest) in summary.found.items():
                spread = f" (from {least:.3g} to {greatest:.3g})" if f"{least:.3g}" != f"{greatest:.3g}" else ""
                print(f"  {name}: {mean:.3g}{spread}")

    def _draw(self, path: Path) -> None:
        from opsep.io import TraceFile
        from opsep.io.samples import float_format

        stored = self.sample_format and float_format(self.sample_format)
        signal = TraceFile(self.output, replace(self.overrides, sample_format=stored))
        pictures.save(pictures.before_and_after(self.gathers, len(self.gathers) // 2, signal, gain="auto"), path)
