"""Which unknowns and goals of a problem are complex, and what in it looks like a mistake."""

import difflib
import re
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
import pylops

from opsep.errors.warning import warn
from opsep.inversion.problems.rows import Row
from opsep.operators import HelixDeconvolution, NonstationaryDeconvolution
from opsep.operators.anatomy import has_complex_part, is_real_linear, parts_of, real_sides
from opsep.operators.base import Operator

_HUGE_GAIN = 1e4  # of a division: its square, in the normal equations, leaves nothing of single precision
_GAINS: WeakKeyDictionary[Operator, float] = WeakKeyDictionary()


def with_kinds(rows: list[Row]) -> tuple[list[Row], set[str]]:
    """The rows, each told what is real in it, and the complex unknowns.

    An unknown is complex if a complex operator takes it, or a real one leads from it to something complex; unless
    an operator, such as a real FFT, takes only real input.
    """
    blocks = [(row, name, block) for row in rows for name, block in row.blocks.items()]
    given = {row.name for row in rows if row.target is not None and row.target.dtype.kind == "c"}
    if not given and all(block.clinear and not has_complex_part(block) for _, _, block in blocks):
        return rows, set()
    sides = {id(block): real_sides(block) for _, _, block in blocks if is_real_linear(block)}
    real = {name for _, name, block in blocks if sides.get(id(block), (False, False))[0]}
    unknowns, goals = set[str](), given
    for _ in range(len(blocks) + 1):
        for row, name, block in blocks:
            if id(block) in sides:
                takes, gives = (not side for side in sides[id(block)])
            else:
                takes = gives = block.dtype.kind == "c" or name in unknowns or row.name in goals
                gives = block.dtype.kind == "c" or (takes and name not in real)
            unknowns |= {name} - real if takes else set()
            goals |= {row.name} if gives else set()

    def typed(row: Row) -> Row:
        plain = {name for name, block in row.blocks.items() if block.dtype.kind != "c" and id(block) not in sides}
        gives_real = {name for name, block in row.blocks.items() if sides.get(id(block), (False, False))[1]}
        own = {name for name, block in row.blocks.items() if isinstance(block, Operator | pylops.Identity)}
        return replace(
            row,
            is_complex=row.name in goals,
            real_inputs=frozenset(row.blocks.keys() - unknowns),
            real_outputs=frozenset(gives_real | (plain - unknowns)),
            by_parts=frozenset(plain & unknowns - own),
        )

    return [typed(row) for row in rows], unknowns


def warn_of_suspect_goals(rows: list[Row]) -> None:
    """Warn of an unknown that no data reach or that looks misspelt, and of a division that blows up."""
    names = {name for row in rows for name in row.blocks}
    reached = {name for row in rows if row.target is not None for name in row.blocks}
    for _ in names:
        reached |= {name for row in rows if reached & row.blocks.keys() for name in row.blocks}
    for name in sorted(names - reached) if reached else ():
        hint = "".join(f": did you mean {close!r}?" for close in difflib.get_close_matches(name, reached, 1))
        warn(f"no goal with a target depends on the unknown {name!r}, so the data say nothing of it{hint}")
    for name in sorted(reached) if names == reached else ():
        alone = all(len(row.blocks) == 1 for row in rows if name in row.blocks)
        if alone and (close := _near_misses(name, names - {name})):
            warn(f"no goal ties the unknown {name!r} to any other, so it is solved apart: did you mean {close[0]!r}?")
            break
    for row in rows:
        for block in row.blocks.values():
            warn_of_huge_gain(block, f"goal {row.name!r}")


def _near_misses(name: str, others: set[str]) -> list[str]:
    """The names of which `name` may be a misspelling. Those that differ only in their numbers are meant to differ."""
    letters = {re.sub(r"\d", "", other): other for other in others}
    if (own := re.sub(r"\d", "", name)) in letters:
        return []
    return [
        letters[word] for word in letters if difflib.SequenceMatcher(None, own.lower(), word.lower()).ratio() >= 0.75
    ]


def warn_of_huge_gain(operator: object, where: str) -> None:
    """Warn if `operator` divides by filters that amplify white noise hugely. Each division is measured once."""
    for part in parts_of(operator):
        if isinstance(part, HelixDeconvolution | NonstationaryDeconvolution):
            if (gain := _GAINS.get(part)) is None:
                gain = _GAINS[part] = part.gain()
            if not gain <= _HUGE_GAIN:
                times = f"{gain:.0e} times" if np.isfinite(gain) else "until it overflows"
                warn(f"{where} divides by filters that amplify white noise {times}: see opsep.methods.stabilise")
