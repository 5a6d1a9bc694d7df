"""Shots that share a number."""

import numpy as np
import pytest

from opsep import io
from opsep.errors import GeometryError
from opsep.survey import Gathers, map_gathers
from opsep.survey.spread import measure_spread

CHANNELS = np.arange(8)


@pytest.fixture
def gathers_of(tmp_path):
    def make(numbers, key="fldr", channels=8, **words):
        data = np.arange(len(numbers), dtype=float)[:, None, None] + np.zeros((channels, 4))
        words[key] = np.reshape(numbers, (-1, 1))
        io.write(tmp_path / "in.su", data, dt=0.004, headers=words, force=True)
        return Gathers(io.TraceFile(tmp_path / "in.su"), key)

    return make


def rows_of(gathers):
    return [sorted(gathers.rows(i)) for i in range(len(gathers))]


@pytest.mark.parametrize(
    "words",
    [
        {"offset": 25 * abs(CHANNELS - 4)},
        {"tracf": 8 - CHANNELS},
        {"tracf": 0, "offset": 100 + 25 * CHANNELS},
        {"tracf": np.arange(32).reshape(4, 8), "sx": 50 * np.arange(4)[:, None]},
        {"sx": 500, "gx": 25 * CHANNELS},
        {"trid": np.where(CHANNELS, 1, 4)},
    ],
    ids=["channels", "channels down", "offsets", "sources", "shot again", "time breaks"],
)
@pytest.mark.parametrize(
    ("numbers", "names"), [([1, 2, 1, 2], "1 2 1/2 2/2"), ([7, 7, 7, 3], "7 7/2 7/3 3")], ids=["joined", "adjacent"]
)
def test_they_are_told_apart_by_their_order(gathers_of, numbers, names, words):
    gathers = gathers_of(numbers, **words)
    live = [[row for row in rows if row % 8] for rows in rows_of(gathers)]
    assert live == np.arange(32).reshape(4, 8)[:, 1:].tolist() and gathers.sizes.sum() == 32
    assert [gathers.name(i) for i in range(4)] == [f"fldr {name}" for name in names.split()]


def test_by_source_point_and_with_nothing_else_to_go_by(gathers_of):
    assert rows_of(gathers_of([1, 2, 1], "ep", tracf=0)) == np.arange(24).reshape(3, 8).tolist()


def test_where_the_blocks_of_the_scan_meet(gathers_of):
    assert gathers_of([5, 5], channels=4096).sizes.tolist() == [4096, 4096]


@pytest.mark.parametrize(
    "words",
    [
        {"tracf": [CHANNELS] * 2 + [CHANNELS + 8] * 2},
        {"trid": [[11], [11], [12], [12]]},
        {"sx": [[10], [20], [10], [20]], "gx": 25 * CHANNELS, "gy": [[0], [0], [100], [100]]},
        {"tracf": 0, "offset": [200 - 25 * CHANNELS] * 2 + [25 + 25 * CHANNELS] * 2},
    ],
    ids=["channels", "components", "cables", "halves of a split spread"],
)
def test_the_parts_of_one_shot_stay_together(gathers_of, words):
    assert rows_of(gathers_of([1, 2, 1, 2], **words)) == [[*range(8), *range(16, 24)], [*range(8, 16), *range(24, 32)]]


def test_each_is_processed_alone_and_none_is_placed_by_its_number(gathers_of, out):
    gathers = gathers_of([1, 2, 1, 2], offset=100 + 25 * CHANNELS)
    map_gathers(lambda batch: batch.data - batch.data.mean(), gathers, out, workers=1)
    assert not io.read(out).data.any()
    with pytest.raises(GeometryError, match="fldr 1/2 repeats the number"):
        measure_spread(gathers, 25.0, False)
