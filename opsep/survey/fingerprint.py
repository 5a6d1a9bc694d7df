"""Plain descriptions of a run's inputs and settings, by which a resumed run is known to be the same."""

import dataclasses
import hashlib
import re
from collections.abc import Mapping
from functools import partial
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

import opsep
from opsep.io import TraceFile
from opsep.io.records import read_bytes

_PLAIN = (bool, int, float, complex, str, tuple, np.generic, np.ndarray)
_DEPTH = 12
# For each field that `Prediction` had in 0.1.0, the value then that None stands for now.
_PREDICTION_THEN = ("None", "False", "None", "None", "'cauchy'")
_FUNCTION, _NAMES, _OWN = "the function", "a global of the function", "opsep.cli."


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def of_file(file: TraceFile) -> str:
    """Its size, its time of change, samples of its content, and how it is read; not its name."""
    layout, status = file._layout, file._data_path.stat()
    places = np.linspace(0, status.st_size, 16, endpoint=False).astype(int).tolist()
    content = b"".join(read_bytes(file._data_path, place, 2**14) for place in places)
    reading = dataclasses.replace(layout, data_path=type(layout.data_path)(), found={}, warnings=())
    return _digest(f"{status.st_size} {status.st_mtime_ns} {reading}".encode() + content)


def of_function(function: Any) -> dict[str, str]:
    """The function, and apart from it each keyword bound by `functools.partial`, so it can be named.

    A command's function goes by its name, since its code changes with the release.
    """
    bound: dict[str, str] = {}
    arguments: tuple[Any, ...] = ()
    while isinstance(function, partial):
        bound = {name: of_value(value) for name, value in function.keywords.items()} | bound
        function, arguments = function.func, (*function.args, *arguments)
    if isinstance(function, FunctionType) and function.__module__.startswith(_OWN) and not arguments:
        return {**bound, _FUNCTION: f"{function.__module__}.{function.__qualname__}"}
    names = _digest(of_value(_named_values(function, set())).encode())
    return {**bound, _FUNCTION: _digest(of_value((function, arguments)).encode()), _NAMES: names}


def _named_values(function: Any, seen: set[int]) -> dict[str, Any]:
    """The plain globals and containers that a function names, also in its inner code and through its own module."""
    function = getattr(function, "__func__", function)
    if not isinstance(function, FunctionType) or id(function) in seen:
        return {}
    seen.add(id(function))
    codes, values = [function.__code__], dict[str, Any]()
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
        for name, value in ((name, function.__globals__.get(name)) for name in code.co_names):
            if isinstance(value, FunctionType) and value.__module__ == function.__module__:
                values |= {name: value.__code__, **_named_values(value, seen)}
            elif isinstance(value, (*_PLAIN, list, dict, set, frozenset, PurePath, SimpleNamespace)) or (
                dataclasses.is_dataclass(value) and not isinstance(value, type)
            ):
                values[name] = value
    return values


def changed(stored: dict[str, str], settings: dict[str, str], *, upgraded: bool) -> list[str]:
    """The settings that differ from those `stored`, by an earlier release if the run is `upgraded`."""
    if upgraded and settings[_FUNCTION].startswith(_OWN):
        # A command may have gained options, which are None unless they are given.
        stored = dict.fromkeys(settings, of_value(None)) | stored
        if not stored[_FUNCTION].startswith(_OWN):  # 0.1.0 kept a digest; its commands differ in their options too
            stored[_FUNCTION] = settings[_FUNCTION]
            stored |= _as_srme_has_them_now(stored, settings)
    elif upgraded and _NAMES in settings:
        stored = {_NAMES: settings[_NAMES]} | stored
    return [name for name in settings | stored if settings.get(name) != stored.get(name)]


def _as_srme_has_them_now(stored: dict[str, str], settings: dict[str, str]) -> dict[str, str]:
    """SRME's defaults and window differ from 0.1.0's. The `settings` that the same command line gave then."""
    if "prediction" not in stored or "prediction" not in settings:
        return {}
    same = {"the window": settings["the window"]}
    now, default = (text.rstrip(")").split(", ") for text in (settings["prediction"], of_value(opsep.Prediction())))
    count = len(_PREDICTION_THEN)  # later fields were not there, so they must be at their defaults
    then = [was if value == "None" else value for value, was in zip(now, _PREDICTION_THEN, strict=False)]
    if now[count:] == default[count:] and ", ".join(then) + ")" == stored["prediction"]:
        same["prediction"] = settings["prediction"]
    if (stored.get("subtract"), settings.get("subtract")) == ("'adaptive'", "'separate'"):
        same["subtract"] = settings["subtract"]
    return same


def of_value(value: Any, depth: int = _DEPTH) -> str:
    """Text that changes with `value` and is the same in every process.

    A function is its code, its defaults, the values it closes over, and the plain values and functions of
    its own module that it names.
    """

    def inner(*parts: Any) -> str:
        return f"({', '.join(of_value(part, depth - 1) for part in parts)})"

    if depth == 0 or isinstance(value, ModuleType | type):
        return getattr(value, "__name__", "...")
    if isinstance(value, np.ndarray):
        content = repr(value.tolist()).encode() if value.dtype.hasobject else value.tobytes()
        return f"array {value.dtype} {value.shape} {_digest(content)}"
    if isinstance(value, list | tuple):
        return inner(*value)
    if isinstance(value, Mapping | set | frozenset):
        items = value.items() if isinstance(value, Mapping) else value
        return f"({', '.join(sorted(of_value(item, depth - 1) for item in items))})"
    if isinstance(value, partial):
        return inner(value.func, value.args, value.keywords)
    if isinstance(value, MethodType):
        return inner(value.__func__, value.__self__)
    if isinstance(value, CodeType):
        return inner(_digest(value.co_code), value.co_consts, value.co_names)
    if isinstance(value, FunctionType):
        named = {name: value.__globals__.get(name) for name in value.__code__.co_names}
        plain = {
            name: item
            for name, item in named.items()
            if isinstance(item, _PLAIN) or (isinstance(item, FunctionType) and item.__module__ == value.__module__)
        }
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return inner(value.__code__, value.__defaults__, value.__kwdefaults__, cells, plain)
    if dataclasses.is_dataclass(value):
        return type(value).__name__ + inner(*(getattr(value, f.name) for f in dataclasses.fields(value)))
    if type(value).__repr__ is object.__repr__:  # which gives only an address
        return type(value).__name__ + inner(getattr(value, "__dict__", {}))
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))
