"""Records of format versions 1 (opsep 0.1.0), 2 (0.2.0) and 3, brought up to version 4.

None of them has checks. Versions 1 and 2 hold the text of each value that a function was called with, defaults and
derived values included, and some only as a digest. That cannot be turned back into settings. So today's call is written
out as that release would have written it, and the two are compared. The tables here describe those releases.
"""

import dataclasses
from functools import partial
from typing import Any

from opsep.io import TraceFile
from opsep.survey import fingerprint
from opsep.survey.settings import Settings, differing
from opsep.survey.windows import Macrogathers

# The commands' functions, and the defaults of their options where those were not None.
_COMMANDS: dict[str, tuple[str, dict[str, Any]]] = {
    "separate": ("_separate", {"method": "auto", "norm": "l2"}),
    "groundroll": ("_remove", {"method": "wiener"}),
    "radon": ("_demultiple", {"method": "sparse", "max_stretch": 1.0}),
    "ava": ("_demultiple", {}),
    "srme": ("_eliminate", {"predict_only": False, "subtract": "separate"}),
    "decon": ("_deconvolve", {"traces": 8, "prewhitening": 0.001}),
}
_DEFAULTS_IN_VERSION_1 = {"subtract": "adaptive"}

# How many fields each class of settings had, and by format version the defaults that have changed since.
_FIELD_COUNTS = {
    "Cone": 3,
    "Crossline": 7,
    "MatchDesign": 4,
    "PEFDesign": 8,
    "PatternDesign": 7,
    "Picks": 4,
    "Prediction": 9,
    "SharedCauchy": 4,
}
_COUNTS_IN_VERSION_1 = {"Prediction": 5}
_FIELD_DEFAULTS: dict[int, dict[str, Any]] = {
    1: {"PEFDesign.smoothing": "window", "Prediction.spreading": False, "Prediction.crossline": "cauchy"},
    2: {"PEFDesign.smoothing": "window"},
}
_LAYOUT = "format data_path byte_order sample_format shape start header_bytes trailer_bytes dt t0 t0_given counted"
_LAYOUT += " transposed length_unit axes words found warnings"
_WINDOWS = {"Macrogathers": "size overlap", "Halo": "size gathers distance"}


def migrate(stored: dict[str, Any], version: int, settings: Settings) -> list[str]:
    """Bring a `stored` record to the present format, in place, and return the names of the settings that changed."""
    before = stored["settings"]
    stored["unchecked"] = stored.get("done", 0)
    if version == 3:
        return settings.changed_from(before)
    if version == 1:
        stored["releases"] = [[before.pop("the version of opsep"), 0]]
    stored["warnings"] = stored.pop("doubts", {})
    stored["settings"] = settings.record()
    # A field that is at today's default may have been given so then, or have been left at the default of the time.
    renderings = (_as_recorded_then(before, version, settings, defaults) for defaults in ({}, _FIELD_DEFAULTS[version]))
    return min((differing(before, rendering) for rendering in renderings), key=len)


def _as_recorded_then(
    before: dict[str, str], version: int, settings: Settings, field_defaults: dict[str, Any]
) -> dict[str, str]:
    fields, keywords = partial(_fields_then, version, field_defaults), fingerprint.unbound(settings.function)[2]
    window = type(settings.window).__name__
    # SRME's window was derived from the geometry, and has no bearing on the gathers that are finished.
    record = {"the window": _repr(settings.window, _WINDOWS[window]) if window in _WINDOWS else before["the window"]}
    if command := settings.command:
        if command.name == "separate" and "overlap" not in command.given:  # it was a third for every method
            then = Macrogathers(settings.window.size, settings.window.size // 3)
            record["the window"] = _repr(then, _WINDOWS[window])
        function, defaults = _COMMANDS.get(command.name, ("", {}))
        # Version 1 has a digest of the command's code. Its commands differ in their options too.
        record["the function"] = before["the function"] if version == 1 else f"opsep.cli.{command.name}.{function}"
        for name, default in defaults.items():
            if name not in command.given:
                keywords[name] = _DEFAULTS_IN_VERSION_1.get(name, default) if version == 1 else default
        keywords = {name: value for name, value in keywords.items() if name in before or name in command.given}
    else:
        digests = fingerprint.of_function(settings.function, fields)
        record |= {name: digest for name, digest in digests.items() if name in before}
    record |= {name: fingerprint.of_value(value, fields) for name, value in keywords.items()}
    record |= {f"the {name} file": _file_then(file) for name, file in settings.files.items()}
    return record | settings.layout()


def _fields_then(version: int, defaults: dict[str, Any], instance: Any) -> tuple[Any, ...]:
    """A dataclass's fields by position. One that it has gained since counts only if it was given."""
    names, given = [field.name for field in dataclasses.fields(instance)], fingerprint.given_fields(instance)
    kind = type(instance).__name__ if type(instance).__module__.startswith("opsep.") else ""
    then = names[: (_FIELD_COUNTS | (_COUNTS_IN_VERSION_1 if version == 1 else {})).get(kind)]
    values = {name: defaults.get(f"{kind}.{name}", getattr(instance, name)) for name in then}
    return tuple((values | given).values())


def _file_then(file: TraceFile) -> str:
    layout = dataclasses.replace(file._layout, data_path=type(file._layout.data_path)(), found={}, warnings=())
    return fingerprint.of_file(file, _repr(layout, _LAYOUT))


def _repr(instance: Any, names: str) -> str:
    return f"{type(instance).__name__}({', '.join(f'{name}={getattr(instance, name)!r}' for name in names.split())})"
