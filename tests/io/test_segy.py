import numpy as np
import pytest
import segyio

from opsep import io
from opsep.errors import FileError, InputError
from opsep.io.samples import decode, encode


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize("code", [1, 2, 3, 5, 6, 8, 9, 10, 11, 12, 16])
def test_every_sample_format_in_and_out(make_segy, samples, tmp_path, code, endian):
    path = make_segy(tmp_path / "in", code=code, endian=endian, texts=1, uint2=np.arange(12) - 5)
    traces = io.read(path)
    np.testing.assert_array_equal(traces.data, samples)
    assert traces.data.dtype == (np.float64 if code == 6 else np.float32)

    io.write(tmp_path / "out", -traces.data / 4, like=traces)
    with segyio.open(tmp_path / "out", ignore_geometry=True, endian=endian) as file:
        np.testing.assert_array_equal(file.trace.raw[:], -samples / 4)
        assert file.bin[segyio.su.format] == (code if code in (1, 6) else 5)
    old, new = (np.fromfile(tmp_path / name, np.uint8) for name in ("in", "out"))
    assert set(np.flatnonzero(old[:6800] != new[:6800])) <= {3224, 3225}
    np.testing.assert_array_equal(old[6800:].reshape(12, -1)[:, :240], new[6800:].reshape(12, -1)[:, :240])


@pytest.mark.parametrize("order", ["big", "little"])
def test_three_byte_integers(order):
    values = [0, 1, -1, 2**23 - 1, -(2**23)]
    stored = np.frombuffer(b"".join(v.to_bytes(3, order, signed=True) for v in values), np.uint8)[None]
    assert decode(stored, "int24", order)[0].tolist() == values
    assert decode(stored, "uint24", order)[0].tolist() == [v % 2**24 for v in values]


def test_ibm_floats_follow_the_standard_normalised_or_not():
    words = {0xC276A000: -118.625, 0x41100000: 1, 0x42010000: 1, 0x46000001: 1, 0x45000000: 0, 0x3F000100: 2**-20}
    stored = np.array(list(words), ">u4").view(np.uint8)[None]
    assert decode(stored, "ibm32", "big")[0].tolist() == list(words.values())


def test_ibm_floats_are_written_to_the_nearest(rng):
    values = (rng.standard_normal((4, 500)) * 10 ** rng.uniform(-30, 30, (4, 500))).astype(np.float32)
    values[0, :4] = 0, 16, np.nextafter(np.float32(16), np.float32(0)), np.nextafter(np.float32(2), np.float32(0))
    back = segyio.tools.native(encode(values, "ibm32", "big").view(np.uint32))
    np.testing.assert_allclose(back, values, rtol=2**-21)


@pytest.mark.parametrize("claim", [-1, 0, 1, 2, 3, 8224, -7])
def test_extended_text_headers_are_found_whatever_their_count_says(make_segy, patch, samples, tmp_path, claim):
    # A text header is as long as eight of these traces, so a wrong count still leaves whole traces.
    path = make_segy(tmp_path / "in", texts=2)
    patch(path, 3505, claim)
    np.testing.assert_array_equal(io.read(path).data, samples)


def test_a_text_header_count_where_there_are_none_swallows_no_traces(make_segy, patch, samples, tmp_path):
    path = make_segy(tmp_path / "in", samples * (np.arange(40) == 5))  # nearly all zero bytes, like blank text
    patch(path, 3505, 1)
    assert io.read(path).data.shape == (12, 40)


def test_blank_extended_text_headers(make_segy, patch, samples, tmp_path):
    path = make_segy(tmp_path / "in", texts=2)
    patch(path, 3601, bytes(6400))
    np.testing.assert_array_equal(io.read(path).data, samples)


@pytest.mark.parametrize("claim", [0, 20, 41, 140, 65535])  # 20 and 140 leave whole traces too
def test_a_wrong_sample_count_in_the_binary_header_is_outvoted(make_segy, patch, samples, tmp_path, claim):
    path = make_segy(tmp_path / "in")
    patch(path, 3221, claim)
    np.testing.assert_array_equal(io.read(path).data, samples)


@pytest.mark.parametrize("claim", [0, 20, 140, 1500])
def test_a_wrong_sample_count_in_the_trace_headers_is_outvoted(make_segy, samples, tmp_path, claim):
    np.testing.assert_array_equal(io.read(make_segy(tmp_path / "in", ns=claim)).data, samples)


def test_a_sample_count_that_is_wrong_everywhere_needs_an_override(make_segy, patch, samples, tmp_path):
    path = make_segy(tmp_path / "in", ns=20)
    patch(path, 3221, 20)
    with pytest.raises(FileError, match="--samples"):
        io.read(path)
    np.testing.assert_array_equal(io.read(path, samples=40).data, samples)


def test_traces_of_varying_length_are_refused(make_segy, samples, tmp_path):
    parts = [make_segy(tmp_path / "in", samples[:, :n]).read_bytes() for n in (30, 20, 40)]
    (tmp_path / "in").write_bytes(parts[0] + parts[1][3600:] + parts[2][3600:])
    with pytest.raises(FileError, match="vary in length"):
        io.read(tmp_path / "in")


def test_revision_two_trailers_counts_and_fine_intervals(make_segy, patch, samples, tmp_path):
    path = make_segy(tmp_path / "in", code=5)
    path.write_bytes(path.read_bytes() + b"((SEG: EndText))".ljust(3200))
    patch(path, 3501, b"\2\0")
    patch(path, 3273, np.array(62.5, ">f8").tobytes())
    patch(path, 3529, 1, size=4)
    traces = io.read(path)
    assert traces.dt == 62.5e-6
    io.write(tmp_path / "out", samples, like=traces)
    assert (tmp_path / "out").read_bytes() == path.read_bytes()
    patch(path, 3513, 2**60, size=8)
    with pytest.raises(FileError, match="claims 1,152,921,504,606,846,976 traces but holds 12"):
        io.read(path)


def test_ieee_floats_labelled_ibm(make_segy, patch, rng, tmp_path):
    data = rng.standard_normal((3, 500)).astype(np.float32)
    path = make_segy(tmp_path / "in", data, code=5)
    patch(path, 3225, 1)
    assert "--sample-format float32" in io.TraceFile(path).warnings[0]
    traces = io.read(path, sample_format="float32")
    np.testing.assert_array_equal(traces.data, data)
    io.write(tmp_path / "out", data, like=traces)
    assert (tmp_path / "out").read_bytes() == path.read_bytes()


@pytest.mark.parametrize("code", [0, 4, 99])
def test_an_unknown_format_code_needs_an_override(make_segy, patch, samples, tmp_path, code):
    path = make_segy(tmp_path / "in")
    patch(path, 3225, code)
    with pytest.raises(FileError, match="--sample-format"):
        io.read(path)
    np.testing.assert_array_equal(io.read(path, sample_format="ibm32").data, samples)


def test_intervals_that_disagree_are_reported(make_segy, tmp_path):
    path = make_segy(tmp_path / "in", dt=2000)
    assert "4000 µs and the first trace 2000" in io.TraceFile(path).warnings[0]
    overridden = io.read(path, dt=0.002, t0=-0.1)
    assert (overridden.dt, overridden.t0, overridden.file.warnings) == (0.002, -0.1, ())
    assert (overridden.headers.delays == -0.1).all()


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize("length", [40, 257, 1028, 40000])  # 257 and 1028 read the same in both byte orders
def test_su_byte_order(make_su, rng, tmp_path, endian, length):
    data = rng.standard_normal((3, length)).astype(np.float32)
    traces = io.read(make_su(tmp_path / "in.sgy", data, endian=endian, delrt=-8, sctrh=10))
    np.testing.assert_array_equal(traces.data, data)
    assert (traces.file.format, traces.dt, traces.t0) == ("su", 0.004, -0.008)


@pytest.mark.parametrize("kind", ["make_segy", "make_su"])
def test_a_file_cut_mid_trace(request, tmp_path, kind):
    path = request.getfixturevalue(kind)(tmp_path / "in")
    path.write_bytes(path.read_bytes()[:-50])
    with pytest.raises(FileError, match="cut short: it ends 350 bytes into trace 12"):
        io.read(path)


def test_any_traces_in_any_order(make_segy, rng, tmp_path):
    data = rng.standard_normal((12, 9000)).astype(np.float32)  # long enough that headers are read by seeking
    file = io.TraceFile(make_segy(tmp_path / "in", data, code=5))
    for rows in ([7, 8, 2, 2, 11], slice(None, None, -5), []):
        np.testing.assert_array_equal(file.read(rows), data[rows])
        np.testing.assert_array_equal(file.headers(rows)["tracl"], np.arange(1, 13)[rows])
    with pytest.raises(InputError, match="0 to 11"):
        file.read([12])
