"""A run's outputs, and the record from which it can be resumed."""

import json
import os
import time
import zlib
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np
from numpy.typing import NDArray

from opsep import __version__
from opsep.errors import FileError
from opsep.io import TraceFile
from opsep.io.create import named_format, output_for
from opsep.io.output import Output, beside, cannot_write, check_target, require_disk, same_file, write_atomically
from opsep.resources.temporary import removed_if_killed
from opsep.survey.checks import Tally, summed_up
from opsep.survey.migration import migrate
from opsep.survey.settings import Settings
from opsep.survey.wording import counted

VERSION = 4
"""Of the record's format. `opsep.survey.migration` reads the earlier ones."""

_SAVE_SECONDS = 2.0


@dataclass
class State:
    """What ``OUT.resume`` holds, as JSON. The first `done` gathers are safely in the partial files."""

    settings: dict[str, Any]
    """As `Settings.record` gives them."""
    force: bool
    done: int = 0
    sealed: bool = False
    data_energy: float = 0.0
    noise_energy: float = 0.0
    passed_through: dict[str, str] = field(default_factory=dict)
    solves: dict[str, int] = field(default_factory=dict)
    releases: list[list[Any]] = field(default_factory=list)
    """[release of opsep, the first gather that it processed], in order."""
    warnings: dict[str, list[list[int]]] = field(default_factory=dict)
    """For each warning of the function's, the runs of gathers [first, last + 1] that it is about."""
    found: dict[str, list[float]] = field(default_factory=dict)
    """For each finding of the function's: [least, greatest, sum, count]."""
    run: str = ""
    """A random name, with which the run marks its partial files. Version 1 marked none, and converted none."""
    left_out: int = 0
    """Auxiliary and dead traces that were copied."""
    notices: list[str] = field(default_factory=list)
    """Those of the `warnings` that cast no doubt on the result."""
    checks: Tally = field(default_factory=dict)
    unchecked: int = 0
    """The first gathers, if they were finished under a version of this record that held no checks."""
    published: list[list[int]] = field(default_factory=list)
    """The size and time of change of each finished output, if the record is kept beside them."""


class Journal:
    """Writes finished gathers in order, and records how far it is.

    Entering it opens the partial files. Leaving it after `publish` leaves only the outputs. Leaving it
    any other way keeps what is needed to resume, if there is progress to keep. A run that is not `resumable`
    writes no record, and keeps nothing.

    With `keep_record` the record outlasts `publish`, so that a stop while the report is written loses no findings.
    The caller then removes it.
    """

    def __init__(
        self,
        signal: Path,
        settings: Settings,
        *,
        force: bool,
        resume: bool,
        resumable: bool = True,
        protected: Sequence[Path] = (),
        keep_record: bool = False,
    ) -> None:
        gathers = settings.gathers
        self.source, self._total = gathers.file, len(gathers)
        self.path, self._keep_record = record_of(signal), keep_record and resumable
        self._saved_at = time.monotonic()
        self._resumed = resume and self.path.exists()
        self._resumable, self._published, self._watch = resumable, False, ExitStack()
        self.state = self._load(settings) if self._resumed else State(settings.record(), force, run=uuid4().hex)
        self.outputs = [
            output_for(
                self.source,
                path,
                named_format(self.source, path) if settings.convert and self.state.run else None,
                gathers.shape,
            )
            for path in (signal, settings.noise_out)
            if path is not None
        ]
        self._mark = f"{self.state.run} ".encode() + os.fsencode(self.path.absolute())
        self.state.force |= force
        if not self.state.releases or self.state.releases[-1][0] != __version__:
            self.state.releases.append([__version__, self.state.done])
        self._check_names([*settings.files.values(), *protected])
        if self.path.exists() and not (resume or force):
            finish = "pass --resume to finish it" if resumable else "choose another name"
            raise FileError(f"an unfinished run has left {self.path}: {finish}, or --force to start again")

    def __enter__(self) -> "Journal":
        try:
            for output in self.outputs:
                if not self._resumed:
                    self._require_unclaimed(output)
                    output.open(fresh=True)
                    output.mark(self._mark)
                    # Only the run that holds the partial file may drop the record of an earlier one.
                    self.path.unlink(missing_ok=True)
                elif output.is_whole:
                    output.open(fresh=False)
                    owner = output.owner().partition(b" ")[0].decode(errors="replace")
                    if owner != self.state.run and (owner or not self.state.sealed):
                        raise FileError(f"{output.partial} belongs to another run: start again with --force")
                elif not (self.state.sealed and output.data_path.exists()):
                    raise FileError(f"{output.partial} is missing or altered: start again with --force, not --resume")
            if self.state.published and self.state.published != self._stamps():
                raise FileError(
                    f"{self.outputs[0].path} or its noise has changed since the run wrote it: "
                    "start again with --force, not --resume"
                )
            if not self._resumed:
                require_disk(self.outputs[0].path, sum(output.size for output in self.outputs))
                self.save()
            if not self._resumable:
                self._watch.enter_context(removed_if_killed(*(output.partial for output in self.outputs)))
        except BaseException:
            for output in self.outputs:
                output.close(discard=not self._resumed)
            raise
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        keep = self._resumable and not self._published and self.state.done > 0
        if keep:
            with suppress(FileError):  # on a full disk the last record stands
                self.save()
            if error is not None:
                kept = "gather is" if self.state.done == 1 else f"{counted(self.state.done, 'gather')} are"
                error.add_note(f"The first {kept} kept: --resume continues from there.")
        elif not (self._published and self._keep_record):
            self.path.unlink(missing_ok=True)
        for output in self.outputs:
            output.close(discard=not keep and not self._published)
        self._watch.close()

    def write(self, rows: NDArray, signal: NDArray | None) -> tuple[float, float]:
        """Store one gather, or pass it through if `signal` is None. Return the data's and noise's energy."""
        layout = self.source._layout
        headers = self.source._records(rows, headers_only=layout.header_bytes <= 240)[:, : layout.header_bytes]
        data = self.source.read(rows)
        if signal is None:
            if layout.sample_format == "ibm32":  # which has no infinity
                data = np.nan_to_num(data)
            parts = data, np.zeros_like(data)
        else:
            with np.errstate(all="ignore"):
                parts = signal, np.nan_to_num(data - signal, posinf=0, neginf=0)
        for output, samples in zip(self.outputs, parts, strict=False):
            output.write(rows, headers, samples)
        return (0.0, 0.0) if signal is None else (_energy(signal + parts[1]), _energy(parts[1]))

    def advance(self, state: State) -> None:
        """Take `state` as the truth, in one step that Ctrl-C cannot split, and save it now and then."""
        self.state = state
        if time.monotonic() - self._saved_at > _SAVE_SECONDS:
            self.save()

    def save(self) -> None:
        """Put the traces on the disk, and only then the record that says they are there."""
        if not self._resumable:
            return
        for output in self.outputs:
            output.sync()
        try:
            write_atomically(
                self.path,
                json.dumps({"version": VERSION, "check": _check(self.state), **asdict(self.state)}, indent=1).encode(),
            )
        except OSError as error:
            raise cannot_write(self.path, error) from error
        self._saved_at = time.monotonic()

    def publish(self) -> None:
        """Give the outputs their names, the signal last."""
        if not self.state.sealed:
            for output in self.outputs:
                output.check([], self.state.force)  # a file may have taken the name since the start
                output.seal()
            self.state.sealed = True
            self.save()
        for output in reversed(self.outputs):
            output.publish()
        self._published = True
        if self._keep_record:
            self.state.published = self._stamps()
            self.save()

    def _stamps(self) -> list[list[int]]:
        statuses = [output.data_path.stat() for output in self.outputs if output.data_path.exists()]
        return [[status.st_size, status.st_mtime_ns] for status in statuses]

    def _require_unclaimed(self, output: Output) -> None:
        record = Path(os.fsdecode(output.owner().partition(b" ")[2]))
        if record.is_file() and not same_file(record, self.path) and not self.state.force:
            raise FileError(
                f"{output.partial} belongs to the unfinished run of {record}: finish that, choose another name, "
                "or pass --force to give it up"
            )

    def _check_names(self, inputs: list[TraceFile | Path]) -> None:
        names = [self.path, beside(self.path, ".partial")]
        for output in self.outputs:
            output.check(inputs, self.state.force or self.state.sealed)
            own = {output.path, output.data_path, output.partial}
            if any(same_file(one, other) for one in own for other in names):
                raise FileError(f"the signal and the noise cannot both go to {output.path}: give two names")
            names += own
        for name in names[:2]:
            check_target(name, inputs, force=True)

    def _load(self, settings: Settings) -> State:
        again = "start again with --force, not --resume"
        try:
            stored = json.loads(self.path.read_bytes())
            version, check = stored.pop("version"), stored.pop("check", None)
            state, blank = None, State({}, False)
            if version in range(1, VERSION + 1):
                older, key = version < VERSION, stored["settings"]["the gather key"].split()[0]
                changed = migrate(stored, version, settings) if older else settings.changed_from(stored["settings"])
                state = State(**stored)
                summed_up(state.checks, settings.gathers)  # now, so that damage does not show only at the end
                mistyped = any(type(value) is not type(vars(blank)[name]) for name, value in stored.items())
                if mistyped or state.done < 0 or not isinstance(state.releases[-1][0], str):
                    raise ValueError
        except (OSError, ValueError, TypeError, LookupError, ArithmeticError, AttributeError, RecursionError) as error:
            raise FileError(f"{self.path} is damaged: {again}") from error
        if state is None:
            raise FileError(f"{self.path} is of version {version}, and this opsep reads up to {VERSION}: {again}")
        if changed:
            if "the gather key" in changed and key != settings.gathers.key:
                again = f"it began with --key {key}. Pass that, or {again}"
            raise FileError(f"cannot resume, as {' and '.join(changed)} changed since the run began: {again}")
        sums = (state.data_energy, state.noise_energy, state.left_out, state.unchecked, *state.solves.values())
        if (
            not len(state.passed_through) <= state.done <= self._total
            or state.unchecked > state.done
            or (state.sealed and state.done != self._total)
            or not all(isinstance(value, int | float) and value >= 0 for value in sums)
            or (state.run and check != _check(state))
        ):
            raise FileError(f"{self.path} is damaged, as its figures do not add up: {again}")
        return state


def record_of(signal: Path) -> Path:
    """Where the run that writes `signal` keeps its record."""
    return beside(signal, ".resume")


def _check(state: State) -> int:
    return zlib.crc32(f"{state.run} {state.done}".encode())


def _energy(samples: NDArray) -> float:
    with np.errstate(over="ignore"):
        return float(np.square(samples, dtype=float).sum())
