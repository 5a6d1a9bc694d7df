"""What the user chose for a run, by name. A run is resumed only with the same choices."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import isfinite
from pathlib import Path
from typing import Any

from opsep.io import TraceFile
from opsep.survey import fingerprint
from opsep.survey.gathers import Gathers
from opsep.survey.windows import Halo, Macrogathers


@dataclass(frozen=True)
class Command:
    """A command's name, the options that the user gave it, and what each option is if it is left out."""

    name: str
    given: Mapping[str, Any]
    defaults: Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """All that decides a run's result. For a `command`, its options stand for the function, window and split."""

    function: Callable[..., Any]
    command: Command | None
    files: Mapping[str, TraceFile]
    gathers: Gathers
    window: Macrogathers | Halo
    split: str
    convert: bool
    noise_out: Path | None

    def record(self) -> dict[str, Any]:
        """The settings as JSON values. Defaults are left out, so that a release may add or change them."""
        if self.command:
            chosen = {"the command": self.command.name, **self.command.given}
        else:
            chosen = fingerprint.unbound(self.function)[2] | fingerprint.of_function(self.function)
            chosen |= {"the window": self.window, "the split": self.split, "the conversion": self.convert}
        chosen |= {f"the {name} file": fingerprint.of_file(file) for name, file in self.files.items()}
        return {name: _as_json(value) for name, value in (chosen | self.layout()).items()}

    def layout(self) -> dict[str, str]:
        """Which traces the finished gathers are, and where their noise went."""
        # Earlier releases took shots that share a number as one gather, so their count of finished gathers differs.
        repeats = " with repeats" if self.gathers.repeats.any() else ""
        return {
            "the gather key": f"{self.gathers.key} {self.gathers.sort}{repeats}",
            "the noise output": str(self.noise_out and self.noise_out.resolve()),
        }

    def changed_from(self, stored: Mapping[str, Any]) -> list[str]:
        """The names of the settings that differ from a stored `record`."""
        defaults = {name: _as_json(value) for name, value in self.command.defaults.items()} if self.command else {}
        return differing(defaults | dict(stored), defaults | self.record())


def differing(before: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    """The names that only one mapping has, or whose values differ."""
    return [name for name in {**now, **before} if name not in before or name not in now or before[name] != now[name]]


def _as_json(value: Any) -> Any:
    """Numbers, strings and lists of them stay as they are. Anything else becomes text."""
    if isinstance(value, list | tuple):
        return [_as_json(item) for item in value]
    if isinstance(value, str):
        return str(value)
    if value is None or isinstance(value, int) or (isinstance(value, float) and isfinite(value)):
        return value
    return fingerprint.of_value(value)
