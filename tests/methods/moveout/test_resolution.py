"""Where the offsets or angles cannot decide, little or nothing is removed."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import opsep
from opsep.errors import OpsepWarning
from opsep.methods.checks import unchecked
from opsep.methods.moveout.leakage import crosstalk
from opsep.synthetics import angle_gather, raw_line, snr
from opsep.synthetics._arrivals import record

PICKS = [(0.36, 1500), (1.6, 2350)]
both_methods = pytest.mark.parametrize("method", ["sparse", "l2"])
quietly = pytest.mark.filterwarnings("ignore::opsep.errors.OpsepWarning")


def test_the_crosstalk_is_the_dense_resolution_of_a_flat_event_at_the_live_offsets():
    reach, moveouts = np.linspace(0.1, 1, 24), np.arange(-6, 25) / 3
    live, multiples = np.arange(24)[:, None] < [24, 12, 4], np.tile(moveouts[:, None] > 1, 3)
    expected = np.zeros(3)
    for time, count in enumerate(live.sum(axis=0)):
        for frequency in np.linspace(0.5, 1.5, 8):
            L = np.exp(-2j * np.pi * frequency * np.outer(reach[:count] ** 2, moveouts[moveouts > 1]))
            R = L @ np.linalg.solve(L.conj().T @ L + 0.05 * 24 * np.eye(L.shape[1]), L.conj().T)
            expected[time] += R.sum().real / count / 8
    assert expected[0] < 0.5 and expected[2] > 0.9
    assert_allclose(crosstalk(live, reach, moveouts, multiples, 0.05), expected, atol=0.01)


@both_methods
@pytest.mark.parametrize("offsets", [[100, 140, 180], np.linspace(2000, 2020, 40)], ids=["few", "many, but close"])
def test_uneven_primaries_stay_where_the_offsets_resolve_nothing_and_the_warning_says_why(rng, method, offsets):
    gains, same = 1 + 0.1 * rng.standard_normal(len(offsets)), np.ones(len(offsets))
    primaries = record(
        [(t * same, gains * (-1) ** i) for i, t in enumerate((0.2, 0.5, 0.8))], len(same), 250, 0.004, 25
    )
    with pytest.warns(OpsepWarning, match="too few, or too close together"):
        result = opsep.radon_demultiple(primaries, dt=0.004, offsets=offsets, method=method, start=0)
    assert snr(primaries, result.signal) > 35


@pytest.fixture(scope="module")
def midpoints():
    """The data, primaries and offsets of each midpoint of a short line. Its first gathers have only far offsets."""
    line = raw_line(shots=28, channels=50)
    sources, receivers = np.broadcast_arrays(line.sources[..., 0], line.receivers[..., 0])
    bins = np.rint((sources + receivers) / abs(receivers[0, 1] - receivers[0, 0]))
    offsets = receivers - sources
    return [(line.data[bins == k], line.primaries[bins == k], offsets[bins == k]) for k in np.unique(bins)]


@quietly
@both_methods
def test_the_primaries_of_a_line_come_through_from_end_to_end(midpoints, method):
    for _, primaries, offsets in (midpoints[k] for k in (4, 8, 50, 80, 89, 95, 99)):
        result = opsep.radon_demultiple(primaries, dt=0.004, offsets=offsets, velocity=PICKS, method=method)
        assert snr(primaries, result.signal) > 27


@quietly
def test_a_sea_floor_under_the_stretch_mute_does_not_put_the_start_below_its_multiple(midpoints):
    for data, _, offsets in midpoints[14:23:2]:
        assert (
            opsep.radon_demultiple(data, dt=0.004, offsets=offsets, velocity=PICKS).found["multiples start (s)"] < 0.7
        )


@pytest.mark.parametrize("edge", ["muted", "dark"])
def test_a_gather_that_is_lit_over_few_angles_keeps_its_primaries_and_warns(edge):
    case = angle_gather()
    light = np.exp(-np.square(case.positions / 11)) if edge == "dark" else np.exp(-np.square(case.positions / 14))
    primaries = case.primaries * (light * (case.positions < (20 if edge == "muted" else 90)))[:, None]
    with pytest.warns(OpsepWarning) as caught:
        result = opsep.ava_demultiple(primaries, angles=case.positions, start=0)
    assert any("too few angles" in str(warning.message) for warning in caught)
    assert snr(primaries, result.signal) > 25


def test_a_strong_residual_multiple_does_not_make_the_wider_angles_count_as_dark():
    case = angle_gather()
    data = case.primaries + 12 * np.clip((16 - case.positions) / 8, 0, 1)[:, None] * case.noise
    with unchecked():
        signal = opsep.ava_demultiple(data, angles=case.positions).signal
    assert snr(case.primaries, signal) > snr(case.primaries, data) + 15


def test_a_mute_that_the_user_gives_is_trusted_over_narrow_angles_too():
    case = angle_gather(max_angle=19)
    data = case.primaries + np.clip((8 - case.positions) / 4, 0, 1)[:, None] * case.noise
    with pytest.warns(OpsepWarning):
        left, told = (opsep.ava_demultiple(data, angles=case.positions, mute=mute) for mute in (None, (9, 19)))
    assert snr(case.primaries, told.signal) > snr(case.primaries, left.signal) + 6
