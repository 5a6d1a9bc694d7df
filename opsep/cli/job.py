"""What every processing command shares: its outputs, where it runs, and what it reports."""

import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from typer import Option

from opsep.cli import messages, pictures, verdict
from opsep.cli.descriptions import describe
from opsep.cli.source import Source
from opsep.errors import FileError
from opsep.errors.warning import Notice, about

if TYPE_CHECKING:
    from opsep.io import TraceFile
    from opsep.survey import Assessment, Batch, Halo, Macrogathers, Summary
    from opsep.survey.parts import Split
    from opsep.survey.settings import Command

# Gathers from which it pays to start processes. Threads start at once, but share the GIL between kernels.
_LONG_RUN = 64
_PROBING = (0.05, 10.0)  # the share of a run's time that probes may take, and the seconds that they always may


@dataclass(kw_only=True)
class Job(Source):
    """A file to process."""

    output: Annotated[
        Path, Option("--output", "-o", metavar="OUT", help="The signal, with the input's headers; or - for a pipe.")
    ]
    noise_out: Annotated[Path | None, Option(metavar="FILE", help="Also write what was removed.")] = None
    plot: Annotated[
        Path | None, Option(metavar="PNG", help="Draw the data, signal and noise of the middle gather.")
    ] = None
    report: Annotated[
        Path | None, Option(metavar="HTML", help="Write a page that shows whether it worked, along the whole line.")
    ] = None
    workers: Annotated[
        int | None, Option(metavar="N", help="Cores to use (default: all); on Dask, tasks in flight.")
    ] = None
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None
    force: Annotated[bool, Option("--force", help="Replace existing outputs.")] = False
    resume: Annotated[bool, Option("--resume", help="Finish a run that was cut off.")] = False
    skip_bad: Annotated[bool, Option("--skip-bad", help="Copy and list gathers that fail, rather than stop.")] = False
    strict: verdict.STRICT = False
    quiet: Annotated[bool, Option("--quiet", "-q", help="Show only warnings and errors.")] = False

    across: "ClassVar[pictures.Across | None]" = None
    """For pictures: a label and a function of the headers, in place of the offsets."""
    separates: bool = field(init=False, default=True)
    """False for a prediction, which has no scale in common with the data, so no share of their energy."""
    product: str = field(init=False, default="the predicted multiples of {shots}")
    """What a job that separates nothing has written, with a place for so many `gathers` or `shots`."""

    def run(
        self,
        function: "Callable[[Batch], Any]",
        *,
        models: Mapping[str, Path | None] | None = None,
        window: "Macrogathers | Halo | None" = None,
        memory: float = 50.0,
        split: "Split" = "kinds",
        tables: Mapping[str, Path] | None = None,
        stack: Any = None,
        fixed_steps: bool = False,
        probe: "Callable[[Batch], float] | None" = None,
    ) -> None:
        """Map `function` over the file, as `opsep.survey.map_gathers` does, then report, draw and give the verdict.

        Give a module-level function with its settings bound by `functools.partial` as keywords: workers
        can then import it. `tables` are inputs too, each with the name of its option. The rest
        is for the report: `stack` is its `velocity`, `fixed_steps` as in its `Account`, and `probe` gives a gather's
        figure in place of `opsep.probe` on `function`.
        """
        from opsep.survey import GatherError, map_gathers
        from opsep.survey.journal import record_of
        from opsep.survey.summary import assess

        file, tables = self.gathers.file, tables or {}
        files = {name: self.companion(path) for name, path in (models or {}).items() if path is not None}
        force = self.force or (self.resume and record_of(self.output).exists())
        draws = self.plot is not None or self.report is not None
        for what, path, check in (("picture", self.plot, pictures.check), ("report", self.report, pictures.check_page)):
            if path is not None:
                if path.resolve() in [other.resolve() for other in (self.output, self.noise_out) if other]:
                    raise FileError(f"the {what} and the traces cannot both go to {path}: give two names")
                check(path, [file, *files.values(), *tables.values()], force)
        began = time.monotonic()
        with ExitStack() as shown:
            if not self.quiet:
                shown.enter_context(messages.compile_notice())
                show = shown.enter_context(messages.progress_bar(self.path.name))
            warnings = [about(one.path.name, text) for one in (file, *files.values()) for text in one.warnings]

            def progress(done: int, total: int) -> None:
                while warnings:  # once the run is sure to start, so that a refusal stands alone
                    messages.warn(warnings.pop(0))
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
                    split=split,
                    convert=True,
                    protected=list(tables.values()),
                    resumable=self.scratch is None,
                    separates=self.separates,
                    _command=self._as_recorded(tables),
                    _keep_record=draws,
                )
            except GatherError as error:
                if not self.skip_bad and len(self.gathers) > 1:
                    error.add_note("--skip-bad passes bad gathers through.")
                raise
        self._report(summary)
        assessment = None
        try:
            if self.plot is not None:
                self._draw(self.plot)
            if self.report is not None:
                from opsep.survey.probing import probe_batch, probe_line

                seconds = max(_PROBING[0] * (time.monotonic() - began), _PROBING[1])
                probe = probe or partial(probe_batch, function)
                probes = probe_line(probe, self.gathers, models=files, window=window, split=split, seconds=seconds)
                assessment = self._write_page(
                    self.report,
                    summary,
                    stack,
                    settings={
                        name: value for name, value in getattr(function, "keywords", {}).items() if name != "key"
                    },
                    files={**{name: one.path for name, one in files.items()}, **tables},
                    probes=probes,
                    fixed_steps=fixed_steps,
                )
        except BaseException as error:
            if self.scratch is None:
                error.add_note(f"{self.output} is whole: --resume finishes the rest without processing it again.")
            raise
        if draws and self.scratch is None:
            record_of(self.output).unlink(missing_ok=True)
        if self.separates:
            assessment = assessment or assess(
                summary, removed=summary.removed, warnings=self._warnings(), fixed_steps=fixed_steps
            )
            verdict.conclude(self, assessment, summary, strict=self.strict, quiet=self.quiet)

    def _warnings(self) -> list[str]:
        """The command's, with any about the input that reading it through has brought to light."""
        return [*messages.warned, *(about(self.file.path.name, text) for text in self.file.warnings)]

    def _as_recorded(self, tables: Mapping[str, Path]) -> "Command":
        """The options for the run's record. A file goes by its content, not its name, and the run records models."""
        from opsep.survey.settings import Command

        given = {name: value for name, value in self.given.items() if not name.endswith("_model")}
        given |= {name: sha256(path.read_bytes()).hexdigest() for name, path in tables.items()}
        return Command(self.command, given, self.defaults)

    def _write_page(
        self, path: Path, summary: "Summary", stack: Any, *, files: dict[str, Path], **facts: Any
    ) -> "Assessment":
        from opsep.report import Account, write_report

        files = files | ({"noise": self.noise_out} if self.noise_out else {})
        account = Account(
            summary=summary,
            command=messages.command_line(),
            warnings=self._warnings(),
            files={role: file.name for role, file in files.items()},
            **describe(self.command, facts["settings"])._asdict(),
            **facts,
        )
        # The page's name was checked before the run.
        assessment = write_report(path, self.gathers, self.result(), account, velocity=stack, force=True)
        self.say(f"Wrote {path}")
        return assessment

    def _report(self, summary: "Summary") -> None:
        from opsep.io.create import named_format
        from opsep.io.layout import FORMATS, SUFFIXES
        from opsep.survey.wording import counted, finding

        for name, reason in summary.passed_through.items():
            messages.note(f"warning: passed through {name}: {reason}")
        if not self.separates and (broken := summary.solves.get("breakdown")):  # else the verdict says so
            messages.note(f"warning: {counted(broken, 'solve')} broke down, and gave the last good model")
        if (new := named_format(self.file, self.output)) != SUFFIXES.get(self.output.suffix.lower(), new):
            text = f"{self.output} is {FORMATS[new]}, like the input, despite its name: give --dt to convert"
            messages.warn(Notice(text))
        elif self.file._layout.header_bytes and new in ("rsf", "npy"):
            messages.warn(Notice(f"{self.output} is {FORMATS[new]}, which has no place for the trace headers"))
        by_key = f" by {self.gathers.key}" * (self.gathers.key != "none")
        gathers, shots = counted(summary.gathers, "gather"), counted(summary.gathers, "shot")
        if not self.separates:
            self.say(f"Wrote {self.name_of(self.output)}: {self.product.format(gathers=gathers, shots=shots)}")
            return
        self.say(
            f"Wrote {self.name_of(self.output)}: {gathers}{by_key}, "
            f"with {summary.removed:.1%} of the energy taken as noise"
        )
        if summary.left_out:
            self.say(f"  {counted(summary.left_out, 'auxiliary or dead trace')} copied unchanged")
        for name, values in summary.found.items():
            self.say("  {}: {}".format(*finding(name, *values)))

    def _draw(self, path: Path) -> None:
        figure = pictures.before_and_after(
            self.gathers, len(self.gathers) // 2, self.result(), self.across, gain="auto"
        )
        pictures.save(figure, path)

    def result(self) -> "TraceFile":
        """The finished output."""
        from opsep.io import Overrides, TraceFile
        from opsep.io.create import named_format
        from opsep.io.samples import float_format

        if named_format(self.file, self.output) != self.file.format:
            return TraceFile(self.output, Overrides(dt=self.file.dt))
        return TraceFile(
            self.output, replace(self.overrides, sample_format=self.sample_format and float_format(self.sample_format))
        )
