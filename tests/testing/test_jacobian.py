import subprocess
import sys

import numpy as np
import pylops
import pytest

from opsep.errors import InputError
from opsep.testing import OperatorError, check_jacobian

m = np.linspace(0.5, 2, 30).reshape(5, 6)


def diagonal(values):
    return pylops.Diagonal(values.ravel(), dtype=values.dtype)


RIGHT = {
    "sine": (np.sin, lambda m: diagonal(np.cos(m))),
    "logarithm": (np.log, lambda m: diagonal(1 / m)),
    "linear": (lambda m: 3 * m, lambda m: diagonal(3 + 0 * m)),
    "constant": (np.ones_like, lambda m: diagonal(0 * m)),
    "offset": (lambda m: 100 + m**2, lambda m: diagonal(2 * m)),
    "oscillating": (lambda m: np.sin(40 * m), lambda m: diagonal(40 * np.cos(40 * m))),
    "one value": (lambda m: np.sum(m**2), lambda m: 2 * m.reshape(1, -1)),
}


@pytest.mark.parametrize("name", RIGHT)
def test_right_jacobians_pass_on_every_seed(name, dtype):
    assert all(check_jacobian(*RIGHT[name], at=m.astype(dtype), seed=seed) for seed in range(8))


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_does_not_matter(unit):
    assert check_jacobian(np.sqrt, lambda m: diagonal(0.5 / np.sqrt(m)), at=unit * m)
    assert not check_jacobian(np.sqrt, lambda m: diagonal(0.5001 / np.sqrt(m)), at=unit * m, raises=False)


def test_zero_and_complex_models():
    assert check_jacobian(np.exp, lambda m: diagonal(np.exp(m)), at=np.zeros(4))
    assert check_jacobian(np.square, lambda m: diagonal(2 * m), at=m * (1 + 1j))


@pytest.mark.parametrize(("factor", "cause"), [(-1, "sign"), (2, "scale"), (1.02, "scale")])
def test_a_factor_is_named(factor, cause, dtype):
    (fault,) = check_jacobian(np.sin, lambda m: diagonal(factor * np.cos(m)), at=m.astype(dtype), raises=False).faults
    assert (fault.kind, fault.cause) == ("jacobian", cause)


def test_one_wrong_output_is_located():
    def jacobian(m):
        values = np.cos(m)
        values[3, 4] *= 1.001
        return diagonal(values)

    (fault,) = check_jacobian(np.sin, jacobian, at=m, raises=False).faults
    assert fault.rows == (slice(3, 4), slice(4, 5)) and fault.cause is None


def test_a_wrong_adjoint_is_found_although_the_forward_is_right():
    def jacobian(m):
        return pylops.FunctionOperator(lambda x: np.roll(2 * m * x, 1), lambda y: 2 * m * y, m.size)

    with pytest.raises(OperatorError, match=r"the Jacobian: .*adjoint"):
        check_jacobian(lambda m: np.roll(m**2, 1), jacobian, at=m.ravel())


def test_each_unknown_is_tested_by_itself_however_small():
    at, f = {"a": m, "b": 1e-8 * m}, lambda x: x["a"] * x["b"] + 1e-8 * x["a"]

    def faults(**blocks):
        return check_jacobian(f, lambda x: {k: diagonal(v) for k, v in blocks.items()}, at=at, raises=False).faults

    assert not faults(a=1e-8 * (m + 1), b=m)
    (wrong,), (missing,) = faults(a=1e-8 * m, b=m), faults(a=1e-8 * (m + 1))
    assert "'a'" in wrong.where and "'b'" in missing.where and "no block" in missing.detail
    with pytest.raises(InputError, match="a block for 'c'"):
        faults(c=m)


def test_what_cannot_be_tested_does_not_pass(rng):
    for f, jacobian in [
        (lambda m: m + rng.random(m.shape), lambda m: diagonal(1 + 0 * m)),
        (np.sin, lambda m: np.eye(3)),
    ]:
        assert not check_jacobian(f, jacobian, at=m, raises=False)
    with pytest.raises(InputError, match="where it is defined"):
        check_jacobian(np.log, diagonal, at=-m)


def test_under_pytest_a_failure_shows_none_of_our_source(tmp_path):
    (tmp_path / "test_mine.py").write_text(
        "import numpy as np, pylops\nfrom opsep import testing\n"
        "A = pylops.FunctionOperator(np.cumsum, np.cumsum, 9)\n"
        "def test_1(): testing.dottest(A)\ndef test_2(): testing.check_operator(A)\n"
        "def test_3(): testing.check_jacobian(np.sin, np.diag, at=[1.0, 2.0])\n"
    )
    shown = subprocess.run([sys.executable, "-m", "pytest", "-q"], cwd=tmp_path, capture_output=True, text=True).stdout
    assert "3 failed" in shown and "opsep/testing" not in shown and len(shown.splitlines()) < 45


@pytest.mark.parametrize("origin", [(0, 0), (5e5, 6.5e6)])
@pytest.mark.parametrize("wrong", [None, 0, 2, 3])
def test_the_verdict_does_not_depend_on_the_origin(origin, wrong):
    factors = np.where(np.arange(4) == wrong, 1.1, 1)
    for seed in range(20):
        stations = np.c_[np.random.default_rng(seed).uniform(-2e3, 2e3, (12, 2)) + origin, np.zeros(12)]

        def times(m, stations=stations):
            return m[3] + np.linalg.norm(m[:3] - stations, axis=1) / 3000

        def jacobian(m, stations=stations):
            rays = m[:3] - stations
            return factors * np.c_[rays / np.linalg.norm(rays, axis=1)[:, None] / 3000, np.ones(12)]

        at = [origin[0] + 300, origin[1] - 400, 1500, 0.2]
        assert bool(check_jacobian(times, jacobian, at=at, seed=seed, raises=False).faults) == (wrong is not None)
