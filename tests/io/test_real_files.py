"""Files that other programs wrote."""

import json

import numpy as np
import pytest
import segyio

from opsep import io
from opsep.errors import FileError, GeometryError


def test_every_format_file_reads_as_expected(test_data, tmp_path):
    expected = json.loads((test_data / "formats/expected.json").read_text())
    assert len(expected) > 15
    for name, facts in expected.items():
        disguised = tmp_path / "file.npy"
        disguised.write_bytes((test_data / "formats" / name).read_bytes())
        traces = io.read(disguised)
        assert (list(traces.data.shape), traces.dt, traces.t0) == (facts["shape"], facts["dt"], facts["t0"]), name
        energy = np.square(traces.data, dtype=float).sum()
        assert energy == pytest.approx(facts["sum_of_squares"], rel=1e-6, abs=0), name


def test_every_format_file_is_written_back_with_its_headers(test_data, tmp_path):
    changed = set()
    for name in [*json.loads((test_data / "formats/expected.json").read_text()), "trace-header-extension1.sgy"]:
        traces = io.read(test_data / "formats" / name)
        io.write(tmp_path / name, traces.data, like=traces)
        np.testing.assert_array_equal(io.read(tmp_path / name).data, traces.data)
        if (tmp_path / name).read_bytes() != (test_data / "formats" / name).read_bytes():
            changed.add(name)
    # Integers become floats, and unnormalised IBM floats are normalised.
    assert changed == {"Format2msb.sgy", "Format3lsb.sgy", "Format8msb.sgy", "00001034.sgy_first_trace"}


@pytest.mark.parametrize(("name", "message"), [("oz16.su", "cut short mid-trace"), ("text.sgy", "no traces")])
def test_broken_files_say_what_is_wrong(test_data, name, message):
    with pytest.raises(FileError, match=message):
        io.read(test_data / "formats" / name)


def test_extra_trace_headers_are_stepped_over(test_data):
    extended = io.read(test_data / "formats/trace-header-extension1.sgy")
    stored = np.fromfile(test_data / "formats/trace-header-extension1.sgy", np.uint32, offset=3600)
    np.testing.assert_array_equal(extended.data, segyio.tools.native(stored.reshape(6, -1)[:, -4:].copy()))


def test_a_shot_without_offsets_says_so(test_data):
    with pytest.raises(GeometryError, match="gives no offsets"):
        _ = io.read(test_data / "formats/ozdata.16").headers.offsets


@pytest.mark.parametrize("name", ["viking_small.segy", "land_shot.su", "gom_cdp_nmo.su", "cdp601to610"])
def test_field_files_agree_with_segyio(test_data, name):
    path = test_data / "field" / name
    traces = io.read(path)
    with (segyio.open if name.endswith("segy") else segyio.su.open)(path, ignore_geometry=True) as file:
        np.testing.assert_array_equal(traces.data, file.trace.raw[:])
        for word in ("FieldRecord", "CDP", "offset", "SourceX", "SourceGroupScalar"):
            np.testing.assert_array_equal(traces.headers[word], file.attributes(segyio.tracefield.keys[word])[:])


def test_field_coordinates_survive_a_wrong_unit_and_an_illegal_scalar(test_data):
    marine = io.read(test_data / "field/viking_small.segy").headers  # says degrees, holds metres
    np.testing.assert_array_equal(marine.receivers[:, 0] - marine.sources[:, 0], marine.offsets)
    land = io.read(test_data / "field/land_shot.su")
    distances = np.hypot(*(land.headers.receivers - land.headers.sources).T)
    np.testing.assert_allclose(distances, np.abs(land.headers.offsets), atol=50)
    assert "scalar 32" in land.file.warnings[0]
