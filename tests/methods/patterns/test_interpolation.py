import numpy as np
import pylops
import pyproximal
import pytest

import opsep
from opsep.errors import InputError, OpsepWarning
from opsep.operators import NonstationaryConvolution
from opsep.synthetics import marine_line, snr
from opsep.synthetics._arrivals import record


@pytest.fixture(scope="module")
def line():
    return marine_line().data


def crossing_dips():
    """On every second trace the steeper event moves by 0.8 of a period, so it is aliased there."""
    x = np.arange(48.0)
    return record([(0.15 + 0.016 * x, 1 + 0 * x), (0.8 - 0.007 * x, 1 + 0 * x)], 48, 280, 0.004, 25)


def test_a_third_of_the_traces_dead_at_random(line, dtype):
    truth, scores = line[32].astype(dtype), []
    for known in np.random.default_rng(0).random((4, 64)) > 0.3:
        filled = opsep.interpolate(truth * known[:, None])
        assert filled.dtype == dtype and np.array_equal(filled[known], truth[known])
        scores.append(snr(truth[~known], filled[~known]))
    assert np.mean(scores) > 27 and min(scores) > 18  # the least are with gaps at the steep ends of the spread


def test_regularly_missing_aliased_traces():
    truth, known = crossing_dips(), np.arange(48) % 2 == 0
    linear = (truth[:-2:2] + truth[2::2]) / 2
    assert snr(truth[1:-1:2], linear) < 3 and snr(truth[1::2], opsep.interpolate(truth, known)[1::2]) > 18


def test_exact_zeros_in_known_traces_are_data():
    truth, known = crossing_dips(), np.arange(48) % 2 == 0
    truth[abs(truth) < 1e-3 * abs(truth).max()] = 0
    assert np.mean(truth == 0) > 0.7
    assert snr(truth[~known], opsep.interpolate(truth, known)[~known]) > 18
    truth[10] = 0
    assert not opsep.interpolate(truth, known)[10].any()


def test_a_pef_from_every_second_trace_annihilates_the_whole_gather():
    truth = crossing_dips()
    bank = opsep.estimate_pef(
        truth * (np.arange(48) % 2 == 0)[:, None], opsep.PEFDesign((3, 11), (48, 280), prewhitening=1e-4)
    )
    assert np.linalg.norm((NonstationaryConvolution(bank) @ truth)[2:]) < 0.1 * np.linalg.norm(truth)


def test_missing_shots_and_dead_channels_together(line):
    truth, known = line[24:40, 30:38], np.ones((16, 8), bool)
    known[[5, 10]] = known[7, 3] = False
    assert snr(truth[~known], opsep.interpolate(truth, known)[~known]) > 20


def test_the_unit_does_not_matter_and_the_goal_can_be_edited(line):
    gapped, seen = line[32, 20:44] * (np.arange(24) % 5 != 2)[:, None], set()
    plain = opsep.interpolate(gapped, edit=lambda name, problem: seen.add((name, problem.names)) or problem)
    assert seen == {("interpolation", ("prediction",))}
    assert all(snr(plain, opsep.interpolate(unit * gapped) / unit) > 50 for unit in (1e-12, 1e12))


def test_what_cannot_be_filled_is_said(line):
    lonely = line[32] * np.isin(np.arange(64), (3, 20, 41, 60))[:, None]
    with pytest.warns(OpsepWarning, match="60 missing trace"):
        np.testing.assert_array_equal(opsep.interpolate(lonely), lonely)
    with pytest.warns(OpsepWarning, match="too few live samples"):
        opsep.estimate_pef(lonely)
    for known, message in ((np.ones(5, bool), "one value for each trace"), (np.arange(64), "trace numbers")):
        with pytest.raises(InputError, match=message):
            opsep.interpolate(lonely, known)


@pytest.mark.parametrize("kind", [float, complex])
def test_an_added_proximal_goal_sees_the_known_traces(kind):
    traces = np.cos(0.6 * np.arange(48)) * np.ones((12, 1), kind)
    known = np.arange(12) != 5

    def level(name, problem):
        if name != "interpolation":
            return problem
        D = pylops.FirstDerivative(problem.unknowns["model"], axis=0, kind="forward", dtype=problem.dtype)
        return problem.with_goal(opsep.Goal(D, weight=100, penalty=pyproximal.L1()))

    options = {"domain": "time"} if kind is complex else {}
    filled = opsep.interpolate(traces * known[:, None], known, edit=level, iterations=1, **options)
    np.testing.assert_allclose(filled, traces, atol=0.05)
