"""Files as crews and other programs write them."""

import gzip
import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from opsep import io
from opsep.errors import FileError, InputError

LABEL = b"   1SY1.0RECORD".ljust(128)


def swapped_pairs(content):
    return np.frombuffer(content, np.uint8).reshape(-1, 2)[:, ::-1].tobytes()


@pytest.fixture
def same(samples, tmp_path):
    """Check that a file reads as the samples, and that new samples can be written in its place and no other."""

    def check(path):
        traces = io.read(path)
        assert_array_equal(traces.data, samples)
        assert traces.dt == 0.004 and traces.headers["tracl"].tolist() == list(range(1, 13))
        io.write(tmp_path / "same", samples, like=path)
        assert (tmp_path / "same").read_bytes() == path.read_bytes()
        return traces.file

    return check


def test_extended_headers_that_are_not_text(make_segy, patch, same, tmp_path, rng):
    path = make_segy(tmp_path / "a", texts=2)
    patch(path, 3601, rng.bytes(6400))
    same(path)


def test_a_tape_label(make_segy, same, tmp_path):
    path = make_segy(tmp_path / "a")
    path.write_bytes(LABEL + path.read_bytes())
    assert "tape label" in str(same(path).describe())


@pytest.mark.parametrize("revision", [0, 0x0100])
def test_junk_in_bytes_that_the_revision_does_not_assign(make_segy, patch, same, tmp_path, rng, revision):
    path = make_segy(tmp_path / "a")
    patch(path, 3261, rng.bytes(240))
    patch(path, 3507, rng.bytes(94))
    patch(path, 3501, revision)
    same(path)


@pytest.mark.parametrize("size", [2, 4])
def test_a_count_of_extra_trace_headers_in_either_width(make_segy, patch, same, tmp_path, size):
    content = make_segy(tmp_path / "a").read_bytes()
    traces = [content[start : start + 400] for start in range(3600, len(content), 400)]
    extra = bytes(232) + b"SEG00001"
    (path := tmp_path / "b").write_bytes(content[:3600] + b"".join(t[:240] + extra + t[240:] for t in traces))
    patch(path, 3501, 0x0200)
    patch(path, 3507, 1, size)
    same(path)


def test_swapped_byte_pairs(make_segy, patch, same, tmp_path):
    path = make_segy(tmp_path / "a", code=5)
    patch(path, 3297, 0x01020304, 4)
    patch(path, 3501, 0x0200)
    content = path.read_bytes()
    path.write_bytes(content[:3200] + swapped_pairs(content[3200:]))
    same(path)


def test_a_file_header_in_the_other_byte_order(make_segy, same, tmp_path):
    big, little = (make_segy(tmp_path / order, code=5, endian=order).read_bytes() for order in ("big", "little"))
    (tmp_path / "a").write_bytes(big[:3600] + little[3600:])
    assert "different byte orders" in same(tmp_path / "a").warnings[0]


def test_samples_in_the_other_byte_order(make_su, samples, tmp_path):
    records = np.frombuffer(make_su(tmp_path / "a").read_bytes(), np.uint8).reshape(12, 400).copy()
    records[:, 240:] = (samples + 0.1).astype("<f4").view(np.uint8)
    records.tofile(tmp_path / "a")
    traces = io.read(tmp_path / "a")
    assert_array_equal(traces.data, samples + 0.1)
    assert "little-endian" in traces.file.warnings[0]


def test_su_gives_its_axis_as_d1_and_f1(make_su, patch, tmp_path):
    for name, words, step, origin in (("time", {"micros": 0}, 0.00025, 0.5), ("depth", {"trid": 130}, 5.0, 100.0)):
        path = make_su(tmp_path / name, **words)
        patch(path, 181, struct.pack(">ff", step, origin))
        file = io.TraceFile(path)
        assert (file.dt, file.t0, "depth data" in str(file.warnings)) == (step, origin, name == "depth")


@pytest.mark.parametrize(
    ("name", "header", "order"),
    [
        ("a.H", "n1=40 n2=12 d1=.004 esize=4 in=data", ">"),
        ("a.rsf", "n1=40 n2=12 d1=0.004 in='data' title=\"was n1=7\"", "="),
        ("a.rsf", 'n1=7\nn1="40" n2=12 d1=4 unit1=ms data_format="xdr_float" in="/gone/data"', ">"),
    ],
)
def test_the_defaults_and_quoting_of_seplib_and_rsf(samples, tmp_path, name, header, order):
    samples.astype(order + "f4").tofile(tmp_path / "data")
    (tmp_path / name).write_text(header)
    traces = io.read(tmp_path / name)
    assert_array_equal(traces.data, samples)
    assert traces.dt == 0.004


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path, x: path.write_bytes(b"\x55\x3a\x01\x00" + x.tobytes()), "SEG-2.*seg2segy"),
        (lambda path, x: path.write_bytes(bytes.fromhex("01018058" + "0" * 12 + "241123101530") * 300), "segdread"),
        (lambda path, x: path.write_bytes(b"   1SD3.0RECORD".ljust(128) + x.tobytes()), "SEG-D"),
        (lambda path, x: savemat(path, {"x": x}, appendmat=False), "MATLAB.*loadmat"),
        (lambda path, x: path.write_bytes(gzip.compress(x.tobytes())), "gunzip"),
        (lambda path, x: np.sin(x).tofile(path), "Raw floats need a header"),
    ],
)
def test_what_is_not_read_is_named_with_what_converts_it(samples, tmp_path, write, message):
    write(tmp_path / "a.sgy", samples)
    with pytest.raises(FileError, match=message):
        io.read(tmp_path / "a.sgy")


def test_traces_of_varying_length_are_named(make_su, samples, tmp_path):
    parts = [make_su(tmp_path / "a", samples[:, :count]).read_bytes() for count in (40, 33)]
    (tmp_path / "a").write_bytes(b"".join(parts))
    with pytest.raises(FileError, match="length"):
        io.read(tmp_path / "a")


class TestConversion:
    @pytest.fixture
    def source(self, make_segy, tmp_path):
        offsets = 1000 + 100 * (np.arange(12) % 4)
        return make_segy(tmp_path / "in", binary={3255: 2}, offset=offsets, cdp=77, delrt=200, trwf=np.arange(12) % 2)

    @pytest.mark.parametrize("format", ["su", "rsf", "npy"])
    def test_samples_axes_and_headers_are_carried_over(self, source, tmp_path, format):
        old = io.read(source)
        io.write(tmp_path / "out", old.data, like=source, format=format)
        new = io.read(tmp_path / "out")
        assert new.file.format == format
        assert_array_equal(new.data, old.data)
        if format != "npy":
            assert (new.dt, new.t0) == (0.004, 0.2)
        if format == "su":  # which has no word for feet
            assert_allclose(new.headers.offsets, old.headers.offsets, atol=0.5)
            assert (new.headers["cdp"] == 77).all()

    def test_an_rsf_offset_axis_becomes_the_offset_word(self, samples, tmp_path):
        samples.tofile(tmp_path / "data")
        (tmp_path / "a.rsf").write_text("n1=40 n2=4 n3=3 d1=.002 o1=.1 o2=.1 d2=.025 unit2=km label2=Offset in=data")
        io.write(tmp_path / "out", samples, like=tmp_path / "a.rsf", format="segy")
        new = io.read(tmp_path / "out")
        assert (new.dt, new.t0, new.headers["offset"].tolist()) == (0.002, 0.1, [100, 125, 150, 175] * 3)

    def test_delays_that_differ_do_not_fit_one_axis(self, make_segy, samples, tmp_path):
        with pytest.raises(InputError, match="one time axis"):
            io.write(tmp_path / "out", samples, like=make_segy(tmp_path / "in", delrt=4 * np.arange(12)), format="rsf")
