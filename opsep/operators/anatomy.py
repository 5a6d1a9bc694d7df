"""What can be told of anybody's operator from outside: its members, its precision, and which of its sides are real."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray


def members_of(operator: Any) -> dict[str, Any]:
    """The operators that a composite is made of, by position."""
    members = getattr(operator, "members", None)
    if isinstance(members, dict):
        return members
    for attribute in ("ops", "args"):
        parts = getattr(operator, attribute, None)
        if isinstance(parts, list | tuple):
            return {f"{attribute}[{i}]": part for i, part in enumerate(parts) if _is_operator(part)}
    return {name: part for name in ("Op", "Op1", "Op2") if _is_operator(part := getattr(operator, name, None))}


def parts_of(operator: Any) -> Iterator[Any]:
    """The operator, its members, theirs, and so on."""
    yield operator
    for member in members_of(operator).values():
        yield from parts_of(member)


def coarsest(operator: Any) -> np.dtype:
    """The lowest precision that any part declares, as a real type."""
    return min(
        (np.finfo(np.result_type(part.dtype, np.float32)).dtype for part in parts_of(operator)),
        key=lambda d: d.itemsize,
    )


def has_complex_part(operator: Any) -> bool:
    """Whether any part is complex. The whole may say that it is real and still give complex values."""
    return any(np.dtype(part.dtype).kind == "c" for part in parts_of(operator))


def is_real_linear(operator: Any) -> bool:
    """Whether it is complex, but declares that it is linear over the reals only, or has a real part that may be."""
    parts = list(parts_of(operator))
    kinds = {np.dtype(part.dtype).kind == "c" for part in parts}
    return any(not getattr(part, "clinear", True) for part in parts) or (len(kinds) > 1 and _drops_imaginary(operator))


def real_sides(operator: Any) -> tuple[bool, bool]:
    """Whether a real-linear operator's input and its output are real, as its products show."""
    return not _gives_complex(operator.rmatvec, operator, 0), not _gives_complex(operator.matvec, operator, 1)


def _gives_complex(apply: Any, operator: Any, axis: int) -> bool:
    real, imaginary = np.random.default_rng(0).standard_normal((2, operator.shape[axis]))
    dtype = np.result_type(operator.dtype, np.complex64)
    try:
        output = quietly(apply, (real + 1j * imaginary).astype(dtype))
    except TypeError:  # it takes only real input
        output = quietly(apply, real.astype(np.finfo(dtype).dtype))
    return bool(np.iscomplexobj(output) and output.imag.any())


def _drops_imaginary(operator: Any) -> bool:
    """Whether the forward or the adjoint fails to carry a factor of i through."""
    for apply, size in ((operator.matvec, operator.shape[1]), (operator.rmatvec, operator.shape[0])):
        x = np.random.default_rng(0).standard_normal(size).astype(np.result_type(operator.dtype, np.complex64))
        try:
            plain, turned = quietly(apply, x), quietly(apply, 1j * x)
        except TypeError:
            return True
        if np.linalg.norm(turned - 1j * plain) > 1e-2 * np.linalg.norm(plain):
            return True
    return False


def quietly(apply: Any, x: NDArray) -> NDArray:
    """``apply(x)``. A real operator that takes the real part of its input may warn of that."""
    if x.dtype.kind != "c":
        return apply(x)
    with warnings.catch_warnings(action="ignore", category=np.exceptions.ComplexWarning):
        return apply(x)


def _is_operator(candidate: Any) -> bool:
    return hasattr(candidate, "matvec") and hasattr(candidate, "rmatvec")
