"""Rows of numbers from a text table, however it was saved."""

import codecs
import csv
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from opsep.errors import FileError

_LARGEST = 2**26
_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SEPARATORS = (";", "\t", "|", " ", ",")
_PLAIN = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eEdD][-+]?[0-9]{1,2})?")
# Thousands, where there is no doubt of it: set off by a space or apostrophe, or beside the other mark.
_GROUPED = re.compile(r"[-+]?[0-9]{1,3}(?:([ '’])[0-9]{3})+(?:[.,][0-9]*)?")
_BOTH_MARKS = re.compile(r"[-+]?[0-9]{1,3}(?:([.,])[0-9]{3})+(?!\1)[.,][0-9]*")
_MISSING = ("na", "n/a", "#n/a", "nan", "null", "none", "-", "inf")


@dataclass(frozen=True)
class Table:
    """Cells as text: the column names, if a line gives them, and each row by its line number."""

    names: list[str]
    rows: dict[int, list[str]]


def number(cell: str) -> float | None:
    """The value of a cell, with a decimal point or comma; None if it is not a number."""
    if grouped := _GROUPED.fullmatch(cell) or _BOTH_MARKS.fullmatch(cell):
        cell = cell.replace(grouped[1], "")
    if len(cell) > 40 or not _PLAIN.fullmatch(cell):
        return None
    return float(cell.lower().replace(",", ".").replace("d", "e"))


def read_table(path: Path) -> Table:
    """Find the encoding, the separator, and where the title ends and the numbers begin."""
    lines = {n: line for n, line in enumerate(re.split(r"\r\r?\n|\r|\n", _text(path)), 1) if line.strip()}
    if any(re.search(r"(?<!\S)[tv]nmo=", line) for line in lines.values() if not _is_comment(line)):
        return _su_parameters(path, lines)
    sample = [line for line in lines.values() if not _is_comment(line)][:200]
    separator = max(_SEPARATORS, key=lambda s: sum(_numbers(_cells(line, s)) for line in sample))
    heading: list[list[str]] = []
    rows: dict[int, list[str]] = {}
    above: tuple[int, list[str]] = 0, []
    for n, line in lines.items():
        cells = _cells(line.strip().lstrip("#%") if _is_comment(line) else line, separator)
        if not any(cells) or cells in heading or (rows and _is_comment(line)):
            continue
        if not _is_comment(line) and (rows or _is_row(cells)):
            rows[n] = cells
        else:
            heading.append(cells)
            above = above if _is_comment(line) else (n, cells)
    if not rows:
        raise FileError(f"{path} has no rows of numbers: it needs one pick a line, in two or more columns")
    if _could_be_a_row(above[1], list(rows.values())):
        raise FileError(
            f"{path}, line {above[0]} ({' | '.join(above[1])[:60]}): this may be a pick with a slip in it; "
            "mend it, or start it with # if it is a title"
        )
    return Table(_names(heading, len(next(iter(rows.values())))), rows)


def _su_parameters(path: Path, lines: dict[int, str]) -> Table:
    """Seismic Unix's ``cdp=``, and a ``tnmo=`` and ``vnmo=`` for each, as rows."""
    text = " ".join(line.split("#")[0].rstrip().removesuffix("\\") for line in lines.values())
    lists: dict[str, list[list[str]]] = {"cdp": [], "tnmo": [], "vnmo": []}
    for name, values in re.findall(r"(?<!\S)(cdp|tnmo|vnmo)=(\S*)", re.sub(r",\s+(?=[-+.0-9])", ",", text)):
        lists[name].append(values.strip("\"',").split(","))
    places, speeds = [place for values in lists["cdp"] for place in values], lists["vnmo"]
    times = lists["tnmo"] or [["0"]] * len(speeds)
    if [*map(len, times)] != [*map(len, speeds)] or not speeds or len(speeds) != (len(places) or 1):
        raise FileError(
            f"{path} has Seismic Unix parameters that do not pair up: it needs a tnmo= and a vnmo= of one length "
            "for each value of cdp="
        )
    rows = [[*places[i : i + 1], *pick] for i, own in enumerate(speeds) for pick in zip(times[i], own, strict=True)]
    return Table(["cdp", "time (s)", "velocity"][not places :], dict(enumerate(rows, 1)))


def _could_be_a_row(cells: list[str], rows: list[list[str]]) -> bool:
    """Whether a line above the rows has their width, and ends in a number like those below it."""
    below = [value for row in rows if len(row) == len(cells) > 1 and (value := number(row[-1])) is not None]
    last = number(cells[-1]) if below else None
    return last is not None and 0.5 * min(below) <= last <= 2 * max(below)


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(_LARGEST + 1)
    except OSError as error:
        raise FileError(f"{path} cannot be read: {error.strerror or error}") from error
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and raw.count(0) > len(raw) / 3:  # UTF-16 with no mark
        encoding = "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:  # whatever the code page, digits and separators are ASCII
        text = raw.decode("cp1252", errors="replace")
    text = text.rstrip("\0\x1a")
    if len(raw) > _LARGEST or "\0" in text or raw.startswith(b"PK\x03\x04"):
        raise FileError(f"{path} is not a text table of up to {_LARGEST // 2**20} MiB: save it as CSV or plain text")
    return unicodedata.normalize("NFKC", text).translate({0x2212: "-", 0xFEFF: None, 0x200B: None})


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "%", "//")) and not line.lstrip().lower().startswith("#n/a")


def _cells(line: str, separator: str) -> list[str]:
    line = re.split(r"\s#\s", line)[0][:10000]
    if separator == " ":
        line = " ".join(line.split())
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    cells = [cell.strip().removeprefix("=").strip("\"'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _numbers(cells: list[str]) -> float:
    """A score for one way of splitting a line: cells that are numbers count for it, others against."""
    count = sum(number(cell) is not None for cell in cells)
    return 1 - 0.01 * (sum(map(bool, cells)) - count) if count > 1 else 0


def _is_row(cells: list[str]) -> bool:
    """Whether a line is meant as numbers. One with a slip in it must not pass for a title."""
    filled = [cell for cell in cells if cell]
    numeric = [number(cell) is not None for cell in filled]
    numberlike = all(re.match(r"[-+.]?[0-9]", cell) or cell.lower() in _MISSING for cell in filled)
    return (any(numeric) and numberlike and len(cells) > 1) or sum(numeric) > max(len(filled) / 2, 1)


def _names(heading: list[list[str]], columns: int) -> list[str]:
    """The last line of the heading that has a name for each column, with any line of units below it."""
    units = [""] * columns
    for cells in reversed(heading):
        names: list[str] = []
        for cell in cells:
            if names and len(cells) > columns and cell.startswith(("(", "[")):  # as in: time (ms) velocity
                names[-1] += f" {cell}"
            else:
                names.append(cell)
        if len(names) >= columns:
            if not all(re.fullmatch(r"[(\[]?(m?s(ec)?|(k?m|ft)(/s)?|deg\w*|-?)[)\]]?", n) for n in names):
                return [f"{name} {unit}".strip().lower() for name, unit in zip(names, units, strict=False)]
            units = names
    return [unit for unit in units if any(units)]
