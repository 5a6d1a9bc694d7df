"""Every exported operator, through every general check. The cases are in the cases_*.py files."""

import pickle
import runpy
from pathlib import Path

import numpy as np
import pylops
import pytest
from scipy.sparse.linalg import lsqr

import opsep.operators
from opsep.testing import check_operator, dottest

CASES = {
    label: build
    for path in sorted(Path(__file__).parent.glob("cases_*.py"))
    for label, build in runpy.run_path(str(path))["CASES"].items()
}


def test_every_exported_operator_has_a_dot_test():
    exported = {name for name in opsep.operators.__all__ if isinstance(getattr(opsep.operators, name), type)}
    assert len(exported) > 10
    assert exported - {type(build(np.float32)).__name__ for build in CASES.values()} == set()


@pytest.mark.parametrize("label", CASES)
def test_operator(label, dtype):
    operator = CASES[label](dtype)
    assert isinstance(operator, pylops.LinearOperator)
    assert np.finfo(operator.dtype).dtype == dtype
    assert dottest(operator) and check_operator(operator)

    x = np.random.default_rng(1).standard_normal(operator.dims).astype(dtype)
    y = operator @ x
    assert y.shape == operator.dimsd and (operator.H @ y).shape == operator.dims
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(operator)) @ x, y)

    stack = pylops.VStack([operator, 0.5 * operator, -operator])
    assert np.finfo(stack.rmatvec(stack.matvec(x.ravel())).dtype).dtype == dtype
    assert np.finfo((0.1 * operator).rmatvec(y.ravel()).dtype).dtype == dtype
    if operator.dtype.kind == "f":
        assert lsqr(operator, y.ravel(), iter_lim=5)[3] < np.linalg.norm(y)
