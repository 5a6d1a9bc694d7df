"""A fuller check than the dot test, which also says where the fault lies."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from opsep.testing.adjoint import (
    OperatorError,
    adjoint_mismatch,
    default_tolerance,
    float_dtype,
    is_real_linear,
    probe,
)


@dataclass(frozen=True)
class Fault:
    """One thing wrong with an operator.

    Attributes
    ----------
    kind : str
        ``"adjoint"``, ``"nonlinear"``, ``"changes input"``, ``"aliases input"``, ``"reuses output"``,
        ``"dtype"``, ``"not finite"`` or ``"raises"``.
    where : str
        The path from the checked operator to the member at fault.
    detail : str
        What was seen, and what to do.
    operator : LinearOperator
        The member at fault.
    """

    kind: str
    where: str
    detail: str
    operator: Any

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

    For a product, sum, stack or `Problem`, a fault is traced to the innermost members that show it.

    Parameters
    ----------
    operator : LinearOperator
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
    diagnosis = Diagnosis(tuple(_trace(operator, _title(operator), tolerance, seed)))
    if raises and not diagnosis:
        raise OperatorError(repr(diagnosis))
    return diagnosis


def _trace(operator: Any, where: str, tolerance: float | None, seed: int) -> list[Fault]:
    found = dict(_faults(operator, tolerance or default_tolerance(operator), np.random.default_rng(seed)))
    if not found:
        return []
    inner = [
        fault
        for label, member in _members(operator).items()
        for fault in _trace(member, f"{where} > {label} {_title(member)}", tolerance, seed)
    ]
    # A member's fault spoils the whole in other ways too, but aliasing and dtype explain only themselves.
    explained = {fault.kind for fault in inner}
    if explained - {"aliases input", "dtype"}:
        explained |= {"adjoint", "nonlinear"}
    own = [Fault(kind, where, detail, operator) for kind, detail in found.items() if kind not in explained]
    return [fault for fault in inner if fault.kind in found or fault.kind != "aliases input"] + own


def _faults(operator: Any, tolerance: float, rng: np.random.Generator) -> Iterator[tuple[str, str]]:
    try:
        for adjoint in (False, True):
            yield from _direction_faults(operator, adjoint, tolerance, rng)
        mismatch = adjoint_mismatch(operator, 5, rng)
    except Exception as error:  # whatever a user's operator raises is a finding
        yield "raises", f"{type(error).__name__}: {error}"
        return
    if mismatch > tolerance:
        yield (
            "adjoint",
            f"<y, A x> and <A'y, x> differ by {mismatch:.1e} of their size ({tolerance:.1e} allowed)",
        )


def _direction_faults(
    operator: Any, adjoint: bool, tolerance: float, rng: np.random.Generator
) -> Iterator[tuple[str, str]]:
    apply, side = (operator.rmatvec, "the adjoint") if adjoint else (operator.matvec, "the forward")
    u, v = probe(operator, rng, adjoint=adjoint), probe(operator, rng, adjoint=adjoint)
    given = u.copy()
    result = apply(given)
    Au = np.array(result)
    if not np.array_equal(given, u):
        yield "changes input", f"{side} writes to its argument: work on a copy"
    if np.shares_memory(result, given):
        yield "aliases input", f"{side} returns its argument or a view of it: return a copy"
    if not np.isfinite(Au).all():
        yield "not finite", f"{side} returns NaN or infinity for ordinary input"
        return
    expected = float_dtype(operator)
    allowed = {expected, np.finfo(expected).dtype} if is_real_linear(operator) else {expected}
    if Au.dtype not in allowed:
        yield (
            "dtype",
            f"{side} of a {expected} operator returns {Au.dtype}: allocate and scale in its own dtype",
        )

    second = apply(v.copy())
    if np.shares_memory(result, second):
        yield "reuses output", f"{side} returns the same buffer on every call: allocate a new one"
    Av = np.array(second)
    twist = 1j if np.iscomplexobj(u) and not is_real_linear(operator) else 1
    for a, b in ((0.7, -1.3 * twist), (-900.0, 1100.0), (1e-6, 2e-6)):  # clips and thresholds need a range
        combined = a * Au + b * Av
        error = np.linalg.norm(apply(a * u + b * v) - combined)
        if not error <= tolerance * (abs(a) * np.linalg.norm(Au) + abs(b) * np.linalg.norm(Av)):
            hint = "; if it is linear over the reals only, set clinear=False" if twist == 1j else ""
            yield "nonlinear", f"{side} of a u + b v is not a A u + b A v{hint}"
            return


def _members(operator: Any) -> dict[str, Any]:
    """The operators that a composite is made of, by position."""
    members = getattr(operator, "members", None)
    if isinstance(members, dict):
        return members
    for attribute in ("ops", "args"):
        parts = getattr(operator, attribute, None)
        if isinstance(parts, list | tuple):
            return {f"{attribute}[{i}]": part for i, part in enumerate(parts) if _is_operator(part)}
    return {name: part for name in ("Op", "Op1", "Op2") if _is_operator(part := getattr(operator, name, None))}


def _is_operator(candidate: Any) -> bool:
    return hasattr(candidate, "matvec") and hasattr(candidate, "rmatvec")


def _title(operator: Any) -> str:
    kind = type(operator).__name__.strip("_").removesuffix("LinearOperator") or "LinearOperator"
    name = getattr(operator, "name", None)
    return f"{kind} {name!r}" if name and name != kind else kind
