"""The filter kernels against matrices written out from the definitions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from opsep.errors import InputError, UnstableFilterError
from opsep.filters import FilterBank, HelixFilter, Micropatches, box_lags, pef_lags
from opsep.operators import (
    CombinationMatrix,
    HelixConvolution,
    HelixDeconvolution,
    NonstationaryConvolution,
    NonstationaryDeconvolution,
)


def sources(dims, lag, boundary):
    """Flat indices of the outputs that a lag reaches, and of the inputs that they read."""
    index = np.indices(dims).reshape(len(dims), -1)
    source = index - np.array(lag)[:, None]
    flat = np.cumprod([1, *dims[:0:-1]])[::-1] @ source
    if boundary == "zero":
        valid = ((source >= 0) & (source < np.array(dims)[:, None])).all(axis=0)
    else:
        valid = (flat >= 0) & (flat < index.shape[1])
    return np.flatnonzero(valid), flat[valid]


def matrix(bank, form, boundary):
    dims = bank.patches.dims
    patch = np.indices(dims).reshape(len(dims), -1) // np.array(bank.patches.size)[:, None]
    a, A = bank.coefficients[tuple(patch)], np.eye(np.prod(dims), dtype=bank.coefficients.dtype)
    for k, lag in enumerate(bank.lags):
        rows, columns = sources(dims, lag, boundary)
        A[rows, columns] += a[rows if form == "combination" else columns, k]
    return A


@st.composite
def banks(draw, causal=False):
    ndim = draw(st.integers(1, 3))
    dims = (*(draw(st.integers(1, 4)) for _ in range(ndim - 1)), draw(st.sampled_from([1, 3, 8, 13, 37, 70])))
    patches = Micropatches(
        dims, (*(draw(st.integers(1, 3)) for _ in dims[1:]), draw(st.sampled_from([1, 3, 8, 11, 99])))
    )
    lag = st.tuples(*[st.integers(-2, 2)] * (ndim - 1), st.integers(-4, 4) | st.integers(-45, 45))
    lags = draw(
        st.lists(lag.filter(lambda v: v > (0,) * ndim if causal else any(v)), min_size=1, max_size=9, unique=True)
    )
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    return FilterBank(lags, rng.uniform(-0.9, 0.9, (*patches.shape, len(lags))) / len(lags), patches)


FORMS, BOUNDARIES = st.sampled_from(["combination", "convolution"]), st.sampled_from(["zero", "helix"])
DTYPES = st.sampled_from([np.float32, np.float64])


def assert_is_matrix(operator, A):
    rng, parts = np.random.default_rng(0), [1, 1j] if operator.dtype.kind == "c" else [1]
    y, x = ((rng.standard_normal((n, len(parts))) @ parts).astype(operator.dtype) for n in A.shape)
    tolerance = 300 * np.finfo(operator.dtype).eps
    np.testing.assert_allclose(operator.matvec(x), A @ x, atol=tolerance)
    np.testing.assert_allclose(operator.rmatvec(y), A.conj().T @ y, atol=tolerance)


def stationary(bank):
    first = bank.at(*[0] * len(bank.patches.dims))
    return first, FilterBank(bank.lags, np.broadcast_to(first.coefficients, bank.coefficients.shape), bank.patches)


@settings(max_examples=150)
@given(banks(), FORMS, BOUNDARIES, DTYPES)
def test_convolution(bank, form, boundary, dtype):
    assert_is_matrix(
        NonstationaryConvolution(bank, form=form, boundary=boundary, dtype=dtype), matrix(bank, form, boundary)
    )
    one, same = stationary(bank)
    assert_is_matrix(
        HelixConvolution(one, bank.patches.dims, boundary=boundary, dtype=dtype), matrix(same, form, boundary)
    )


@settings(max_examples=150)
@given(banks(causal=True), FORMS, BOUNDARIES, DTYPES)
def test_deconvolution(bank, form, boundary, dtype):
    A = NonstationaryConvolution(bank, form=form, boundary=boundary, dtype=dtype)
    if boundary == "helix" and (bank.lags @ np.cumprod([1, *A.dims[:0:-1]])[::-1] <= 0).any():
        with pytest.raises(InputError, match="does not point back"):
            _ = A.inverse
        return
    assert_is_matrix(A.inverse, np.linalg.inv(matrix(bank, form, boundary)))
    one, same = stationary(bank)
    B = HelixConvolution(one, A.dims, boundary=boundary, dtype=dtype)
    assert_is_matrix(B.inverse, np.linalg.inv(matrix(same, form, boundary)))


@settings(max_examples=60)
@given(banks(), BOUNDARIES, DTYPES, st.integers(1, 2))
def test_combination_matrix(bank, boundary, dtype, count):
    data = np.random.default_rng(2).standard_normal((count, *bank.patches.dims))
    assert_combination_matrix(data, bank, boundary, dtype)


def assert_combination_matrix(data, bank, boundary, dtype):
    rng, dims, n, count = np.random.default_rng(3), bank.patches.dims, len(bank.lags), len(data)
    Y = CombinationMatrix(data, bank.lags, bank.patches, boundary=boundary, dtype=dtype)
    patch = bank.patches.expand(np.arange(np.prod(bank.patches.shape)).reshape(bank.patches.shape)).ravel()
    dense, complete = np.zeros(Y.shape, data.dtype), np.zeros(Y.shape[0])
    for k, lag in enumerate(bank.lags):
        rows, columns = sources(dims, lag, boundary)
        for j in range(count):
            dense[rows, (patch[rows] * count + j) * n + k] = data[j].ravel()[columns]
        complete[sources(dims, lag, "zero")[0]] += 1
    assert_is_matrix(Y, dense)
    np.testing.assert_array_equal(Y.inside().ravel(), complete == n)

    weight = rng.random(dims) * (rng.random(dims) > 0.2)
    columns = (weight.reshape(-1, 1) * dense).reshape(len(dense), -1, count * n)
    expected = np.einsum("spi,spj->pij", columns.conj(), columns).reshape(*Y.dims, -1)
    np.testing.assert_allclose(Y.normal_blocks(weight), expected, atol=1e3 * np.finfo(dtype).eps)


@pytest.mark.parametrize("boundary", ["zero", "helix"])
@pytest.mark.parametrize(
    ("dims", "parts"),
    [((37,), [1, 1j]), ((5, 19), [1, 1j]), ((3, 2, 3, 11), [1]), ((2, 3, 2, 2, 9), [1]), ((2, 3, 2, 2, 9), [1, 1j])],
)
def test_complex_filters_and_those_of_four_and_five_axes(dims, parts, boundary, dtype, rng):
    lags, patches = pef_lags((*[2] * (len(dims) - 1), 3)), Micropatches(dims, (*[2] * (len(dims) - 1), 5))
    lags = lags[lags @ np.cumprod([1, *dims[:0:-1]])[::-1] > 0]
    bank = FilterBank(
        lags, rng.uniform(-0.6, 0.6, (*patches.shape, len(lags), len(parts))) @ parts / len(lags), patches
    )
    one, same = stationary(bank)
    pairs = [(HelixConvolution(one, dims, boundary=boundary, dtype=dtype), matrix(same, "combination", boundary))]
    for form in ("combination", "convolution"):
        A = NonstationaryConvolution(bank, form=form, boundary=boundary, dtype=dtype)
        pairs.append((A, matrix(bank, form, boundary)))
    for A, dense in pairs:
        assert_is_matrix(A, dense)
        assert_is_matrix(A.inverse, np.linalg.inv(dense))
    assert_combination_matrix(rng.standard_normal((2, *dims, len(parts))) @ parts, bank, boundary, dtype)


def test_a_real_filter_can_be_a_complex_operator(rng):
    bank = FilterBank([1, 2], rng.uniform(-0.4, 0.4, (3, 2)), Micropatches(12, 4))
    A, dense = NonstationaryConvolution(bank, dtype=np.complex64), matrix(bank, "combination", "zero")
    assert A.dtype == A.inverse.dtype == np.complex64
    assert_is_matrix(A, dense)
    assert_is_matrix(A.inverse, np.linalg.inv(dense))


def test_normal_blocks_of_a_large_patch_keep_their_precision(rng):
    data = (1 + rng.random((500, 1000))).astype(np.float32)
    block = CombinationMatrix(data, box_lags((1, 1))).normal_blocks()
    np.testing.assert_allclose(block.item(), np.square(data, dtype=float).sum(), rtol=3e-7)


def test_the_helix_is_one_long_trace(rng):
    x, one = rng.standard_normal((6, 20)), HelixFilter([[0, 1], [1, -1], [1, 0]], [-0.4, 0.2, -0.3])
    long = np.zeros(21)
    long[[0, 1, 19, 20]] = 1, -0.4, 0.2, -0.3
    for kind, b, a in ((HelixConvolution, long, 1), (HelixDeconvolution, 1, long)):
        np.testing.assert_allclose((kind(one, x.shape, boundary="helix") @ x).ravel(), signal.lfilter(b, a, x.ravel()))


def test_complex_input_is_filtered_part_by_part(rng):
    A, x = HelixConvolution(HelixFilter([1], [0.5]), 9), rng.standard_normal(9) + 1j * rng.standard_normal(9)
    np.testing.assert_allclose(A @ x, signal.lfilter([1, 0.5], 1, x))


def test_stable_filters_can_make_an_unstable_bank():
    a = np.tile([[1.6, 0.8], [-1.6, 0.8]], (200, 1))
    assert all(abs(np.roots([1, *row])).max() < 1 for row in a[:2])
    division = NonstationaryDeconvolution(FilterBank([1, 2], a, Micropatches(400, 1)), dtype=np.float32)
    assert division.gain() == np.inf
    with pytest.raises(UnstableFilterError, match="stabilise"):
        division @ np.ones(400, np.float32)
    calm = NonstationaryDeconvolution(FilterBank([1], [[-0.8]], Micropatches(20000)))
    assert calm.gain() == pytest.approx(1 / np.sqrt(1 - 0.8**2), rel=0.03)


@pytest.mark.parametrize("form", ["combination", "convolution"])
def test_division_leaves_no_denormals_in_a_mute(form):
    spike = np.zeros(4000, np.float32)
    spike[0] = 1
    bank = FilterBank([1], [[-0.9]], Micropatches(4000))
    tail = np.abs(NonstationaryDeconvolution(bank, form=form, dtype=np.float32) @ spike)
    assert not ((tail > 0) & (tail < np.finfo(np.float32).smallest_normal)).any()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda f: HelixConvolution(f, (5,)), "2 axes"),
        (lambda f: HelixConvolution(f, (5, 0)), "positive whole"),
        (lambda f: HelixConvolution(f, (5, 5), boundary="wrap"), "'zero' or 'helix'"),
        (lambda f: HelixConvolution(f, (5, 5), dtype=int), "float32 or float64"),
        (lambda f: HelixDeconvolution(HelixFilter([[0, -1]], [0.1]), (5, 5)), r"\(0, -1\) does not point back"),
        (lambda f: CombinationMatrix(np.ones((4, 4)), f.lags, Micropatches((5, 5))), r"\(4, 4\).*\(5, 5\)"),
        (lambda f: CombinationMatrix(np.full((4, 4), np.nan), f.lags), "finite"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(InputError, match=message):
        build(HelixFilter(pef_lags((2, 3)), np.zeros(4)))


def test_outputs_that_read_a_missing_sample_are_not_inside():
    known = np.arange(10) != 5
    assert np.flatnonzero(CombinationMatrix(np.ones(10), [1, 2]).inside(known)).tolist() == [2, 3, 4, 8, 9]
