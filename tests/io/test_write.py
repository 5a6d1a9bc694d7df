import numpy as np
import pytest
import segyio

from opsep import io
from opsep.errors import FileError, InputError


@pytest.mark.parametrize("name", ["a.sgy", "a.su", "a.rsf"])
@pytest.mark.parametrize(("dt", "t0"), [(20e-6, 1.0), (0.004, -0.1), (0.04, 0.0), (0.00025, 0.007)])
def test_intervals_and_delays_survive(samples, tmp_path, name, dt, t0):
    io.write(tmp_path / name, samples, dt=dt, t0=t0)
    traces = io.read(tmp_path / name)
    assert (traces.dt, traces.t0) == (dt, t0)
    np.testing.assert_array_equal(traces.data, samples)


@pytest.mark.parametrize("t0", [0.0125, 40.0])
def test_delays_that_need_the_time_scalar(samples, tmp_path, t0):
    io.write(tmp_path / "a.sgy", samples, dt=0.004, t0=t0)
    assert io.read(tmp_path / "a.sgy").t0 == t0
    with pytest.raises(InputError, match="delay word"):
        io.write(tmp_path / "a.su", samples, dt=0.004, t0=t0)


def test_segyio_reads_a_new_file(samples, tmp_path):
    words = {"sx": [[0], [12.5], [25]], "gx": [100, 200, 300, 400], "cdp": np.arange(12)}
    io.write(tmp_path / "a.segy", samples.reshape(3, 4, 40), dt=20e-6, t0=1.0, headers=words)
    with segyio.open(tmp_path / "a.segy", ignore_geometry=True) as file:
        np.testing.assert_array_equal(file.trace.raw[:], samples)
        assert (segyio.dt(file), file.samples[0]) == (20, 1000)
        header = file.header[6]
        found = [header[getattr(segyio.su, name)] for name in ("fldr", "tracf", "cdp", "scalco", "sx", "gx")]
        assert found == [2, 3, 6, -1000, 12500, 300000]


@pytest.mark.parametrize(
    ("name", "keywords", "message"),
    [
        ("a.dat", {"dt": 0.004}, "format="),
        ("a.sgy", {}, "needs dt"),
        ("a.sgy", {"dt": 62.5e-6}, "whole microseconds"),
        ("a.sgy", {"dt": 4}, "whole microseconds"),
        ("a.su", {"dt": 0.004, "headers": {"trid": 40000}}, "beyond int16"),
        ("a.su", {"dt": 0.004, "headers": {"cdp": [1, 2]}}, "shape"),
        ("a.npy", {"headers": {"cdp": 1}}, "no trace headers"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(samples, tmp_path, name, keywords, message):
    with pytest.raises(InputError, match=message):
        io.write(tmp_path / name, samples, **keywords)
    assert not list(tmp_path.iterdir())


def test_nothing_is_overwritten_unasked(make_segy, samples, tmp_path):
    source = make_segy(tmp_path / "in")
    before = source.read_bytes()
    (tmp_path / "soft").symlink_to(source)
    (tmp_path / "hard").hardlink_to(source)
    (tmp_path / "other.partial").symlink_to(source)
    for name in ("in", "soft", "hard", "other"):
        with pytest.raises(FileError, match="never overwritten"):
            io.write(tmp_path / name, -samples, like=source, force=True)
    (tmp_path / "out").write_text("mine")
    with pytest.raises(FileError, match="--force"):
        io.write(tmp_path / "out", -samples, like=source)
    assert ((tmp_path / "out").read_text(), source.read_bytes()) == ("mine", before)
    io.write(tmp_path / "out", -samples, like=source, force=True)
    np.testing.assert_array_equal(io.read(tmp_path / "out").data, -samples)
