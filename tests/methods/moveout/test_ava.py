import matplotlib.pyplot as plt
import numpy as np
import pytest

import opsep
from opsep import ava_demultiple, plot
from opsep.errors import InputError
from opsep.methods import fit_ava
from opsep.operators import TimeShift
from opsep.synthetics import angle_gather, snr


@pytest.fixture(scope="module")
def case():
    return angle_gather()


def curves(angles):
    theta = np.radians(angles)
    return np.stack([np.ones_like(theta), np.sin(theta) ** 2, np.tan(theta) ** 2], axis=1)


@pytest.mark.parametrize("preconditioned", [False, True])
def test_both_sets_of_goals_give_the_dense_answer(rng, preconditioned):
    angles, gather = np.linspace(0, 50, 11), rng.standard_normal((11, 30))
    L, D = np.kron(curves(angles[2:9]), np.eye(30)), np.kron(np.eye(3), np.eye(30) - np.eye(30, k=-1))
    exact = np.linalg.solve(L.T @ L + 0.25 * D.T @ D, L.T @ gather[2:9].ravel())
    fit = fit_ava(gather, angles=angles, mute=(10, 40), epsilon=0.5, preconditioned=preconditioned)
    assert fit.converged
    np.testing.assert_allclose(fit.model.ravel(), exact, atol=1e-5)


@pytest.mark.parametrize("options", [{}, {"method": "wiener"}, {"curved_only": False}, {"mute": (15, 44)}])
def test_multiples_go_and_the_intercept_stays(case, options):
    result = opsep.ava_demultiple(case.data, angles=case.positions, **options)
    assert snr(case.primaries, result.signal) > 15
    assert snr(case.primaries[0], result.A) > 10
    assert snr(result.signal, curves(case.positions) @ np.stack([result.A, result.B, result.C])) > 15


def test_flat_primaries_are_kept(case):
    assert snr(case.primaries, opsep.ava_demultiple(case.primaries, angles=case.positions).signal) > 30


def test_order_unit_and_mutes(case, rng):
    live, order = np.arange(400) > 3 * case.positions[:, None], rng.permutation(45)
    data = case.data * live
    result = opsep.ava_demultiple(data, angles=case.positions)
    shuffled = opsep.ava_demultiple(1e-12 * data[order], angles=case.positions[order])
    assert snr(result.noise[order], 1e12 * shuffled.noise) > 30 and not result.signal[~live].any()
    assert not opsep.ava_demultiple(0 * data, angles=case.positions).A.any()


def test_a_field_gather_keeps_its_shallow_primaries(test_data):
    traces = opsep.io.read(test_data / "field" / "gom_cdp_nmo.su")
    offsets = abs(traces.headers.offsets)
    noise = opsep.ava_demultiple(traces.data, angles=40 * offsets / offsets.max()).noise
    shallow, deep = (np.sum(noise[:, z] ** 2) / np.sum(traces.data[:, z] ** 2) for z in (np.s_[:900], np.s_[950:]))
    assert shallow < 0.15 and deep > 0.6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"angles": np.arange(9)}, "45 traces but there are 9 angles"),
        ({"angles": np.zeros(45)}, "four different angles"),
        ({"mute": (50, 60)}, "leaves no angle"),
        ({"mute": 5}, "pair"),
    ],
)
def test_bad_options(case, options, message):
    with pytest.raises(InputError, match=message):
        opsep.ava_demultiple(case.data, **{"angles": case.positions} | options)


def test_the_errors_of_a_b_and_c_are_about_their_true_size():
    case = angle_gather(seed=2)
    data = case.data + 0.03 * np.random.default_rng(0).standard_normal(case.data.shape, np.float32)
    data[2:, :8] = 0
    result = ava_demultiple(data, angles=case.positions)
    wrong = np.stack([result.A, result.B, result.C]) - fit_ava(case.primaries, angles=case.positions).model
    sizes = np.sqrt(np.mean(np.square(wrong / result.errors)[:, 8:], axis=1))
    assert np.isinf(result.errors[:, :7]).all() and np.all((sizes > 0.3) & (sizes < 3))
    assert result.errors[1, 200:320].mean() > 1.3 * result.errors[1, 20:80].mean() > 10 * result.errors[0, 20:80].mean()


def test_pictures_are_drawn_against_angle():
    case = angle_gather(samples=100)
    figure = plot.separation(ava_demultiple(case.data, angles=case.positions))
    assert figure.axes[0].get_xlabel() == "Angle (°)"
    plt.close(figure)


def test_multiples_that_are_left_only_at_near_angles_go_and_slightly_unflat_primaries_stay():
    case = angle_gather()
    near = np.clip((16 - case.positions) / 8, 0, 1)[:, None]
    primaries = TimeShift(np.outer(np.square(case.positions / case.positions.max()), np.ones(400))) @ case.primaries
    data = primaries + near * case.noise
    assert snr(primaries, opsep.ava_demultiple(data, angles=case.positions).signal) > snr(primaries, data) + 12
    assert snr(primaries, opsep.ava_demultiple(primaries, angles=case.positions).signal) > 30
