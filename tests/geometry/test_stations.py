import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from opsep.errors import GeometryError, InputError
from opsep.geometry import NearestTraces, lines_of, locate
from opsep.geometry.cables import along_cable, hydrophones
from opsep.geometry.locating import is_section


def layout(shots=30, step=25.0, near=100.0, dx=25.0, channels=40, lines=(0,), cables=(0,), feather=0.0, azimuth=0.0):
    """Sources and receivers, as (line, shot, cable, channel) flattened."""
    y, x, side, back = np.meshgrid(
        lines, step * np.arange(shots), cables, near + dx * np.arange(channels), indexing="ij"
    )
    sources = (x + 1j * y).ravel()
    receivers = sources + (1j * side - back * np.exp(1j * np.radians(feather))).ravel()
    turned = [p * np.exp(1j * np.radians(azimuth)) + 4e5 + 6e6j for p in (sources, receivers)]
    return [np.column_stack([p.real, p.imag]) for p in turned]


@pytest.mark.parametrize("azimuth", [0, 37, 90, 200])
def test_a_feathered_line_in_whole_metres(azimuth):
    stations = locate(*map(np.round, layout(dx=12.5, feather=6, azimuth=azimuth)))
    assert stations.dy == 0
    assert stations.dx == pytest.approx(12.5, rel=3e-3)
    assert_allclose(abs(stations.offset[:40]), 8 + np.arange(40), atol=0.2)
    steps = np.diff(stations.station[::40])
    assert_array_equal(steps, -2 * np.sign(stations.offset[0]))


@pytest.mark.parametrize("azimuth", [0, 118])
def test_cables_and_source_lines_share_one_grid(azimuth):
    y = 100 * np.arange(-2, 3)
    stations = locate(*layout(lines=y, cables=y, feather=1, azimuth=azimuth))
    assert (stations.dx, stations.dy) == pytest.approx((25, 100), rel=1e-3)
    line, cable = (values.reshape(5, 30, 5, 40) for values in (stations.line, stations.cable))
    side = line[1, 0, 0, 0] - line[0, 0, 0, 0]
    assert_array_equal(side * (line - line[0, 0, 0, 0]), np.indices(line.shape)[0])
    assert_array_equal(side * (cable - line), np.indices(line.shape)[2] - 2)


def test_flip_flop_guns_between_feathered_cables_are_a_towed_survey():
    sources, receivers = layout(lines=(0, 200), cables=(-150, -50, 50, 150), feather=7, channels=60)
    sources[:, 1] += np.where(np.arange(len(sources)) // 240 % 2, 25, -25)
    stations = locate(sources, receivers)
    line, _, cable, _ = np.indices((2, 30, 4, 60)).reshape(4, -1)
    assert stations.towed
    assert_array_equal(stations.cable, cable)
    assert_array_equal(stations.line, 2 * line)


def test_lines_side_by_side_and_crossing_are_told_apart():
    parts = [
        layout(lines=(0,), feather=8),
        layout(lines=(150,), shots=20),
        np.add(layout(shots=10, azimuth=70), [310, -100]),
    ]
    lines = lines_of(*np.concatenate(parts, axis=1))
    assert [(line[0], len(line)) for line in lines] == [(0, 1200), (1200, 800), (2000, 400)]
    assert len(lines_of(*layout(lines=(0, 200), cables=(-50, 50)))) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"near": 0, "dx": 0}, "prestack"),
        ({"channels": 3}, "whole shot gathers"),
        ({"near": 2000}, "near offset under half"),
        ({"step": 900}, "layered form"),
        ({"lines": (0, 500)}, "to the side"),
    ],
)
def test_geometry_that_cannot_work_is_refused_with_the_reason(options, message):
    with pytest.raises(GeometryError, match=message):
        locate(*layout(**options))


def test_a_section_has_one_offset_and_a_source_for_each_trace():
    sources, receivers = layout(channels=1, near=20)
    assert is_section(sources, receivers) and is_section(sources, sources)
    assert is_section(sources.repeat(5, axis=0), receivers.repeat(5, axis=0))  # positions are renewed at fixes
    assert not is_section(*layout()) and not is_section(*layout(near=5000, channels=4))


def test_a_towed_channel_keeps_its_offset_and_a_fixed_one_its_position():
    channels, is_fixed = hydrophones(locate(*layout(feather=5)))
    assert not is_fixed and len(np.unique(channels, axis=0)) == 40
    x = np.stack(np.meshgrid(20.0 * np.arange(12), 20.0 * np.arange(12), indexing="ij")).reshape(2, -1, 1) * [1, 0]
    channels, is_fixed = hydrophones(locate(*x))
    assert is_fixed and (np.ptp(channels[:, 1].reshape(12, 12), axis=0) == 0).all()


def test_the_nearest_trace_may_be_the_reciprocal_and_a_recorded_one_is_itself():
    sources, receivers = layout(shots=6, channels=8, azimuth=30)
    for ends in ((sources, receivers), (receivers, sources)):
        blend = NearestTraces(sources, receivers).between(*ends)
        assert_array_equal(blend.rows[:, 0], np.arange(48))
        assert_allclose(blend.weights[:, 0], 1, atol=1e-6)
    with pytest.raises(InputError, match="x and y"):
        NearestTraces(np.zeros(5), np.ones(5))


def test_dead_channels_are_bridged_and_a_long_gap_is_not():
    blend = along_cable(np.array([4.0, 5, 8, 20]), np.array([5, 6, 12]), 25)
    assert_allclose(blend.weights, [[1, 0], [2 / 3, 1 / 3], [0, 0]])
    assert_array_equal(blend.rows[1], [1, 2])
    assert_allclose(blend.given[1], [125, 200])
