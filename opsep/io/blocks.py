"""Tables that give a function's place only once: on a line above its rows, or on its first row."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from opsep.io.text import Lines, Table, number, parse_table

_VALUE = r"(?:[\s_]*(?:no\.?|number|#))?[\s:=,;|\"]*([0-9]+)(?:[.,]0*)?"
_HEADS = {
    ("cdp",): rf"(?:cdp|cmp){_VALUE}",
    ("inline", "xline"): rf"(?:inline|iline|il){_VALUE}\W+(?:crossline|xline|xl){_VALUE}",
    ("sp",): rf"(?:sp|shot\s?point){_VALUE}",
    ("shot",): rf"(?:shot|ffid){_VALUE}",
}


def parse_blocks(path: Path, lines: Lines) -> Table:
    """As `parse_table`, and with each row's place, if that is given only once for its block."""
    for names, pattern in _HEADS.items():
        if heads := _heads(lines, pattern):
            table = parse_table(path, {n: line for n, line in lines.items() if n not in heads})
            above = [[], *heads.values()]
            return replace(
                table,
                notes=dict(sorted((table.notes | {n: lines[n] for n in heads}).items())),
                head_names=names,
                heads=[above[i] for i in np.searchsorted(list(heads), table.lines).tolist()],
            )
    return _filled_down(parse_table(path, lines), lines)


def _heads(lines: Lines, pattern: str) -> dict[int, list[str]]:
    """The place on each line that heads a block.

    A title or a comment may mention a cdp too. So a head has other words only if it is no comment, and is one of
    several that differ in their numbers alone. If most lines are so, they are rows.
    """
    alone, among_words = (
        re.compile(form, re.IGNORECASE) for form in (rf"\W*{pattern}\W*$", rf"\s*(?=[a-z])[a-z\s:]*?\b{pattern}")
    )
    wordy = {n: match for n, line in lines.items() if (match := among_words.match(line[:200]))}
    if 1 < len(wordy) <= len(lines) / 2 and len({re.sub(r"[\W\d]", "", lines[n]) for n in wordy}) == 1:
        return {n: list(match.groups()) for n, match in wordy.items()}
    return {n: list(match.groups()) for n, line in lines.items() if (match := alone.match(line[:200]))}


def _filled_down(table: Table, lines: Lines) -> Table:
    """Repeat the leading cells of a block's first row in its other rows, where blanks leave no empty cell for them.

    A gap in a full table looks much the same, so most rows must lack the cells. The longer rows might also end in a
    remark, so they must be all numbers, and there must be several of them or an indent below.
    """
    missing = [len(table.rows[0]) - len(row) for row in table.rows]
    count, starts = max(missing), [i for i, own in enumerate(missing) if not own]
    if table.separator != " " or set(missing) != {0, count} or not 0 < count <= len(table.rows[0]) - 2:
        return table
    is_indented = lines[table.lines[missing.index(count)]][:1].isspace()
    are_numbers = all(number(cell) is not None for i in starts for cell in table.rows[i])
    if 2 * len(starts) > len(missing) or not (are_numbers and (is_indented or len(starts) > 1)):
        return table
    rows = []
    for start, stop in pairwise([*starts, len(missing)]):
        rows += [table.rows[start], *(table.rows[start][:count] + row for row in table.rows[start + 1 : stop])]
    return replace(table, rows=rows)
