"""Rows of numbers from a text table, however it was saved."""

import codecs
import csv
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from opsep.errors import FileError

_LARGEST = 2**26
_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SAMPLED_LINES = 200  # from which the separator is found
_SEPARATORS = (";", "\t", "|", " ", ",")
_PLAIN = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eEdD][-+]?[0-9]{1,2})?")
# Thousands, where there is no doubt of it: set off by a space or apostrophe, or beside the other mark.
_GROUPED = re.compile(r"[-+]?[0-9]{1,3}(?:([ '’])[0-9]{3})+(?:[.,][0-9]*)?")
_BOTH_MARKS = re.compile(r"[-+]?[0-9]{1,3}(?:([.,])[0-9]{3})+(?!\1)[.,][0-9]*")
_MISSING = ("na", "n/a", "nan", "null", "none", "-", "inf")
# What a spreadsheet writes for a formula that failed, in any language, or for a number too wide for its column.
_ERROR_CELL = re.compile(
    r"#(?:[¡¿]?[^\W\d_a-z][^\Wa-z]*(?:[/.][^\Wa-z]+)?[!?]|[Nn][/.]?[AaVDB]\b|#{3,}(?![ #]*[^\W\d]))|Err:\d+"
)
_COMMENT_MARKS = ("#", "%", "//", "!", "*")
_NUMBERLIKE = re.compile(r"[-+.,]?[0-9][0-9.,]*[^0-9\s]{0,2}[0-9.,]*")
_LOOKALIKES = str.maketrans("OoIl", "0011")  # letters that are typed or scanned in place of digits

Lines = dict[int, str]
"""Text by its line number."""


@dataclass(frozen=True, kw_only=True)
class Table:
    """Rows of cells as text, and the words around them."""

    path: Path
    rows: list[list[str]]
    lines: list[int]
    """The line of each row."""
    notes: Lines
    """Titles, names of columns, and comments."""
    heading: Lines = field(default_factory=dict)
    """The lines above the rows, of which one may name the columns."""
    separator: str = " "
    last_title: int | None = None
    """The line just above the rows, if it has a number and is not a comment. It may be a pick with a slip in it."""
    names: list[str] = field(default_factory=list)
    """Of the columns, if the file's format gives them."""
    seconds: float | None = None
    """The unit of time that the format prescribes, if it does."""
    kind: str = ""
    """What the file holds in place of columns, such as "VFUNC cards"."""
    head_names: tuple[str, ...] = ()
    heads: list[list[str]] = field(default_factory=list)
    """For each row, the values of `head_names` on the line that heads its block; empty if there is none above it."""

    def fault(self, row: int, fault: str) -> FileError:
        """The error for a row, with its line and its cells."""
        return FileError(f"{self.path}, line {self.lines[row]} ({' | '.join(self.rows[row])[:60]}): {fault}")

    def at_note(self, line: int) -> str:
        """How a message refers to a title or a comment."""
        return f"{self.path}, line {line} ({' '.join(self.notes[line].split())[:60]})"


def number(cell: str) -> float | None:
    """The value of a cell, with a decimal point or comma; None if it is not a number."""
    if grouped := _GROUPED.fullmatch(cell) or _BOTH_MARKS.fullmatch(cell):
        cell = cell.replace(grouped[1], "")
    if len(cell) > 40 or not _PLAIN.fullmatch(cell):
        return None
    return float(cell.lower().replace(",", ".").replace("d", "e"))


def read_lines(path: Path) -> Lines:
    """The lines that are not empty, in whatever encoding."""
    return {n: line for n, line in enumerate(re.split(r"\r\r?\n|\r|\n", _text(path)), 1) if line.strip()}


def split_comments(lines: Lines) -> tuple[Lines, Lines]:
    """The content of the lines, and their comments without the marks."""
    content, comments = {}, {}
    for n, line in lines.items():
        start = line.lstrip()
        if start.startswith(_COMMENT_MARKS) and not _begins_with_an_error(start):
            comments[n] = start.lstrip("".join(_COMMENT_MARKS))
            continue
        content[n] = line
        for mark in re.finditer(r"\s(#|%\s|//|!\s)", line):
            # The sign in "CDP # time velocity" stands for "number".
            if len(re.findall(r"[^\s,;|]+", line[: mark.start()])) > 1 and not _ERROR_CELL.match(line, mark.start(1)):
                content[n], comments[n] = line[: mark.start()], line[mark.end() :]
                break
    return content, comments


def parse_table(path: Path, lines: Lines) -> Table:
    """Find the separator, and where the title ends and the numbers begin."""
    content, comments = split_comments(lines)
    sample = list(content.values())[:_SAMPLED_LINES]
    separator = max(_SEPARATORS, key=lambda s: sum(_numbers(cells_of(line, s)) for line in sample))
    cells = {n: found for n, line in content.items() if any(found := cells_of(line, separator))}
    first = _first_row(path, cells)
    above = max((n for n in cells if n < first), default=0)
    heading = {n: content.get(n) or comments[n] for n in lines if n < first}
    repeated = [cells_of(line, separator) for line in heading.values()]  # as at the top of each page
    rows = {n: found for n, found in cells.items() if n >= first and found not in repeated}
    while _is_footer(rows[last := next(reversed(rows))]):
        del rows[last]
    notes = {n: f"{'' if n in rows else content.get(n, '')} {comments.get(n, '')}" for n in lines}
    return Table(
        path=path,
        rows=list(rows.values()),
        lines=list(rows),
        notes={n: note for n, note in notes.items() if note.strip()},
        heading={n: line for n, line in heading.items() if any(cells_of(line, separator))},
        separator=separator,
        last_title=above if above and any(number(cell) is not None for cell in cells[above]) else None,
    )


def _first_row(path: Path, cells: dict[int, list[str]]) -> int:
    """The line on which the rows begin. A row with a slip in it must not pass for a title."""
    numeric = {n: tuple(i for i, cell in enumerate(row) if number(cell) is not None) for n, row in cells.items()}
    patterns = Counter(columns for columns in reversed(numeric.values()) if len(columns) > 1)
    if not patterns:
        patterns = Counter(
            tuple(range(len(row))) for n, row in cells.items() if numeric[n] and len(row) > 1 and _meant_as_numbers(row)
        )
    if not patterns:
        raise FileError(f"{path} has no rows of numbers: it needs one pick a line, in two or more columns")
    usual = patterns.most_common(1)[0][0]

    def is_row(n: int) -> bool:
        """Whether a line has a number, or something meant as one, wherever most rows have a number."""
        own = [cells[n][i] for i in usual if i < len(cells[n])]
        return len(cells[n]) > 1 and _meant_as_numbers(own) and set(own) != {"-"}

    lines = list(cells)
    whole = [n for n in lines if len(numeric[n]) == sum(map(bool, cells[n])) > 1 or numeric[n] == usual]
    start = lines.index(whole[0] if whole else next(filter(is_row, lines)))
    while start and is_row(lines[start - 1]):
        start -= 1
    return lines[start]


def _meant_as_numbers(cells: list[str]) -> bool:
    """Whether each cell is a number, a mistyped number, or the mark of a missing one."""
    return any(cells) and all(
        not cell or cell.lower() in _MISSING or _ERROR_CELL.match(cell) or _is_mistyped_number(cell) for cell in cells
    )


def _is_mistyped_number(cell: str) -> bool:
    """Whether a cell would be a number but for a stray character or two, or letters that look like digits."""
    return cell.lower() != "il" and bool(_NUMBERLIKE.fullmatch(cell.translate(_LOOKALIKES)))


def _is_footer(cells: list[str]) -> bool:
    """Whether a line below the rows is plainly words, as "END" is."""
    return not any(re.search(r"[0-9]", cell) or _meant_as_numbers([cell]) for cell in cells)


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


def _begins_with_an_error(line: str) -> bool:
    """Whether the first cell is a spreadsheet's error, and what follows is not the words of a comment."""
    error = _ERROR_CELL.match(line)
    if error is None:
        return False
    rest = re.findall(r"[^\s,;|\"]+", line[error.end() :])
    if error[0].startswith("##"):  # which may also be a rule across the page
        return bool(rest) and _meant_as_numbers(rest[:1]) and not rest[-1].startswith("#")
    return any(_meant_as_numbers([cell]) for cell in rest[:3]) or not rest


def cells_of(line: str, separator: str) -> list[str]:
    """The cells of a line, without their quotes, and without empty ones at its end."""
    line = line[:10000]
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
