"""Velocity functions that are not written as columns: VFUNC cards, and Seismic Unix's parameters."""

import re
from pathlib import Path

from opsep.errors import FileError
from opsep.io.blocks import parse_blocks
from opsep.io.text import Lines, Table, number, read_lines, split_comments

_CARD = re.compile(r"\s*\"?(?:vfunc|handvel)(?![a-z])(?=[\s\",;]*(?:[-+0-9]|$))", re.IGNORECASE)
_VELF_CARD = re.compile(r"\s*VELF\s+[0-9]")
_SU_PARAMETER = re.compile(r"(?<!\S)[tv]nmo=")

Cell = tuple[int, str]
"""A line number, and a value on that line."""


def read_table(path: Path) -> Table:
    """A file of picks as rows, whether it has columns, cards or parameters."""
    lines = read_lines(path)
    content, comments = split_comments(lines)
    if any(_SU_PARAMETER.search(line) for line in content.values()):
        return _su_parameters(path, content, comments)
    if any(_CARD.match(line) and _values(line)[1:] for line in content.values()):
        return _vfunc(path, content, comments)
    if card := next((n for n, line in content.items() if _VELF_CARD.match(line)), None):
        raise FileError(f"{path}, line {card}: VELF cards are not read: export the picks as columns, or as VFUNC cards")
    return parse_blocks(path, lines)


def _vfunc(path: Path, content: Lines, comments: Lines) -> Table:
    """``VFUNC cdp`` or ``VFUNC inline crossline``, and then pairs of time in ms and velocity, several to a line."""
    functions: list[tuple[int, list[str], list[Cell]]] = []
    notes = dict(comments)
    for n, line in content.items():
        if card := _CARD.match(line):
            functions.append((n, _values(line[card.end() :]), []))
        elif functions and line.strip().lower() != "end":
            functions[-1][2].extend((n, value) for value in _values(line))
        elif (values := _values(line)) and all(number(value) is not None for value in values[:2]):
            raise FileError(f"{path}, line {n}: these picks have no VFUNC card above them: add one, with their cdp")
        else:
            notes[n] = line
    width, rows, lines = len(functions[0][1]), [], []
    for n, place, cells in functions:
        if len(place) != width or width not in (1, 2) or any(number(value) is None for value in place):
            raise FileError(f"{path}, line {n}: every VFUNC card must give a cdp, or else an inline and a crossline")
        if not cells:
            raise FileError(f"{path}, line {n}: this VFUNC card has no picks: add them, or drop the card")
        # A pair never runs over a line, so that a missing value cannot turn the later times into velocities.
        for (at, time), (next_at, speed) in zip(cells[::2], [*cells[1::2], (0, "")], strict=False):
            if at != next_at:
                raise FileError(f"{path}, line {at}: the times and velocities do not pair up: one is missing")
            rows.append([*place, time, speed])
            lines.append(at)
    names = [*(["cdp"] if width == 1 else ["inline", "xline"]), "time", "velocity"]
    notes = dict(sorted(notes.items()))
    return Table(path=path, rows=rows, lines=lines, notes=notes, names=names, seconds=1e-3, kind="VFUNC cards")


def _values(line: str) -> list[str]:
    """Values lie between blanks or semicolons, or between commas if there are neither."""
    line = line.replace('"', " ").strip(" \t,;")
    return [value for value in re.split(r",?[\s;]+" if re.search(r"[\s;]", line) else ",", line) if value]


def _su_parameters(path: Path, content: Lines, comments: Lines) -> Table:
    """Seismic Unix's ``cdp=``, and a ``tnmo=`` and ``vnmo=`` for each."""
    lists: dict[str, list[list[Cell]]] = {"cdp": [], "tnmo": [], "vnmo": []}
    current: list[Cell] | None = None  # a list that ended in a comma, and so goes on
    for n, line in content.items():
        for text in line.split("#")[0].rstrip().removesuffix("\\").split():
            name, equals, values = text.rpartition("=")
            if equals and name in lists:
                lists[name].append(current := [])
            elif current is None and not equals and number(text.strip("\"',").split(",")[0]) is not None:
                raise FileError(f"{path}, line {n}: {text[:20]} belongs to no parameter: join a list with commas")
            elif equals or current is None:
                current = None
                continue
            current += [(n, value) for value in values.strip("\"',").split(",")]
            current = current if values.endswith(",") else None
    places, speeds = [place for values in lists["cdp"] for _, place in values], lists["vnmo"]
    times = lists["tnmo"] or [[(own[0][0], "0")] for own in speeds]
    if not len(times) == len(speeds) == (len(places) or 1):
        raise FileError(
            f"{path} has {len(places)} value(s) of cdp=, {len(lists['tnmo'])} tnmo= and {len(speeds)} vnmo=: "
            "it needs a tnmo= and a vnmo= for each cdp"
        )
    rows, lines = [], []
    for i, (own_times, own_speeds) in enumerate(zip(times, speeds, strict=True)):
        if len(own_times) != len(own_speeds):
            raise FileError(
                f"{path}, line {own_speeds[0][0]}: this vnmo= has {len(own_speeds)} values, and its tnmo= "
                f"{len(own_times)}: give a velocity for each time"
            )
        for (time_line, time), (speed_line, speed) in zip(own_times, own_speeds, strict=True):
            rows.append([*places[i : i + 1], time, speed])
            lines.append(time_line if number(time) is None else speed_line)
    names = ["cdp", "time", "velocity"][not places :]
    return Table(path=path, rows=rows, lines=lines, notes=comments, names=names, seconds=1.0, kind="SU parameters")
