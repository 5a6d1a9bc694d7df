"""A fuller check than the dot test, which also says where the fault lies."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from opsep.operators.anatomy import members_of, parts_of, quietly
from opsep.testing._locating import Box, Index, Mismatch, locate
from opsep.testing._probing import Prober
from opsep.testing.adjoint import OperatorError, as_checkable, default_tolerance

_MEMBERS = 32  # of a composite, that are checked though the whole shows no fault
_COLUMNS = 3  # of a product with a matrix
_KEENER = 0.15  # of the dot test's tolerance in single precision. The rounding is measured, so less margin serves


@dataclass(frozen=True)
class Fault:
    """One thing wrong with an operator.

    Attributes
    ----------
    kind : str
        ``"adjoint"``, ``"nonlinear"``, ``"changes input"``, ``"aliases input"``, ``"reuses output"``,
        ``"unrepeatable"``, ``"matmat"``, ``"dtype"``, ``"not finite"`` or ``"raises"``; from `check_jacobian`, also
        ``"jacobian"``.
    where : str
        The path from the checked operator to the member at fault.
    detail : str
        What was seen, and what to do.
    operator : LinearOperator
        The member at fault.
    rows, columns : tuple of slice, optional
        For a wrong adjoint: the box in the member's `dimsd`, and that in its `dims`, that hold all of the fault.
    entry : tuple, optional
        One row and column at fault, as indices in those, and the values that the forward and the adjoint have there.
    cause : str, optional
        ``"edge"``, ``"scale"``, ``"sign"``, ``"conjugate"``, ``"shift"`` or ``"overwriting"``, if one accounts for it.
    """

    kind: str
    where: str
    detail: str
    operator: Any
    _: KW_ONLY
    rows: Box | None = None
    columns: Box | None = None
    entry: tuple[Index, Index, complex, complex] | None = None
    cause: str | None = None

    def __str__(self) -> str:
        return f"{self.where}: {self.kind}: {self.detail}"


@dataclass(frozen=True, repr=False)
class Diagnosis:
    """The `faults` that `check_operator` found. It is true if there are none."""

    faults: tuple[Fault, ...]

    def __bool__(self) -> bool:
        return not self.faults

    def __repr__(self) -> str:
        return "\n".join(map(str, self.faults)) or "no faults found"


def check_operator(operator: Any, *, tolerance: float | None = None, seed: int = 0, raises: bool = True) -> Diagnosis:
    """Look for a wrong adjoint, nonlinearity, a changed or aliased input, a reused output and a dtype leak.

    It also finds an operator that keeps state or redraws random numbers, and a ``matmat`` that is not its ``matvec``.

    For a product, sum, stack or `Problem`, a fault is traced to the innermost members that show it. A wrong
    adjoint is located by bisection, and tried against the usual mistakes. Small rows, columns and members get as
    much say as large ones, and what is allowed is the operator's own rounding, as measured.

    Parameters
    ----------
    operator : LinearOperator or Problem
        A pylops or SciPy operator.
    tolerance : float, optional
        As in `dottest`.
    seed : int
        Seeds the random vectors.
    raises : bool
        Raise `OperatorError` if there are faults. If False, they are only returned.

    Returns
    -------
    Diagnosis

    Examples
    --------
    >>> import numpy as np, pylops
    >>> from opsep.testing import check_operator
    >>> delay = pylops.FunctionOperator(lambda x: np.roll(x, 1), lambda y: np.roll(y, 1), 8)
    >>> fault, = check_operator(pylops.FirstDerivative(8) @ delay, raises=False).faults
    >>> fault.kind, fault.operator is delay
    ('adjoint', True)
    """
    __tracebackhide__ = True
    operator = as_checkable(operator)
    diagnosis = Diagnosis(tuple(_trace(operator, _title(operator), tolerance, seed)))
    if raises and not diagnosis:
        raise OperatorError(repr(diagnosis))
    return diagnosis


def _trace(operator: Any, where: str, tolerance: float | None, seed: int) -> list[Fault]:
    found, mismatch = _faults(operator, tolerance, seed)
    members = {id(member): (label, member) for label, member in reversed(members_of(operator).items())}
    inner = [
        fault
        for label, member in list(members.values())[::-1][: None if found else _MEMBERS]
        for fault in _trace(member, f"{where} > {label} {_title(member)}", tolerance, seed)
        if fault.kind in found
        or fault.kind == "adjoint"
        or (found and fault.kind not in ("aliases input", "dtype", "matmat"))
    ]
    # A member's fault spoils the whole in other ways too, but aliasing and dtype explain only themselves.
    explained = {fault.kind for fault in inner}
    if explained - {"aliases input", "dtype", "matmat"}:
        explained |= {"adjoint", "nonlinear", "matmat"}
    if type(operator).__module__.startswith("pylops") and type(operator).__name__ != "FunctionOperator":
        explained.add("aliases input")  # pylops returns views by design
    own = [Fault(kind, where, detail, operator) for kind, detail in found.items() if kind not in explained]
    if mismatch and "adjoint" not in explained and not found.keys() & {"nonlinear", "changes input"}:
        own[-1] = _located(own[-1], mismatch)
    return inner + own


def _faults(operator: Any, tolerance: float | None, seed: int) -> tuple[dict[str, str], Mismatch | None]:
    found: dict[str, str] = {}
    try:
        prober = Prober(operator, seed)
        least = default_tolerance(prober) if tolerance is None else tolerance
        if unrepeatable := prober.unrepeatable(max(least, default_tolerance(prober))):  # no other check would hold
            return {"unrepeatable": unrepeatable}, None
        for adjoint in (False, True):
            found.update(_direction_faults(prober, adjoint, least))
        if "not finite" in found:
            return found, None
        if not found.keys() & {"nonlinear", "changes input", "reuses output"}:
            found.update(_matmat_faults(prober, max(least, default_tolerance(prober))))
        keen = _KEENER if tolerance is None and prober.single else 1
        mismatch = Mismatch.sought(prober, keen * least, measured=tolerance is None)
    except Exception as error:  # whatever a user's operator raises is a finding
        return found | {"raises": f"{type(error).__name__}: {error}"}, None
    if mismatch:
        found["adjoint"] = f"<y, A x> and <A'y, x> differ by {mismatch.relative:.1e} of their size"
    return found, mismatch


def _located(fault: Fault, mismatch: Mismatch) -> Fault:
    rows, columns, entry, imaginary, cause, remedy = locate(mismatch)
    row, column, *values = entry
    forward, adjoint = (f"{value:.6g}" if value.imag else f"{value.real + 0:.6g}" for value in map(complex, values))
    lines = [
        fault.detail,
        f"at fault: outputs {as_indices(rows)} and inputs {as_indices(columns)}",
        f"for one, from {'the imaginary part of ' * imaginary}input {list(column)} to output {list(row)} "
        f"the forward has {forward} and the adjoint {adjoint}",
        *[f"likely cause: {cause}: {remedy}"] * bool(cause),
    ]
    return Fault(
        "adjoint", fault.where, "\n  ".join(lines), fault.operator, rows=rows, columns=columns, entry=entry, cause=cause
    )


def as_indices(box: Box) -> str:
    """A box as it would be written between brackets."""
    return f"[{', '.join(str(s.start) if s.stop == s.start + 1 else f'{s.start}:{s.stop}' for s in box)}]"


def _direction_faults(prober: Prober, adjoint: bool, tolerance: float) -> Iterator[tuple[str, str]]:
    side, u, v = "the adjoint" if adjoint else "the forward", prober.draw(adjoint), prober.draw(adjoint)
    given = u.copy()
    result = prober.raw(given, adjoint)
    returned = np.array(result)
    if not np.array_equal(given, u):
        yield "changes input", f"{side} writes to its argument: work on a copy"
    if np.shares_memory(result, given):
        yield "aliases input", f"{side} returns its argument or a view of it: return a copy"
    if not np.isfinite(returned).all():
        yield "not finite", f"{side} returns NaN or infinity for ordinary input"
        return
    one_precision = (
        len({np.finfo(np.result_type(part.dtype, np.float32)).bits for part in parts_of(prober.operator)}) == 1
    )
    wrong_kind = returned.dtype.kind != prober.dtype.kind and not prober.real_linear
    if wrong_kind or (
        one_precision and np.finfo(np.result_type(returned.dtype, np.float16)).bits != np.finfo(prober.dtype).bits
    ):
        yield (
            "dtype",
            f"{side} of a {prober.dtype} operator returns {returned.dtype}: allocate and scale in its own dtype",
        )
    if np.shares_memory(result, prober.raw(v.copy(), adjoint)):
        yield "reuses output", f"{side} returns the same buffer on every call: allocate a new one"

    (_, Au, rounding), Av = prober.side(u, adjoint), prober.apply(v, adjoint)
    allowed = max(tolerance, 10 * prober.accuracy) * (np.linalg.norm(Au) + np.linalg.norm(Av)) + 10 * np.linalg.norm(
        rounding
    )
    twist = 1j if np.iscomplexobj(u) and not prober.real_linear else 1
    for a, b in ((0.7, -1.3 * twist), (-900.0, 1100.0), (1e-6, 2e-6)):  # clips and thresholds need a range
        if not np.linalg.norm(prober.apply(a * u + b * v, adjoint) - a * Au - b * Av) <= abs(b) * allowed:
            hint = "; if it is linear over the reals only, set clinear=False" if twist == 1j else ""
            yield "nonlinear", f"{side} of a u + b v is not a A u + b A v{hint}"
            return


def _matmat_faults(prober: Prober, tolerance: float) -> Iterator[tuple[str, str]]:
    for adjoint, many, one in ((False, "matmat", "matvec"), (True, "rmatmat", "rmatvec")):
        sides = [prober.side(prober.draw(adjoint), adjoint) for _ in range(_COLUMNS)]
        given, expected, rounding = (np.stack(parts, axis=1) for parts in zip(*sides, strict=True))
        allowed = max(tolerance, 10 * prober.accuracy) * np.linalg.norm(expected) + 10 * np.linalg.norm(rounding)
        try:
            result = np.asarray(quietly(getattr(prober.operator, many), given))
            fault = (
                None if result.shape == expected.shape and np.linalg.norm(result - expected) <= allowed else "differs"
            )
        except Exception as error:
            fault = f"raises {type(error).__name__} ({error}), and so differs"
        if fault and hasattr(prober.operator, many):
            yield "matmat", f"{many} {fault} from {one} on each column: correct _{many}, or delete it for the default"
            return


def _title(operator: Any) -> str:
    kind = type(operator).__name__.strip("_").removesuffix("LinearOperator") or "LinearOperator"
    name = getattr(operator, "name", None)
    return f"{kind} {name!r}" if name and name != kind else kind
