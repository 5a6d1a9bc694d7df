import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from opsep.errors import GeometryError
from opsep.gathers.band import measure_band
from opsep.methods.recorder import Recorder
from opsep.methods.surface import lines_of
from opsep.methods.surface.grid import TraceGrid
from opsep.methods.surface.stations import locate
from opsep.synthetics import marine_line, snr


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


def test_the_wavefield_is_rebuilt_where_a_streamer_records_nothing():
    line = marine_line(stations=56, duration=1.2)
    shot, receiver = np.indices((56, 56))
    kept = (shot - receiver >= 5) & (shot - receiver <= 24) & (shot != 30) & (shot - receiver != 9)
    points = [np.column_stack([line.dx * index[kept], 0 * index[kept]]) for index in (shot, receiver)]
    field = TraceGrid(
        Recorder(), line.data[kept], locate(*points), line.dt, measure_band(line.data, line.dt), range(51)
    )

    def score(shots, offsets):
        shots, offsets = np.array(shots), np.array(offsets)
        truth = line.data[shots[:, None], shots[:, None] + offsets]
        return snr(truth, field.gathers(0, 0, shots - 5, offsets))

    assert score([31, 32], range(10, 20)) > 80  # by reciprocity
    assert score([30], range(-20, -10)) > 30  # a missing shot
    assert score([25, 35], [-9]) > 30  # a dead channel
    assert score(range(34, 40), range(-28, -24)) > 6  # past the end of the cable
    assert score(range(20, 40), range(-4, 5)) > 22  # the near offsets
