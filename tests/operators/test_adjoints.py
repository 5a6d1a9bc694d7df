"""Every exported operator, through every general check. The cases are in the cases_*.py files."""

import pickle
import runpy
from pathlib import Path

import numpy as np
import pylops
import pytest
from scipy.sparse.linalg import lsqr

import opsep.operators
from opsep import synthetics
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


def surveys():
    """A streamer with shots missing, a fixed spread, a section, and both kinds of 3-D survey."""
    raw, line = synthetics.raw_line(shots=8, channels=12), synthetics.marine_line(stations=16, duration=1.0)
    yield raw.data[::2], {"dt": raw.dt, "sources": raw.sources[::2], "receivers": raw.receivers[::2]}
    yield line.data, {"dt": line.dt, "dx": line.dx}
    yield line.data[range(16), range(16)], {"dt": line.dt, "sources": np.arange(16), "receivers": np.arange(16)}
    small = {"shots": 6, "channels": 8, "samples": 170}
    for survey in (synthetics.cable_survey(lines=3, **small), synthetics.towed_survey(cables=2, **small)):
        only = np.arange(len(survey.data)) // 8 == len(survey.data) // 16
        yield survey.data, {"dt": survey.dt, "sources": survey.sources, "receivers": survey.receivers, "only": only}


@pytest.mark.filterwarnings("ignore::opsep.errors.OpsepWarning")
def test_every_operator_that_srme_builds_has_a_dot_test(monkeypatch):
    tested, built, construct = (
        {type(build(np.float32)) for build in CASES.values()},
        set(),
        pylops.LinearOperator.__init__,
    )

    def noted(operator, *arguments, **options):
        built.add(type(operator))
        construct(operator, *arguments, **options)

    monkeypatch.setattr(pylops.LinearOperator, "__init__", noted)
    for data, geometry in surveys():
        opsep.srme(data, **geometry)
    ours = {kind for kind in built if kind.__module__.startswith("opsep.")}
    assert {kind.__name__ for kind in ours} >= {
        f"{name}Convolution" for name in ("Streamer", "Surface", "Trace", "Towed")
    }
    assert ours - tested == set()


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
