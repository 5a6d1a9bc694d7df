import numpy as np
import pytest
import segyio

from opsep import io
from opsep.errors import GeometryError, InputError

ROWS = np.arange(12)


def test_every_word_by_name_and_by_byte(make_segy, rng, tmp_path):
    path = make_segy(tmp_path / "in")
    content = np.fromfile(path, np.uint8)
    headers = content[3600:].reshape(12, -1)[:, :240]
    headers[:, :114], headers[:, 118:] = rng.integers(0, 256, (12, 114)), rng.integers(0, 256, (12, 122))
    content.tofile(path)
    ours = io.read(path).headers
    with segyio.open(path, ignore_geometry=True) as file:
        for name, byte in segyio.tracefield.keys.items():
            if byte < 219:  # segyio's releases differ on the sizes of the last few
                np.testing.assert_array_equal(ours[name], file.attributes(byte)[:], name)
                np.testing.assert_array_equal(ours[byte], ours[name])


@pytest.mark.parametrize(("scalar", "factor"), [(0, 1), (-100, 0.01), (10, 10), (32, 1)])
def test_offsets_come_from_scaled_coordinates(make_segy, tmp_path, scalar, factor):
    step = ROWS - 4
    path = make_segy(tmp_path / "in", scalco=scalar, sx=1000, sy=500, gx=1000 - 30 * step, gy=500 + 40 * step)
    headers = io.read(path).headers
    np.testing.assert_allclose(headers.sources, [[1000 * factor, 500 * factor]] * 12)
    np.testing.assert_allclose(headers.offsets, 50 * step * factor)
    np.testing.assert_allclose(headers.take(step > 5).offsets, [300 * factor, 350 * factor])


def test_the_offset_word_wins_and_feet_become_metres(make_segy, tmp_path):
    path = make_segy(tmp_path / "in", offset=100 * ROWS, gx=7, binary={segyio.su.mfeet: 2})
    np.testing.assert_allclose(io.read(path).headers.offsets, 30.48 * ROWS)


def test_longitudes_are_not_taken_for_metres(make_segy, tmp_path):
    path = make_segy(tmp_path / "in", counit=3, scalco=-10000, sx=25000, gx=25000 + ROWS)
    with pytest.raises(GeometryError, match="longitudes"):
        _ = io.read(path).headers.offsets
    np.testing.assert_allclose(io.read(path, words={"counit": "none"}).headers.offsets, ROWS / 1e4, atol=1e-12)


def test_words_in_other_places(make_segy, tmp_path):
    offsets = (12.5 * ROWS).astype(np.float32)
    path = make_segy(tmp_path / "in", ep=ROWS + 100, uint1=offsets.view(np.int32))
    headers = io.read(path, words={"fldr": 17, "offset": "233:f4"}).headers
    np.testing.assert_array_equal(headers["FieldRecord"], ROWS + 100)
    np.testing.assert_array_equal(headers.offsets, offsets)


@pytest.mark.parametrize(
    ("key", "message"), [("ofset", "did you mean offset"), (239, "outside"), ("9:c8", "no header")]
)
def test_unknown_words(make_segy, tmp_path, key, message):
    with pytest.raises(InputError, match=message):
        io.read(make_segy(tmp_path / "in")).headers[key]


def test_delays_by_trace(make_segy, tmp_path):
    path = make_segy(tmp_path / "in", delrt=1000 * (ROWS // 4), sctrh=-10)
    unscaled = io.read(path)  # revision 0 does not assign the scalar's bytes
    assert unscaled.headers.delays.max() == 2 and "revision 0" in unscaled.file.warnings[0]
    path.write_bytes(path.read_bytes()[:3500] + b"\1" + path.read_bytes()[3501:])
    traces = io.read(path)
    np.testing.assert_allclose(traces.headers.delays, 0.1 * (ROWS // 4))
    assert "different times, 0 to 0.2 s" in traces.file.warnings[0]
