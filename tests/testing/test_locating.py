import numpy as np
import pylops
import pytest
from pylops import signalprocessing as sp

import opsep
from opsep.filters import HelixFilter
from opsep.inversion import Goal, Problem, Resolution
from opsep.operators import HelixDeconvolution, NonstationaryConvolution
from opsep.testing import check_operator, dottest


class Pair(pylops.LinearOperator):
    def __init__(self, forward, adjoint, dims, dimsd=None, dtype=np.float32):
        super().__init__(dtype=dtype, dims=dims, dimsd=dimsd or dims)
        self.forward, self.backward, self.products = forward, adjoint, 0

    def _matvec(self, x):
        self.products += 1
        return np.array(self.forward(x.reshape(self.dims)), self.dtype).ravel()

    def _rmatvec(self, y):
        self.products += 1
        return np.array(self.backward(y.reshape(self.dimsd)), self.dtype).ravel()


def smooth(x):
    return x + 0.5 * np.roll(x, 1, -1) - 0.2 * np.roll(x, 2, 0)


def smooth_adjoint(y):
    return y + 0.5 * np.roll(y, -1, -1) - 0.2 * np.roll(y, -2, 0)


def fault_of(operator):
    (fault,) = check_operator(operator, raises=False).faults
    return fault


PICKS = np.random.default_rng(0).integers(10, 50, 80)
PHASES = np.exp(1j * np.arange(30))


def scatter(y, add):
    x = np.zeros(60)
    np.add.at(x, PICKS, y) if add else x.put(PICKS, y)
    return x


CAUSES = {
    "sign": (smooth, lambda y: -smooth_adjoint(y), (12, 30)),
    "scale": (smooth, lambda y: 1.004 * smooth_adjoint(y), (12, 30)),
    "shift": (smooth, lambda y: np.roll(smooth_adjoint(y), 1, -1), (12, 30)),
    "edge": (smooth, lambda y: smooth_adjoint(y) * (np.arange(30) < 29), (12, 30)),
    "conjugate": (lambda x: PHASES * smooth(x), lambda y: smooth_adjoint(PHASES * y), (12, 30)),
    "overwriting": (lambda x: x[PICKS], lambda y: scatter(y, False), (60,), (80,)),
    "overwriting, forward": (lambda y: scatter(y, False), lambda x: x[PICKS], (80,), (60,)),
}


@pytest.mark.parametrize("cause", CAUSES)
def test_each_cause_is_named_with_an_entry_that_is_wrong(cause, dtype):
    operator = Pair(*CAUSES[cause], dtype=np.result_type(dtype, 1j) if cause == "conjugate" else dtype)
    fault = fault_of(operator)
    assert fault.cause == cause.split(",")[0] and f"likely cause: {fault.cause}" in str(fault)
    row, column, forward, adjoint = fault.entry
    at = np.ravel_multi_index(row, operator.dimsd), np.ravel_multi_index(column, operator.dims)
    row_spike, column_spike = (np.eye(n)[i] for n, i in zip(operator.shape, at, strict=True))
    expected = operator.matvec(column_spike)[at[0]], operator.rmatvec(row_spike)[at[1]].conj()
    assert (forward, adjoint) == pytest.approx(expected, abs=1e-5) and abs(forward - adjoint) > 1e-4


def test_an_edge_is_given_in_the_operators_own_shape():
    fault = fault_of(Pair(*CAUSES["edge"]))
    assert fault.columns == np.s_[0:12, 29:30] and "inputs [0:12, 29]" in str(fault)


def test_one_row_in_a_million_that_is_a_twentieth_off_is_found_in_single_precision():
    weight = np.ones((1000, 1000), np.float32)
    weight[617, 203] = 1.05
    fault = fault_of(Pair(smooth, lambda y: smooth_adjoint(weight * y), weight.shape))
    assert fault.rows == np.s_[617:618, 203:204] and fault.columns == np.s_[615:618, 202:204] and fault.cause is None


def test_locating_takes_a_few_dozen_products():
    weight = np.ones((40, 50))
    good = Pair(smooth, smooth_adjoint, weight.shape)
    check_operator(good)
    weight[17, 23] = 2
    bad = Pair(smooth, lambda y: smooth_adjoint(weight * y), weight.shape)
    assert fault_of(bad).entry[0] == (17, 23) and bad.products - good.products < 100


@pytest.mark.parametrize("small", [1e-4, 1e-7])
def test_a_wrong_block_of_small_weight(small):
    hidden = Pair(
        lambda x: np.r_[x, small * np.roll(x, 1)], lambda y: y[:500] + small * np.roll(y[500:], 1), (500,), (1000,)
    )
    assert fault_of(hidden).rows[0].start >= 500
    wrong = Pair(lambda x: np.roll(x, 1), lambda y: np.roll(y, 1), (500,))
    faults = check_operator(pylops.FirstDerivative(500, dtype="float32") + small * wrong, raises=False).faults
    assert [fault.operator for fault in faults if fault.kind == "adjoint"] == [wrong]


def test_no_false_alarms(rng):
    N = NonstationaryConvolution(opsep.estimate_pef(rng.standard_normal((20, 100), "f4")))
    D, F = pylops.FirstDerivative(N.dims), sp.FFT(N.dims)
    wide = sp.Convolve1D(4000, np.hanning(801).astype("f4"), offset=400, dtype="float32")
    steep = pylops.SecondDerivative(4000, dtype="float32")
    for operator in (
        D @ N,
        N @ D,
        F @ pylops.Diagonal(np.arange(100.0), N.dims),
        F.H @ F @ N,
        F @ N,
        N @ F,
        sp.FFT(N.dims, real=True) @ N,
        steep @ wide,
        Pair(lambda x: steep @ (wide @ x), lambda y: wide.H @ (steep.H @ y), (4000,)),
        Resolution(HelixDeconvolution(HelixFilter([[1]], [-0.9]), 200), epsilon=1),
        Problem(Goal(D, np.ones(N.dims)), Goal(sp.FFT2D(N.dims, real=True))),
    ):
        assert dottest(operator) and check_operator(operator)


STOCK = {
    "Identity": lambda t: pylops.Identity(9, dtype=t),
    "Zero": lambda t: pylops.Zero(9, 7, dtype=t),
    "Diagonal": lambda t: pylops.Diagonal(np.geomspace(1e-6, 1, 9, dtype=t), dtype=t),
    "Flip": lambda t: pylops.Flip((4, 9), dtype=t),
    "Roll": lambda t: pylops.Roll((4, 9), dtype=t),
    "Pad": lambda t: pylops.Pad(9, (2, 3), dtype=t),
    "Sum": lambda t: pylops.Sum((4, 9), dtype=t),
    "Symmetrize": lambda t: pylops.Symmetrize(9, dtype=t),
    "Transpose": lambda t: pylops.Transpose((4, 9), (1, 0), dtype=t),
    "Restriction": lambda t: pylops.Restriction((9, 4), [1, 5], axis=0, dtype=t),
    "CausalIntegration": lambda t: pylops.CausalIntegration(3000, dtype=t),
    "FirstDerivative": lambda t: pylops.FirstDerivative(30, edge=True, order=5, dtype=t),
    "Laplacian": lambda t: pylops.Laplacian((9, 8), dtype=t),
    "Gradient": lambda t: pylops.Gradient((9, 8), dtype=t),
    "Smoothing2D": lambda t: pylops.Smoothing2D((3, 5), (9, 8), dtype=t),
    "LinearRegression": lambda t: pylops.LinearRegression(np.arange(9, dtype=t), dtype=t),
    "Kronecker": lambda t: pylops.Kronecker(pylops.Sum((2, 3), dtype=t), pylops.Roll(4, dtype=t), dtype=t),
    "Conj": lambda t: pylops.Conj(9, dtype=np.result_type(t, 1j)),
    "Real": lambda t: pylops.Real(9, dtype=np.result_type(t, 1j)),
    "Imag": lambda t: pylops.Imag(9, dtype=np.result_type(t, 1j)),
    "FFT": lambda t: sp.FFT(50, nfft=64, engine="scipy", dtype=np.result_type(t, 1j)),
    "real FFT": lambda t: sp.FFT(50, real=True, engine="scipy", dtype=t),
    "real FFT2D": lambda t: sp.FFT2D((9, 8), real=True, engine="scipy", dtype=t),
    "DCT": lambda t: sp.DCT((9, 8), dtype=t),
    "Convolve1D": lambda t: sp.Convolve1D(200, np.hanning(21).astype(t), offset=4, dtype=t),
    "Shift": lambda t: sp.Shift(40, 1.3, real=True, engine="scipy", dtype=t),
    "Interp": lambda t: sp.Interp(20, np.array([1.3, 7.7, 11.1]), dtype=t)[0],
    "Radon2D": lambda t: sp.Radon2D(np.arange(20.0), np.arange(5.0), np.linspace(-1, 1, 3), dtype=t),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", STOCK)
def test_pylops_own_operators_pass(name, dtype):
    """Some do return double precision from single, which is reported."""
    kinds = {fault.kind for fault in check_operator(STOCK[name](dtype), raises=False).faults}
    if name == "LinearRegression" and STOCK[name](dtype).rmatmat(np.ones((STOCK[name](dtype).shape[0], 3))).shape != (
        2,
        3,
    ):
        kinds.remove("matmat")  # which is a true fault in pylops 2.9
    assert kinds <= ({"dtype"} if dtype == np.float32 else set())
