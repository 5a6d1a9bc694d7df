"""What commands say: notes, errors and progress. A line that cannot be written is lost, and the run goes on."""

import os
import shlex
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from typing import Any, TextIO

from opsep.errors import OpsepError
from opsep.errors.warning import Notice

_CLEAR_LINE = "\r\x1b[K"


warned: list[str] = []
"""The warnings of the command that is running."""

_words: list[str] = []


def begin(words: list[str]) -> None:
    """Start a command."""
    warned.clear()
    _words[:] = words


def command_line() -> str:
    """The command that is running, as a shell would take it."""
    return shlex.join(["opsep", *_words])


class _Lossy:
    """A stream that drops what it cannot write, as to a full disk or a closed pipe, and tries again the next time."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream  # None if the program was started without it
        self.encoding = getattr(stream, "encoding", "utf-8")

    def isatty(self) -> bool:
        return self._stream is not None and self._stream.isatty()

    def write(self, text: str) -> None:
        if self._stream is not None:
            try:
                self._stream.write(text)
                self._stream.flush()
            except OSError:
                _discard_buffer(self._stream)

    def flush(self) -> None:
        """Each write has been flushed."""


def _discard_buffer(stream: TextIO) -> None:
    """Python would try the lost text again on starting a worker and on leaving, and fail there."""
    with suppress(OSError), open(os.devnull, "w") as nowhere:
        own = os.dup(descriptor := stream.fileno())
        try:
            os.dup2(nowhere.fileno(), descriptor)
            stream.flush()
        finally:
            os.dup2(own, descriptor)
            os.close(own)


def say(line: str) -> None:
    """Tell of the work on standard output."""
    _Lossy(sys.stdout).write(f"{line}\n")


def note(text: object) -> None:
    """Say something in one line, on standard error."""
    stream = _Lossy(sys.stderr)
    bare = stream.isatty() and sys.stderr is sys.__stderr__  # a worker's line must clear the progress bar
    stream.write(_CLEAR_LINE * bare + f"opsep: {' '.join(str(text).split())}\n")


def warn(text: str) -> None:
    """Give a warning, and keep it for the verdict and the report."""
    warned.append(text)
    note(f"warning: {text}")


def report(error: BaseException) -> int:
    """Describe an error in a line, and its notes in one more. Return the exit status."""
    status, advice = 1, list(getattr(error, "__notes__", []))
    if isinstance(error, BrokenPipeError):  # the reader, such as head, has seen enough
        return status
    if isinstance(error, KeyboardInterrupt):
        status, text = 130, "interrupted"
    elif hasattr(error, "format_message"):  # typer's and click's errors of usage
        status, text = 2, f"error: {error.format_message()}"
        advice.append(f"See '{getattr(getattr(error, 'ctx', None), 'command_path', 'opsep')} --help'.")
    elif isinstance(error, OpsepError | OSError):
        text = f"error: {error}"
    elif isinstance(error, MemoryError):
        text = f"error: out of memory ({error}): use smaller macrogathers or fewer workers"
    else:
        text = f"error: unexpected {type(error).__name__}: {error}"
        advice.append("Set OPSEP_TRACEBACK=1 to see where.")
    note(text)
    if advice:
        _Lossy(sys.stderr).write(" ".join(advice) + "\n")
    return status


@contextmanager
def warnings_as_notes() -> Iterator[None]:
    """Show warnings in a line, without their place in the source."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: warn(_text_of(message))
        yield


def _text_of(warning: Warning | str) -> str:
    text = warning.args[0] if isinstance(warning, Warning) and warning.args else warning
    return text if isinstance(text, Notice) else str(warning)


@contextmanager
def compile_notice() -> Iterator[None]:
    """Say once that kernels are being compiled, if they are. Loading them from the cache says nothing."""
    from numba.core import event

    class Compiling(event.Listener):
        said = False

        def on_start(self, _: Any) -> None:
            if not self.said:
                self.said = True
                note("compiling kernels for this machine; later runs will not need to")

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Compiling()):
        yield


class Announcing(partial):
    """A function that gives the `compile_notice` when it runs in the first of a run's worker processes."""

    def __call__(self, /, *arguments: Any, **keywords: Any) -> Any:
        from multiprocessing import current_process

        first = current_process().name == "SpawnProcess-1"
        with compile_notice() if first else nullcontext():
            return super().__call__(*arguments, **keywords)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """A function to call with the gathers done and their total. A log file gets a line every tenth."""
    from rich import progress
    from rich.console import Console

    console = Console(file=_Lossy(sys.stderr))  # type: ignore[arg-type]
    if not console.is_terminal:
        tenths = 0

        def log(done: int, total: int) -> None:
            nonlocal tenths
            if 10 * done // total > tenths:
                tenths = 10 * done // total
                if total > 1:
                    note(f"{label}: {done:,}/{total:,} gathers")

        yield log
        return
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TextColumn("gathers"),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=console,
        refresh_per_second=2,
        speed_estimate_period=3600,
        transient=True,
    )
    with bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
