"""Offsets from the word, the coordinates or an RSF axis."""

import numpy as np
import pytest
import segyio
from numpy.testing import assert_allclose, assert_array_equal

from opsep import io
from opsep.errors import GeometryError
from opsep.survey import Gathers

ROWS = np.arange(12)
EXACT = 1.5625 * (ROWS - 4) + 0.25


@pytest.mark.parametrize("rounding", [np.rint, np.trunc])
@pytest.mark.parametrize(("system", "metres"), [(1, 1), (2, 0.3048)])
def test_a_rounded_word_gives_way_to_the_coordinates(make_segy, tmp_path, rounding, system, metres):
    places = {"scalco": -10000, "sx": 10**6, "sy": 10**6, "gx": 10**6 - 6000 * EXACT, "gy": 10**6 + 8000 * EXACT}
    traces = io.read(make_segy(tmp_path / "in", offset=rounding(EXACT), binary={segyio.su.mfeet: system}, **places))
    assert_allclose(traces.headers.offsets, metres * EXACT, atol=2e-4)
    assert not traces.file.warnings


def test_coordinates_that_are_no_finer_leave_the_word_alone(make_segy, tmp_path):
    offsets = 100 + 25 * ROWS
    traces = io.read(make_segy(tmp_path / "in", offset=offsets, sx=9, gx=9 + offsets * 0.7071, gy=offsets * 0.7071))
    assert_array_equal(traces.headers.offsets, offsets)
    assert not traces.file.warnings


def test_one_disagreement_anywhere_in_a_file_is_named_once(tmp_path):
    offsets = 100 + 25 * (np.arange(5000) % 10)
    words = {"sx": 1000, "gx": 1000 + offsets, "offset": offsets + 25 * (np.arange(5000) == 4567)}
    io.write(tmp_path / "a.su", np.ones((5000, 2)), dt=0.004, headers=words)
    file = io.TraceFile(tmp_path / "a.su")
    Gathers(file), Gathers(file, "offset")
    for warnings in (file.warnings, io.read(file.path).file.warnings):
        assert len(warnings) == 1 and "trace 4,568 has an offset of 300 m" in warnings[0] and "275 m" in warnings[0]
    assert not io.read(file.path, words={"offset": "none"}).file.warnings


@pytest.mark.parametrize(
    "words",
    [
        {"sx": 5000},
        {"gx": 500000},
        {"sx": 5000, "gx": 5000},
        {"sx": 250000, "gx": 250001 + ROWS, "scalco": -10000, "counit": 3},
        {"sx": 5000, "gx": 5100 + 25 * ROWS + 900 * (ROWS == 0), "trid": np.where(ROWS, 1, 6)},
    ],
    ids=["no receivers", "no sources", "migrated", "longitudes", "a sweep"],
)
def test_coordinates_that_give_no_distance_are_not_compared(make_segy, tmp_path, words):
    traces = io.read(make_segy(tmp_path / "in", offset=100 + 25 * ROWS, **words))
    assert_array_equal(traces.headers.offsets, 100 + 25 * ROWS)
    assert not traces.file.warnings


def test_a_map_position_is_not_an_offset(make_segy, tmp_path):
    with pytest.raises(GeometryError, match="no offsets"):
        _ = io.read(make_segy(tmp_path / "in", sx=620000 + ROWS, sy=6070000)).headers.offsets


@pytest.fixture
def rsf(samples, tmp_path):
    def read(keys):
        samples.tofile(tmp_path / "data")
        (tmp_path / "a.rsf").write_text(f"n1=40 d1=4 o1=8 n2=12 o2=2 d2=1 in=data {keys}", "utf-8")
        return io.read(tmp_path / "a.rsf")

    return read


@pytest.mark.parametrize(
    ("keys", "metres"),
    [
        ('label2="Offset (km)"', 1000),
        ('label2="offset [Feet]" unit2=""', 0.3048),
        ('label2="Offset, kft"', 304.8),
        ('label2="Offset in kilometres"', 1000),
        ("label2=offset_km", 1000),
        ("label2=Offset unit2=Kilometers", 1000),
        ('label2="Source-receiver offset" unit2="(ft)"', 0.3048),
        ("label2=Half-Offset unit2=km", 2000),
        ('label2="Offset (m)" unit2=meters', 1),
    ],
)
def test_the_unit_of_an_rsf_offset_axis(rsf, keys, metres):
    traces = rsf(keys)
    assert_allclose(traces.headers.offsets, metres * (2 + ROWS))
    assert not traces.file.warnings


@pytest.mark.parametrize(
    ("keys", "dt"), [('label1="Time (ms)"', 0.004), ("unit1=milliseconds", 0.004), ("unit1=µs", 4e-6), ("unit1=sec", 4)]
)
def test_the_unit_of_an_rsf_time_axis(rsf, keys, dt):
    traces = rsf(keys)
    assert (traces.dt, traces.t0, traces.file.warnings) == (dt, 2 * dt, ())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("label2=Offset unit2=stations", "'stations' of axis 2 is not known"),
        ('label2="Offset (km)" unit2=m', "unit2 says m and label2 says km"),
        ("unit1=samples", "'samples' of axis 1 is not known"),
        ('label1="Depth (km)"', "depth data"),
        ("label1=Time unit1=m", "'m' of axis 1 is not known"),
        ("unit1=ft", "depth data"),
        ("unit1=Hz", "a spectrum"),
    ],
)
def test_a_doubtful_rsf_unit_draws_a_warning(rsf, keys, message):
    assert message in rsf(keys).file.warnings[0]
