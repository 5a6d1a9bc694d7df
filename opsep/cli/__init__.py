"""The ``opsep`` command.

A command is a typer-style function in a file of its own name, listed in `_COMMANDS`. If its first
parameter is a `Job` or a `Source`, it gets their options: see ``groundroll.py``. These files import
NumPy and everything above it only inside functions, so that ``--help`` answers at once.
"""

import io
import os
import signal
import sys
import threading
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from opsep import __version__
from opsep.cli import messages
from opsep.cli.options import expanded

__all__ = ["main"]

_COMMANDS = (
    "demo",
    "info",
    "plot",
    "report",
    "separate",
    "groundroll",
    "radon",
    "ava",
    "srme",
    "decon",
    "nmo",
    "stack",
)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command line, and exit: with 1 after an error, 2 after wrong usage, 3 by --strict, 130 if interrupted."""
    if arguments is None:  # this is the program, so the process is ours to set up
        if isinstance(sys.stdout, io.TextIOWrapper):  # a file's name need not be text in any encoding
            sys.stdout.reconfigure(errors="backslashreplace")
        for name in ("JAX_PYLOPS", "CUPY_PYLOPS"):  # no command uses them, and pylops takes seconds to import each
            os.environ.setdefault(name, "0")
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # as SLURM sends at its time limit
        if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup ignores it
            signal.signal(signal.SIGHUP, signal.default_int_handler)  # the terminal has closed
    words = list(sys.argv[1:] if arguments is None else arguments)
    messages.begin(words)
    try:
        with messages.warnings_as_notes():
            _run(words or ["--help"])
        status = 0
    except typer.Exit as stop:
        status = stop.exit_code
    except (Exception, KeyboardInterrupt) as error:
        if os.environ.get("OPSEP_TRACEBACK"):
            raise
        status = messages.report(error)
    if status == 130 and arguments is None and threading.active_count() > 1:
        os._exit(status)  # progress is saved, so do not wait for the threads to finish their gathers
    sys.exit(status)


def _run(words: list[str]) -> None:
    # Plain help, because loading rich for it would double the start-up time.
    app = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_opsep)
    for name in _COMMANDS:
        app.command(name)(expanded(getattr(import_module(f"opsep.cli.{name}"), name)))
    group = typer.main.get_command(app)
    with group.make_context("opsep", words) as context:
        group.invoke(context)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"opsep {__version__}")
        raise typer.Exit


def _opsep(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Remove multiples and ground roll from SEG-Y, SU, RSF and NumPy files."""
