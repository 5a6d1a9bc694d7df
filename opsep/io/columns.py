"""What each column of a table of picks holds: as the user says, or else by its name, or else by its place."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from opsep.errors import FileError, InputError
from opsep.errors.warning import warn
from opsep.io.cards import read_table
from opsep.io.column_names import (
    DEPTHS,
    NOT_STACKING,
    ONE_WAY,
    UNITS,
    Form,
    are_units,
    find_names,
    has_word,
    role_of,
    usual_row,
    words_of,
)
from opsep.io.given_columns import GivenColumn, parse_columns
from opsep.io.text import cells_of, number

_INDEX = {"index", "id", "row", "no", "unnamed"}  # as data frames and spreadsheets name a column that numbers the rows
_LOCATIONS = ("x", "y", "inline", "crossline", "place")
# Of two columns with one role, that whose name has such a word gives way, as interval velocity does to RMS velocity.
_LESSER = {"velocity": NOT_STACKING, "time": f"{DEPTHS}|{ONE_WAY}", "place": "fldr|ffid|shot|shotpoint|sp|ep"}


class Columns:
    """A table's columns by role.

    `forms` are the orders of roles that a table without names may have, from the fewest columns to the most.
    `given` is the user's account of the columns, which goes before the table's own.

    Attributes
    ----------
    words : list of lists of str
        Those of each column's name.
    named, roles : dict of str to int
        The columns whose names give their roles, and all the columns that are read.
    given : dict of str to GivenColumn
        By role.
    notes : dict of int to str
        The titles and comments by line, in lower case, without the lines that name the columns.
    width : int
        The number of columns in the file. Any place that heads a block is read as a further column.
    """

    def __init__(self, path: Path, forms: list[Form], given: str | None = None) -> None:
        self.table = table = read_table(path)
        self.path, self._forms = path, forms
        self._role = partial(role_of, forms=forms)
        lines, names = ([], table.names) if table.names else find_names(table, forms)
        usual = usual_row(table)
        self.width = max(len(usual), len(names))
        self.words = [words_of(name) for name in names] + [[] for _ in range(self.width - len(names))]
        self.names_at = table.at_note(lines[0]) if lines else str(path)
        has_names = any(map(self._role, self.words))
        read_as_names = {n: table.heading[n] for n in lines if has_names}
        self.notes = {
            n: note.replace(read_as_names.get(n, ""), "").lower().replace("_", " ") for n, note in table.notes.items()
        }
        self.given: dict[str, GivenColumn] = {}
        if given is None:
            self.named = self._by_name()
            where = self.names_at if lines else f"{path}, line {table.lines[table.rows.index(usual)]}"
            self.roles = self._by_name_or_place(names, where)
        else:
            self.named = self.roles = self._as_given(parse_columns(given))
        if table.last_title and table.last_title not in lines:
            self._check_last_title(table.last_title, below_names=has_names and lines[0] < table.last_title)
        self.require(
            np.array([len(cells) <= self.width for cells in table.rows]),
            f"there are more than {self.width} cells: check the separators and decimal commas",
        )
        if table.heads:
            self._read_heads()

    def __getitem__(self, role: str) -> NDArray:
        cells = self.cells(self.roles[role])
        if role in _LOCATIONS and 2 * cells.count("") >= len(cells):  # not a gap: only a function's first row has it
            for row in range(1, len(cells)):
                cells[row] = cells[row] or cells[row - 1]
        values = [number(cell) for cell in cells]
        name = role.replace("place", "cdp")
        self.require(np.array([value is not None for value in values]), f"the {name} is not a number: mend or drop it")
        return np.array(values, float)

    def cells(self, index: int) -> list[str]:
        """One column as text."""
        return [row[index] if index < len(row) else "" for row in self.table.rows]

    def name(self, role: str) -> list[str]:
        """The words of a column's name."""
        return self.words[self.roles[role]]

    def says(self, role: str, pattern: str) -> bool:
        """Whether the name of a column has a word that matches `pattern`."""
        return has_word(self.name(role), pattern)

    def given_size(self, role: str) -> float | None:
        """The size of the unit that the user gave a column, if any."""
        column = self.given.get(role)
        return column.size(role) if column and column.unit else None

    def flag(self, **entries: str) -> str:
        """The option that names the columns as they were read, with these `entries` by role, for a message to offer."""
        words = self.name("place") if "place" in self.roles else []
        place = next((word for word in words if re.fullmatch(_LESSER["place"], word)), "cdp")
        names = {index: entries.get(role, place if role == "place" else role) for role, index in self.roles.items()}
        return "--columns " + ",".join(names.get(index, "-") for index in range(min(max(names) + 1, self.width)))

    def noted(self, pattern: str) -> int | None:
        """The first line whose title or comment has a match for `pattern`."""
        return next((n for n, note in self.notes.items() if re.search(pattern, note)), None)

    def require(self, good: NDArray, fault: str) -> None:
        """Refuse the first row that is not `good`."""
        if not good.all():
            raise self.table.fault(int(good.argmin()), fault)

    def _by_name(self) -> dict[str, int]:
        named, roles = {}, [self._role(words) for words in self.words]
        for role in filter(None, dict.fromkeys(roles)):
            own = [index for index, other in enumerate(roles) if other == role]
            chosen = [index for index in own if not has_word(self.words[index], _LESSER.get(role, ""))] or own[:1]
            if len(chosen) > 1:
                raise FileError(
                    f"{self.names_at} names more than one {role.replace('place', 'cdp')} column: say which to read "
                    f"with --columns, as in {','.join(self._forms[0])},-"
                )
            named[role] = chosen[0]
        return named

    def _by_name_or_place(self, names: list[str], where: str) -> dict[str, int]:
        filled = [index for index, cell in enumerate(usual_row(self.table)) if cell]
        form = next((form for form in self._forms if len(form) == len(filled)), ())
        by_place = dict(zip(form, filled, strict=False))
        if set(self._forms[0]) <= set(self.named) and any(
            self._role(self.words[index]) for index in set(filled) - set(self.named.values())
        ):
            return self.named  # and not the column that gave way
        has_index = bool(names) and set(self.words[0]) <= _INDEX and not are_units(names)
        if form and len(self.named) < len(form) and self.named.items() <= by_place.items() and not has_index:
            return by_place
        if set(self._forms[0]) <= set(self.named):
            return self.named
        example = ",".join(self._forms[-1]).replace("place", "cdp")
        raise FileError(
            f"{where}: cannot tell what the {len(filled)} column(s) are: name them on a line above, or with "
            f"--columns, as in {example}"
        )

    def _as_given(self, given: list[GivenColumn]) -> dict[str, int]:
        """The user's names replace the table's, but a unit or a one-way time that they leave unsaid still holds."""
        if self.table.heads and len(given) > self.width:  # the place that heads the blocks was named too
            given = [column for column in given if self._role(words_of(column.name)) not in _LOCATIONS]
        if len(given) > self.width and not self.table.names:
            raise InputError(f"--columns names {len(given)} columns, and {self.path} has {self.width}: name no more")
        roles, own = dict[str, int](), [self._role(words) for words in self.words]
        if self.table.names:  # cards have an order of their own, so only the units can be given
            roles = {role: index for index, role in enumerate(own) if role}
        for index, column in enumerate(given):
            words = words_of(column.name)
            role = self._role(words)
            if role is None or (self.table.names and role not in roles):
                continue
            if role in self.given and has_word(words, _LESSER.get(role, "")):
                continue
            if role in self.given and not has_word(words_of(self.given[role].name), _LESSER.get(role, "")):
                raise InputError(f"--columns names two {column.name} columns: put - for the one to skip")
            roles[role], self.given[role] = roles[role] if self.table.names else index, column
        if missing := [role for role in self._forms[0] if role not in roles]:
            raise InputError(f"--columns names no {missing[0]} column: give at least {','.join(self._forms[0])}")
        renamed = self.words if self.table.names else [list[str]() for _ in self.words]
        for role, column in self.given.items():
            index, words = roles[role], words_of(column.name)
            old, other_kind = self.words[index], {"velocity": NOT_STACKING, "time": DEPTHS}.get(role, "")
            if own[index] not in (role, None) or (has_word(old, other_kind) and not has_word(words, other_kind)):
                warn(f"{self.names_at} calls column {index + 1} {' '.join(old)!r}, and it is read as {column.name}")
            kept = ONE_WAY if column.unit else f"{ONE_WAY}|{UNITS}"
            renamed[index] = words + [word for word in old if re.fullmatch(kept, word)]
            if column.unit and not has_word(words, DEPTHS):
                column.size(role)  # a unit that it cannot have is refused, whether or not the column is needed
        self.words = renamed
        return roles

    def _read_heads(self) -> None:
        """Add the places that head the blocks as further columns, unless the rows have their own."""
        table = self.table
        if "place" in self.roles and "place" not in self.named:
            cells = zip(self.cells(self.roles["place"]), table.heads, strict=True)
            self.require(
                np.array([head == [cell] for cell, head in cells]) | (len({tuple(head) for head in table.heads}) == 1),
                f"cannot tell what the {self.width} columns of these blocks are: name them with --columns",
            )
        if any(role in self.roles for role in _LOCATIONS):
            return
        self.require(
            np.array([bool(head) for head in table.heads]),
            f"no line above this pick gives its {' and '.join(table.head_names)}, as one does for later picks: add one",
        )
        rows = [
            [*row, *[""] * (self.width - len(row)), *head] for row, head in zip(table.rows, table.heads, strict=True)
        ]
        self.table = replace(table, rows=rows)
        self.words += [[name] for name in table.head_names]
        added = {str(self._role([name])): self.width + i for i, name in enumerate(table.head_names)}
        self.roles, self.named = self.roles | added, self.named | added

    def _check_last_title(self, line: int, below_names: bool) -> None:
        """A line just above the rows may be a pick with a word in it. Below the columns' names it is nothing else."""
        table = self.table
        cells, usual = cells_of(table.heading[line], table.separator), usual_row(table)
        values = [number(digits[0]) or 0 for cell in cells if (digits := re.search(r"[0-9][0-9.,]*", cell))]
        has_all = len(values) == sum(number(cell) is not None for cell in usual) and len(cells) <= len(usual) + 2
        if below_names and (has_all or number(cells[0]) is not None):
            raise FileError(f"{table.at_note(line)}: a value is not a number: mend the pick, or start the line with #")
        firsts, lasts = (
            [value for row in table.rows if (value := number(row[i])) is not None] or [np.nan] for i in (0, -1)
        )
        ends_as_a_pick, first = min(lasts) / 4 <= values[-1] <= 2 * max(lasts), number(cells[0])
        if first is None:
            may_be_a_pick = ends_as_a_pick and (has_all or len(cells) == len(usual))
        else:
            may_be_a_pick = ends_as_a_pick or first <= max(firsts)
        if may_be_a_pick:
            warn(f"{table.at_note(line)} is taken as a title, and not as a pick: mend it, or start it with #")
