"""Text and digests that change with a value, a function or a file, and are the same in every process."""

import dataclasses
import hashlib
import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from opsep.io import TraceFile
from opsep.io.records import read_bytes

Fields = Callable[[Any], Any]
"""From a dataclass to the values that stand for it."""

_PLAIN = (bool, int, float, complex, str, tuple, np.generic, np.ndarray)
_DEPTH = 12  # levels of nesting that are followed, which ends any cycle


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def given_fields(instance: Any) -> dict[str, Any]:
    """A dataclass's fields by name, without those at their defaults. A field that is added later changes nothing.

    Nor does one that only describes the others, and says so by the metadata ``{"opsep": "description"}``.
    """
    given = {}
    for field in dataclasses.fields(instance):
        if field.metadata.get("opsep") == "description":
            continue
        value = getattr(instance, field.name)
        default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
        if default is dataclasses.MISSING or of_value(value) != of_value(default):
            given[field.name] = value
    return given


def of_file(file: TraceFile, reading: str | None = None) -> str:
    """Its size, its time of change, samples of its content, and the overrides for `reading` it; not its name."""
    status = file._data_path.stat()
    places = np.linspace(0, status.st_size, 16, endpoint=False).astype(int).tolist()
    content = b"".join(read_bytes(file._data_path, place, 2**14) for place in places)
    return _digest(f"{status.st_size} {status.st_mtime_ns} {reading or of_value(file._overrides)}".encode() + content)


def unbound(function: Any) -> tuple[Any, tuple[Any, ...], dict[str, Any]]:
    """The function inside any `functools.partial`, and the arguments and keywords that were bound to it."""
    arguments: tuple[Any, ...] = ()
    keywords: dict[str, Any] = {}
    while isinstance(function, partial):
        function, arguments, keywords = function.func, (*function.args, *arguments), function.keywords | keywords
    return function, arguments, keywords


def of_function(function: Any, fields: Fields = given_fields) -> dict[str, str]:
    """Digests of a function and of the globals that it names. Keywords bound to it are left out."""
    function, arguments, _ = unbound(function)
    parts = {"the function": (function, arguments), "a global of the function": _named_values(function, set())}
    return {name: _digest(of_value(part, fields).encode()) for name, part in parts.items()}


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


def of_value(value: Any, fields: Fields = given_fields, depth: int = _DEPTH) -> str:
    """Text that changes with `value` and is the same in every process.

    A function is its code, its defaults, the values it closes over, and the plain values and functions of
    its own module that it names.
    """

    def inner(*parts: Any) -> str:
        return f"({', '.join(of_value(part, fields, depth - 1) for part in parts)})"

    if depth == 0 or isinstance(value, ModuleType | type):
        return getattr(value, "__name__", "...")
    if isinstance(value, np.ndarray):
        content = repr(value.tolist()).encode() if value.dtype.hasobject else value.tobytes()
        return f"array {value.dtype} {value.shape} {_digest(content)}"
    if isinstance(value, list | tuple):
        return inner(*value)
    if isinstance(value, Mapping | set | frozenset):
        items = value.items() if isinstance(value, Mapping) else value
        return f"({', '.join(sorted(of_value(item, fields, depth - 1) for item in items))})"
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
        return type(value).__name__ + of_value(fields(value), fields, depth)
    if type(value).__repr__ is object.__repr__:  # which gives only an address
        return type(value).__name__ + inner(getattr(value, "__dict__", {}))
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))
