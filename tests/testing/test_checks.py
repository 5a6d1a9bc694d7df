import numpy as np
import pylops
import pytest
from scipy.ndimage import gaussian_filter
from scipy.sparse.linalg import aslinearoperator

from opsep.inversion import Goal, Problem
from opsep.testing import OperatorError, check_operator, dottest

N = 50


class Made(pylops.LinearOperator):
    def __init__(self, forward, adjoint=None, dtype=np.float32, n=N, clinear=True):
        super().__init__(dtype=dtype, shape=(n, n), clinear=clinear, name="mine")
        self._matvec, self._rmatvec = forward, adjoint or forward


def doubled_in_place(x):
    x *= 2
    return x.copy()


def into_one_buffer(x, buffer=np.zeros(N, np.float32)):  # noqa: B008
    return np.multiply(x, 2, out=buffer)


BROKEN = {
    "adjoint": Made(lambda x: np.roll(x, 1)),
    "nonlinear": Made(lambda x: np.clip(x, -50, 50)),
    "changes input": Made(doubled_in_place),
    "aliases input": Made(lambda x: x[::-1]),
    "reuses output": Made(into_one_buffer),
    "dtype": Made(lambda x: 2 * x, lambda y: np.float64(2) * y),
    "not finite": Made(lambda x: x * np.float32("nan")),
    "raises": Made(lambda x: x[1:].copy()),
}
GOOD = pylops.FirstDerivative(N, dtype=np.float32)


@pytest.mark.parametrize("kind", BROKEN)
def test_each_fault_is_told_from_the_others(kind):
    assert [fault.kind for fault in check_operator(BROKEN[kind], raises=False).faults] == [kind]
    with pytest.raises(OperatorError, match=kind):
        check_operator(BROKEN[kind])


COMPOSITES = {
    "product": lambda bad: GOOD @ bad @ GOOD,
    "sum": lambda bad: GOOD + bad.H,
    "vstack": lambda bad: pylops.VStack([GOOD, bad @ GOOD]),
    "block": lambda bad: pylops.Block([[GOOD, GOOD], [GOOD, bad]]),
    "diagonal": lambda bad: pylops.BlockDiag([bad, GOOD]),
    "problem": lambda bad: Problem(Goal(GOOD), Goal(GOOD @ bad, name="smooth")).operator,
}


@pytest.mark.parametrize("kind", ["adjoint", "nonlinear", "not finite", "raises"])
@pytest.mark.parametrize("composite", COMPOSITES)
def test_the_member_at_fault_is_named(composite, kind):
    (fault,) = check_operator(COMPOSITES[composite](BROKEN[kind]), raises=False).faults
    assert fault.operator is BROKEN[kind] and fault.kind == kind and fault.where.endswith("Made 'mine'")


def test_a_goal_is_named():
    with pytest.raises(OperatorError, match="smooth"):
        check_operator(COMPOSITES["problem"](BROKEN["adjoint"]))


def test_a_leak_made_by_the_composite_itself_is_laid_there():
    scaled = 0.1 * GOOD
    (fault,) = check_operator(GOOD @ scaled, raises=False).faults
    assert (fault.kind, fault.operator) == ("dtype", scaled)


@pytest.mark.parametrize("seed", range(20))
def test_correct_operators_pass_on_every_seed(seed, dtype):
    rng, complex_ = np.random.default_rng(seed), np.result_type(dtype, np.complex64)
    assert dottest(pylops.FirstDerivative((200, 300), dtype=dtype), seed=seed)
    assert dottest(aslinearoperator(rng.standard_normal((1, 500)).astype(dtype)), seed=seed)
    assert dottest(pylops.signalprocessing.FFT(64, real=True, dtype=dtype, engine="scipy"), seed=seed)
    assert check_operator(
        pylops.MatrixMult(np.exp(1j * rng.random((9, 7))).astype(complex_), dtype=complex_), seed=seed
    )


def test_one_wrong_sample_in_a_million_is_found():
    with pytest.raises(OperatorError, match="fails the dot test"):
        dottest(Made(np.copy, lambda y: np.r_[y[:-1], np.float32(0)], n=10**6))


def test_the_tolerance_follows_the_precision():
    assert dottest(Made(np.copy, lambda y: y * (1 + 1e-6)))
    with pytest.raises(OperatorError):
        dottest(Made(np.copy, lambda y: y * (1 + 1e-6), np.float64))


def test_complex_and_real_linear_operators():
    with pytest.raises(OperatorError):
        dottest(Made(lambda x: 1j * x, dtype=complex))  # a transpose, not an adjoint
    assert check_operator(Made(np.conj, dtype=complex, clinear=False))
    with pytest.raises(OperatorError, match="clinear=False"):
        check_operator(Made(np.conj, dtype=complex))
    with pytest.raises(OperatorError):
        dottest(Made(np.conj, np.copy, dtype=complex, clinear=False))


def test_nan_fails_the_dot_test():
    with pytest.raises(OperatorError):
        dottest(BROKEN["not finite"])


def unrepeatable_operators():
    rng, last = np.random.default_rng(0), [np.zeros(N, np.float32)]

    def remembers(x):
        before, last[0] = last[0], x.copy()
        return x + np.float32(1e-3) * before

    def redraws(x):
        return x * (rng.random(N) > 0.5)

    return [Made(remembers), Made(redraws), Made(np.copy, redraws)]


@pytest.mark.parametrize("operator", unrepeatable_operators())
def test_state_and_redrawn_numbers_are_not_taken_for_rounding(operator):
    with pytest.raises(OperatorError, match="for the same input"):
        dottest(operator)
    (fault,) = check_operator(GOOD @ operator, raises=False).faults
    assert (fault.kind, fault.operator) == ("unrepeatable", operator)


@pytest.mark.parametrize("method", ["_matmat", "_rmatmat"])
@pytest.mark.parametrize("wrong", [lambda X: 2 * X, lambda X: X[:, ::-1], lambda X: X.nothing])
def test_a_product_with_a_matrix_must_be_that_with_its_columns(method, wrong):
    operator = Made(np.copy)
    setattr(operator, method, wrong)
    (fault,) = check_operator(operator, raises=False).faults
    assert fault.kind == "matmat" and method in fault.detail


def test_reports_name_the_axes_quote_true_entries_and_do_not_advise_the_bug():
    def fault_of(operator, seed=0):
        return next(f for f in check_operator(operator, seed=seed, raises=False).faults if f.kind == "adjoint")

    smooth = Made(lambda x: gaussian_filter(x.reshape(20, 4, 30), (1, 0, 1), mode="nearest").ravel(), n=2400)
    smooth.dims = smooth.dimsd = (20, 4, 30)
    assert "the ends of axes 0 and 2 are wrong" in fault_of(smooth).detail

    def lossy(y):
        x = np.zeros_like(y)
        x[np.arange(N) // 2] += y
        return x

    assert "both keep only one" in fault_of(Made(lambda x: x[np.arange(N) // 2], lossy)).detail

    fourier = pylops.FunctionOperator(lambda x: np.fft.rfft(x.real), lambda y: 8 * np.fft.irfft(y), 5, 8, dtype=complex)
    fourier.clinear = False
    for seed in range(3):
        (row,), (column,), forward, adjoint = fault_of(fourier, seed).entry
        assert (forward, adjoint) == pytest.approx(np.array([1, 2]) * np.exp(-2j * np.pi * row * column / 8))
