"""RSF and NumPy files."""

import pickle
from pathlib import Path

import numpy as np
import pytest

from opsep import io
from opsep.errors import FileError, GeometryError, LimitError
from opsep.resources import memory as limits

HISTORY = """4.0\tsfspike\tline/shots:\tuser@host\tMon Jan  5 10:00:00 2026

\tn1=999 n2=4 d1=1 in="gone.rsf@" data_format="native_complex"
\tlabel2="Offset n1=5" unit2=km o2=0.1 d2=0.025

4.0\tsfwindow\tline/shots:\tuser@host\tMon Jan  5 10:00:01 2026

\tn1=40
\tn3=3 d1=0.002 o1=0.5
"""


@pytest.mark.parametrize("embedded", [False, True])
@pytest.mark.parametrize(
    ("form", "stored", "written"),
    [
        ("native_float", "=f4", "=f4"),
        ("xdr_float", ">f4", ">f4"),
        ("xdr_int", ">i4", ">f4"),
        ("native_short", "=i2", "=f4"),
    ],
)
def test_rsf_in_and_out(samples, tmp_path, embedded, form, stored, written):
    header = f'{HISTORY}\tdata_format="{form}" in="{"stdin" if embedded else "my data.bin"}"\n'.encode()
    content = samples.astype(stored).tobytes()
    (tmp_path / "in").write_bytes(header + b"\x0c\x0c\x04" + content if embedded else header)
    (tmp_path / "my data.bin").write_bytes(b"" if embedded else content)
    traces = io.read(tmp_path / "in")
    np.testing.assert_array_equal(traces.data, samples)
    assert (traces.dt, traces.t0) == (0.002, 0.5)
    np.testing.assert_allclose(traces.headers.offsets, [100, 125, 150, 175] * 3)
    np.testing.assert_array_equal(traces.headers["fldr"], np.repeat([1, 2, 3], 4))

    io.write(tmp_path / "out", samples / 2, like=traces)
    text, _, after = (tmp_path / "out").read_bytes().partition(b"\x0c\x0c\x04")
    assert text.startswith(header)
    assert (after if embedded else (tmp_path / "out@").read_bytes()) == (samples / 2).astype(written).tobytes()
    np.testing.assert_array_equal(io.read(tmp_path / "out").data, samples / 2)


def test_an_rsf_pair_can_be_moved(samples, tmp_path):
    (tmp_path / "old").mkdir()
    io.write(tmp_path / "old/a.rsf", samples, dt=0.004)
    (tmp_path / "old").rename(tmp_path / "new")
    np.testing.assert_array_equal(io.read(tmp_path / "new/a.rsf").data, samples)


def test_rsf_data_are_an_input_too(samples, tmp_path):
    (tmp_path / "out@").write_bytes(samples.tobytes())
    (tmp_path / "in").write_text("n1=40 n2=12 in=out@")
    with pytest.raises(FileError, match="never overwritten"):
        io.write(tmp_path / "out", samples, like=tmp_path / "in", force=True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("n2=1000000000000", "160,000,000,000,000 bytes, but has 1,920"),
        ("n2=11", "header is wrong"),
        ("n2=0", "no traces"),
        ("n2=1.5", "whole number"),
        ("n1=`touch ran`", "where a number belongs"),
        ('in="touch ran |"', "not a file"),
        ('in="$(touch ran)"', "not a file"),
        ("in=stdin", "no data after it"),
        ("data_format=native_complex", "sfdd"),
        ("data_format=ascii_float", "sfdd"),
    ],
)
def test_rsf_headers_that_cannot_be_used(samples, tmp_path, monkeypatch, line, message):
    monkeypatch.chdir(tmp_path)
    Path("data").write_bytes(samples.tobytes())
    Path("in").write_text(f"n1=40 n2=12 in=data\n{line}\n")
    with pytest.raises(FileError, match=message):
        io.read("in")
    assert not Path("ran").exists()


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("shape", [(480,), (12, 40), (3, 4, 40)])
@pytest.mark.parametrize("stored", ["<f4", ">f8", "<i2", "<f2"])
def test_npy_in_and_out(samples, tmp_path, order, shape, stored):
    np.save(tmp_path / "in.npy", np.array(samples.reshape(shape), stored, order=order))
    traces = io.read(tmp_path / "in.npy")
    np.testing.assert_array_equal(traces.data, samples.reshape(-1, shape[-1]))
    assert traces.dt is None
    io.write(tmp_path / "out.npy", traces.data / 8, like=traces)
    np.testing.assert_array_equal(np.load(tmp_path / "out.npy"), samples.reshape(shape) / 8)
    with pytest.raises(GeometryError):
        _ = traces.headers.offsets


class Marker:
    """Leaves a file behind if it is ever unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([Marker(tmp_path / "ran")]))
    (tmp_path / "pickle.npy").write_bytes(pickle.dumps(Marker(tmp_path / "ran")))
    for name in ("objects.npy", "pickle.npy"):
        with pytest.raises(FileError):
            io.read(tmp_path / name)
    assert not (tmp_path / "ran").exists()


def test_a_file_larger_than_memory_is_refused_but_can_be_read_in_parts(tmp_path, monkeypatch):
    np.lib.format.open_memmap(tmp_path / "in.npy", "w+", np.float32, (2**13, 2**12))
    monkeypatch.setattr(limits, "memory_limit", lambda: 2**20)
    with pytest.raises(LimitError, match=r"would need 0\.1 GiB"):
        io.read(tmp_path / "in.npy")
    assert io.TraceFile(tmp_path / "in.npy").read(slice(-2, None)).shape == (2, 2**12)


def test_other_files_are_named(samples, tmp_path):
    np.savez(tmp_path / "a.npz", samples)
    np.save(tmp_path / "b.npy", samples * 1j)
    (tmp_path / "c").touch()
    (tmp_path / "d").write_text("Dear reader,\n" * 500)
    messages = {
        "a.npz": "archive",
        "b.npy": "complex64",
        "c": "empty",
        "d": "not SEG-Y, SU",
        "e": "not exist",
        "": "folder",
    }
    for name, message in messages.items():
        with pytest.raises(FileError, match=message):
            io.read(tmp_path / name)
