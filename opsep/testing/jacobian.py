"""The Taylor test of a nonlinear function's Jacobian."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pylops
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from opsep.errors import InputError
from opsep.testing._probing import Prober
from opsep.testing.adjoint import OperatorError, default_tolerance
from opsep.testing.diagnosis import Diagnosis, Fault, as_indices, check_operator

_STEPS = 4.0 ** -np.arange(2, 15)  # of the model's size: from where f is roughly linear, down to rounding
_MARGIN = 10  # times the finite differences' own disagreement, by which the Jacobian may differ from them
_UNUSABLE = 0.03  # of the derivative: if finite differences disagree by more, they are no test of it


def check_jacobian(
    f: Callable[[Any], ArrayLike],
    jacobian: Callable[[Any], Any],
    *,
    at: ArrayLike | Mapping[str, ArrayLike],
    seed: int = 0,
    raises: bool = True,
) -> Diagnosis:
    """Check that ``jacobian(m)`` is the derivative of `f` at a model, and that its adjoint is right.

    Parameters
    ----------
    f, jacobian : callable
        As for `opsep.inversion.Nonlinear`.
    at : array_like or dict
        The model. Choose a typical one: at zero, many wrong Jacobians are right. Each unknown is tested by itself.
    seed : int
        Seeds the random directions.
    raises : bool
        Raise `OperatorError` if there are faults. If False, they are only returned.

    Returns
    -------
    Diagnosis
        A wrong derivative is a fault of the kind ``"jacobian"``. The others are those of `check_operator`.

    Notes
    -----
    By Taylor's theorem, ``(f(m + h v) − f(m − h v)) / 2h`` tends to ``J v`` as h² until rounding takes over. The step h
    is taken where these differences agree best with one another, and J v must then agree with them about as well.

    Examples
    --------
    >>> import numpy as np
    >>> from opsep.testing import check_jacobian
    >>> fault, = check_jacobian(np.square, np.diag, at=[1.0, 2.0, 3.0], raises=False).faults
    >>> fault.kind, fault.cause
    ('jacobian', 'scale')
    """
    __tracebackhide__ = True
    named = isinstance(at, Mapping)
    model = {name: _as_floats(part) for name, part in (at if isinstance(at, Mapping) else {"": at}).items()}

    def call(function: Callable[[Any], Any], **moved: NDArray) -> Any:
        parts = {name: part.copy() for name, part in (model | moved).items()}
        with np.errstate(all="ignore"):
            return function(parts if named else parts[""])

    if not np.isfinite(np.asarray(call(f))).all():
        raise InputError("f gives NaN or infinite values at this model: test it where it is defined")
    blocks = call(jacobian)
    if not isinstance(blocks, Mapping):
        if len(model) > 1:
            raise InputError(f"the Jacobian must be a dict of operators, by the unknowns {list(model)}")
        blocks = dict.fromkeys(model, blocks)
    if unknown := blocks.keys() - model.keys():
        raise InputError(f"the Jacobian has a block for {min(unknown)!r}, but the unknowns are {list(model)}")

    faults: list[Fault] = []
    for name, part in model.items():
        where, J = f"the Jacobian by {name!r}" if named else "the Jacobian", _as_operator(blocks.get(name))
        own = [] if J is None else check_operator(J, seed=seed, raises=False).faults
        faults += [
            replace(one, where=f"{where}: {one.where}") for one in own if one.kind not in ("aliases input", "dtype")
        ]
        if not any(one.kind in ("raises", "not finite", "unrepeatable") for one in own):
            faults += _taylor(lambda m, name=name: np.asarray(call(f, **{name: m})), J, part, where, seed)  # type: ignore[misc]
    if raises and faults:
        raise OperatorError(repr(Diagnosis(tuple(faults))))
    return Diagnosis(tuple(faults))


def _taylor(f: Callable[[NDArray], NDArray], J: Any, m: NDArray, where: str, seed: int) -> Iterator[Fault]:
    value, rng = np.atleast_1d(f(m)), np.random.default_rng(seed)
    if J is not None and J.shape != (value.size, m.size):
        yield Fault("jacobian", where, f"it has shape {J.shape}, but f takes {m.size} values to {value.size}", J)
        return
    # Each sample moves in proportion to its own size, so that small parameters count as much as large ones.
    size = np.where(m != 0, abs(m), abs(m).mean() or 1.0)
    reach = 0.0  # how far f moves if each sample moves by its own size, which the rounding of m is a fraction of
    for scale in (size, np.full(m.shape, size.mean())):
        direction = rng.standard_normal(m.shape) + (1j * rng.standard_normal(m.shape) if m.dtype.kind == "c" else 0)
        v = (scale * direction).astype(m.dtype)
        with np.errstate(all="ignore"):
            slopes = [np.subtract(f(m + h * v), f(m - h * v)).ravel() / (2 * h) for h in _STEPS.tolist()]
        # A step so short that f does not change would agree with the next, so rounding counts as disagreement too.
        eps = max(float(np.finfo(np.result_type(x, np.float32)).eps) for x in (m, value))
        errors = [
            _norm(a - b) + eps * (_norm(value) + (reach or _norm(b))) / h
            for (a, b), h in zip(pairwise(slopes), _STEPS[1:], strict=True)
        ]
        best = int(np.argmin(np.nan_to_num(errors, nan=np.inf)))
        true, error = slopes[best + 1], errors[best]
        reach = reach or _norm(true)
        claimed = np.zeros_like(true) if J is None else Prober(J, seed).apply(v.ravel(), False)
        least = 0.0 if J is None else default_tolerance(Prober(J, seed)) * _norm(claimed)
        if not error <= _UNUSABLE * _norm(true) + 1e3 * eps * _norm(value):
            if scale is size:
                yield Fault("jacobian", where, "f is not smooth or not repeatable here: test it at another model", J)
            return
        if _norm(claimed - true) > _MARGIN * error + least:
            yield _described(true, claimed, _MARGIN * error + least, value.shape, where, J)
            return


def _described(true: NDArray, claimed: NDArray, allowed: float, shape: tuple[int, ...], where: str, J: Any) -> Fault:
    wrong = abs(claimed - true).reshape(shape)
    box = tuple(slice(int(i.min()), int(i.max()) + 1) for i in np.nonzero(wrong > allowed / wrong.size**0.5))
    factor = float(np.vdot(true, claimed).real) / (_norm(true) ** 2 or 1.0)
    relative, cause = _norm(wrong) / max(_norm(true), _norm(claimed)), None
    lines = [f"J v and the finite differences of f differ by {relative:.1e} of their size"]
    lines.append(f"at fault: outputs {as_indices(box)}")
    if J is None:
        lines.append("f depends on this unknown, and the Jacobian has no block for it")
    elif factor and _norm(claimed - factor * true) <= allowed * max(abs(factor), 1):
        cause = "sign" if abs(factor + 1) < 1e-2 else "scale"
        lines.append(f"likely cause: {cause}: the Jacobian is {factor:.4g} times what it should be")
    return Fault("jacobian", where, "\n  ".join(lines), J, rows=box, cause=cause)


def _as_operator(block: Any) -> Any:
    if block is None or hasattr(block, "rmatvec"):
        return block
    if (isinstance(block, np.ndarray) or scipy.sparse.issparse(block)) and block.ndim == 2:
        return pylops.MatrixMult(block, dtype=np.result_type(block.dtype, np.float32))
    raise InputError(
        f"the Jacobian must be a linear operator or a matrix, not {type(block).__name__} {np.shape(block)}"
    )


def _as_floats(values: ArrayLike) -> NDArray:
    array = np.atleast_1d(values)
    return array.astype(array.dtype if array.dtype.kind in "fc" else float)


def _norm(values: NDArray) -> float:
    return float(np.linalg.norm(values.astype(np.result_type(values.dtype, float))))
