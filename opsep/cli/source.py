"""The input file of a command, and the options that say how to read it."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from opsep.cli import messages
from opsep.errors import FileError, InputError

if TYPE_CHECKING:
    from opsep.io import Overrides, TraceFile
    from opsep.survey import Gathers
    from opsep.survey.keys import Kind


def _text(metavar: str, help: str) -> object:
    return Option(metavar=metavar, help=help, show_default=False)


@dataclass(kw_only=True)
class Source:
    """A file to read, with its gathers. Both are opened on first use."""

    path: Annotated[
        Path,
        Argument(metavar="IN", help="A SEG-Y, SU, RSF or .npy file, under any name; or - for SU on standard input."),
    ]
    key: Annotated[
        str | None, _text("FIELD", "Header word that defines a gather, such as fldr, cdp, 189 or sx,sy; or midpoint.")
    ] = None
    sort: Annotated[str | None, _text("FIELD", "Header word by which to order each gather's traces.")] = None
    format: Annotated[str | None, _text("NAME", "Override the format: segy, su, rsf or npy.")] = None
    byte_order: Annotated[str | None, _text("ORDER", "Override the byte order: big or little.")] = None
    sample_format: Annotated[
        str | None, _text("TYPE", "Override the sample format: ibm32, float32, int16 and so on.")
    ] = None
    samples: Annotated[int | None, _text("N", "Override the number of samples a trace.")] = None
    dt: Annotated[float | None, _text("SECONDS", "Override the sample interval.")] = None
    t0: Annotated[float | None, _text("SECONDS", "Override the time of the first sample.")] = None
    word: Annotated[
        list[str] | None, _text("NAME=BYTE", "Say where a header word is, as in offset=233:f4. Repeatable.")
    ] = None
    length_unit: Annotated[
        str | None,
        _text("UNIT", "What the offsets and coordinates are in, such as ft or km, if the file does not say."),
    ] = None

    command: str = field(init=False, default="")
    given: dict[str, Any] = field(init=False, default_factory=dict)
    """The command's own options that the user gave, by name."""
    defaults: dict[str, Any] = field(init=False, default_factory=dict)
    scratch: Path | None = field(init=False, default=None)
    """The folder through which the traces pass, if the command is in a pipe."""
    exit_status: int = field(init=False, default=0)
    """For a command that writes all its outputs, and is to fail nonetheless."""

    def say(self, line: str) -> None:
        """Tell of the work, unless the command was told to be quiet."""
        if not getattr(self, "quiet", False):
            messages.say(line)

    def name_of(self, output: Path) -> str:
        """How messages refer to an output."""
        return "standard output" if output.parent == self.scratch else str(output)

    @cached_property
    def overrides(self) -> "Overrides":
        from opsep.io import Overrides

        if bad := [pair for pair in self.word or [] if pair.count("=") != 1]:
            raise InputError(f"--word takes NAME=BYTE, as in fldr=17 or offset=233:f4, not {bad[0]!r}")
        return Overrides(
            format=self.format,
            byte_order=self.byte_order,
            sample_format=self.sample_format,
            samples=self.samples,
            dt=self.dt,
            t0=self.t0,
            words=dict(pair.split("=") for pair in self.word or []),
            length_unit=self.length_unit,
        )

    @cached_property
    def file(self) -> "TraceFile":
        from opsep.io import TraceFile

        return TraceFile(self.path, self.overrides)

    @cached_property
    def gathers(self) -> "Gathers":
        from opsep.survey import Gathers

        return Gathers(self.file, self.key, self.sort)

    def needs(self, kind: "Kind") -> None:
        """Choose the key that gives such gathers, unless one was given, and warn if they do not look the part."""
        from opsep.survey.keys import gathers_for, warnings_about

        if self.key is None:
            self.gathers = gathers_for(kind, self.file, self.sort)
        doubts = warnings_about(kind, self.gathers)  # finding the gathers may add warnings of its own
        self.file.warnings += tuple(doubts)

    def require_memory(self, copies: float, *, gather: int | None = None, most_traces: int | None = None) -> None:
        """Refuse at once if so many `copies` of a gather cannot fit: by default, of the whole of the largest one."""
        from opsep.resources.memory import require_memory

        gather = int(self.gathers.sizes.argmax()) if gather is None else gather
        traces, samples = int(self.gathers.sizes[gather]), self.file.shape[1]
        require_memory(
            copies * min(traces, most_traces or traces) * samples * self.file.dtype.itemsize,
            f"{self.gathers.name(gather)}, with {traces:,} traces of {samples:,} samples,",
            "pass a --key that gives smaller gathers",
        )

    @property
    def interval(self) -> float:
        """The sample interval in seconds, for a command that cannot do without."""
        if (domain := self.file._layout.domain) != "time":
            raise InputError(
                f"{self.path} holds {domain}{' data' * (domain == 'depth')}, and this method needs traces in time: "
                "if its header is wrong, pass --dt"
            )
        if self.file.dt is None:
            raise InputError(f"{self.path} gives no sample interval: pass --dt SECONDS")
        return self.file.dt

    def companion(self, path: Path) -> "TraceFile":
        """Open a model. One in the input's format is taken to need the input's overrides."""
        from opsep.io import Overrides, TraceFile

        try:
            plain = TraceFile(path, Overrides(dt=self.dt, t0=self.t0))
        except FileError:
            return TraceFile(path, self.overrides)
        return TraceFile(path, self.overrides) if plain.format == self.file.format else plain
