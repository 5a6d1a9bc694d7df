"""From shots to a stack. The events are hyperbolas, so the answer is known in closed form."""

import sys
from io import BytesIO, TextIOWrapper

import numpy as np
import pytest
import segyio
from numpy.testing import assert_allclose, assert_array_equal

from opsep import io
from opsep.synthetics import snr

DT, TIMES = 0.004, 0.004 * np.arange(250)
SHOT, CHANNEL = np.divmod(np.arange(6 * 12), 12)
OFFSETS, SOURCES = 25.0 * CHANNEL, 50.0 * SHOT
MIDPOINTS = SOURCES + OFFSETS / 2
CDPS = np.rint(MIDPOINTS / 12.5).astype(int) + 1
FOLDS = np.bincount(CDPS)[1:]


def reflections(offsets, midpoints, times=TIMES):
    """Two of them. The deeper dips, and its velocity grows along the line as the picks say."""
    offsets, midpoints = np.reshape(offsets, (-1, 1)), np.reshape(midpoints, (-1, 1))
    events = ((0.4, 1500 + 0 * midpoints), (0.7 + midpoints / 5000, 1700 + midpoints))
    phases = [np.square(np.pi * 20 * (times - np.hypot(t0, offsets / speed))) for t0, speed in events]
    return sum((1 - 2 * phase) * np.exp(-phase) + 1e-5 for phase in phases).astype(np.float32)


SECTION = reflections(0 * FOLDS, 12.5 * np.arange(len(FOLDS)))
PICKS = "{0} time vrms\n" + "".join(f"{{{n}}} 0.5 1500\n{{{n}}} 0.6 {v}\n" for n, v in ((1, 1700), (2, 2100)))


@pytest.fixture
def shots(tmp_path):
    """Write a line in shot order, and picks by cdp and by x."""

    def write(name="in.sgy", data=None, **words):
        data = reflections(OFFSETS, MIDPOINTS) if data is None else data
        words = {"fldr": SHOT + 1, "tracf": CHANNEL + 1, "offset": OFFSETS} | words
        io.write(tmp_path / name, data, dt=DT, headers=words)

    for name, *places in (("cdp", 1, 33), ("x", 0, 400)):
        (tmp_path / f"{name}.txt").write_text(PICKS.format(name, *places))
    return write


def test_nmo_flattens_shots_by_midpoint_and_can_be_undone(command, shots):
    shots(cdp=CDPS)
    assert "32 gathers by cdp" in command("nmo in.sgy --velocity cdp.txt -o flat.sgy").out
    before, flat = io.read("in.sgy"), io.read("flat.sgy")
    assert snr(reflections(0 * OFFSETS, MIDPOINTS), flat.data) > 20 > 5 > snr(SECTION[CDPS - 1], before.data)
    assert_array_equal(flat.headers._raw, before.headers._raw)
    command("nmo flat.sgy --velocity cdp.txt --inverse -o back.sgy")
    assert snr(before.data, io.read("back.sgy").data) > 40


def test_the_stretch_mute_ends_where_the_closed_form_says(command, shots):
    shots(data=np.ones((72, 250)), cdp=CDPS)
    command("nmo in.sgy --velocity 1500 --max-stretch 0.25 -o flat.sgy")
    first = DT * (io.read("flat.sgy").data != 0).argmax(axis=1)
    assert_allclose(first, OFFSETS / 1500 / np.sqrt(1.25**2 - 1), atol=1.01 * DT)
    command("stack flat.sgy -o stack.sgy")  # a mute must not dim the stack
    stacked = io.read("stack.sgy").data[:, 5:235]
    assert_allclose(stacked[stacked != 0], 1, atol=0.01)


def test_a_stack_and_its_headers(command, shots):
    shots(cdp=CDPS + 100, sx=SOURCES + 5e5, gx=SOURCES + OFFSETS + 5e5, sy=6e6, gy=6e6, iline=3, xline=CDPS)
    with open("far.txt", "w") as file:
        file.write("VFUNC 3 1\n500 1500 600 1700\nVFUNC 3 33\n500 1500 600 2100\n")
    assert "32 traces by cdp, of fold 1 to 3" in command("stack in.sgy --velocity far.txt -o stack.sgy").out
    with segyio.open("stack.sgy", ignore_geometry=True) as file:
        assert snr(SECTION, file.trace.raw[:]) > 20 and segyio.dt(file) == 4000
        assert [file.bin[byte] for byte in (segyio.su.ntrpr, segyio.su.fold, segyio.su.tsort)] == [1, 1, 4]
        names = ("cdp", "xline", "nhs", "offset", "cdpx", "gx", "cdpy", "scalco")
        words = np.array([file.attributes(getattr(segyio.su, name))[:] for name in names])
    bins = np.arange(32)
    expected = (bins + 101, bins + 1, FOLDS, 0, 5e7 + 1250 * bins, 5e7 + 1250 * bins, 6e8, -100)
    assert_array_equal(words, np.broadcast_arrays(*expected))
    assert "no place for inline" in command("stack in.sgy -o stack.su").err


@pytest.mark.parametrize("direction", [1, 0.6 + 0.8j, 0.8 - 0.6j])
def test_shots_without_cdp_numbers_are_binned(command, shots, direction):
    s, g = (1000 + 2000j + direction * x for x in (SOURCES, SOURCES + OFFSETS))
    shots(sx=s.real, sy=s.imag, gx=g.real, gy=g.imag)
    end = 1000 + 2000j + 400 * direction
    with open("xy.txt", "w") as file:
        file.write(PICKS.format("x y", "1000 2000", f"{end.real} {end.imag}"))
    assert "in bins of 12.5 m" in command("stack in.sgy --velocity xy.txt -o stack.su").out
    stack = io.read("stack.su")
    assert snr(SECTION, stack.data) > 20
    assert_array_equal([stack.headers["cdp"], stack.headers["nhs"]], [np.arange(1, 33), FOLDS])
    command("stack in.sgy --key midpoint:50 -o wide.su")
    assert io.read("wide.su").headers["nhs"].sum() == 72 and len(io.read("wide.su").data) in (8, 9)


def test_a_pipe_of_nmo_and_stack_gives_what_stack_alone_does(command, shots, tmp_path, monkeypatch):
    shots("in.su", sx=SOURCES, gx=SOURCES + OFFSETS)
    command("stack in.su --velocity x.txt -o stack.su")
    traces = (tmp_path / "in.su").read_bytes()
    for words in ("nmo - --velocity x.txt -o -", "stack - -o -"):
        with monkeypatch.context() as streams:
            streams.setattr(sys, "stdin", TextIOWrapper(BytesIO(traces)))
            streams.setattr(sys, "stdout", TextIOWrapper(BytesIO()))
            assert "Wrote standard output" in command(words).err
            traces = sys.stdout.buffer.getvalue()
    assert traces == (tmp_path / "stack.su").read_bytes()
    assert snr(SECTION, io.read("stack.su").data) > 20


def test_kinds_of_trace_and_delays(command):
    data = np.array([1, 3, 10, 99, 99, 5, 7])[:, None] * np.ones(10)
    words = {"cdp": [1, 1, 1, 1, 0, 2, 2], "trid": [11, 11, 12, 2, 6, 11, 11], "delrt": [0, 0, 0, 0, 0, 8, 16]}
    io.write("in.su", data, dt=DT, headers=words)
    command("stack in.su -o out.su")
    out = io.read("out.su")
    assert out.headers["trid"].tolist() == [11, 12, 11, 2] and out.t0 == 0
    assert_array_equal(out.data, [[2] * 10 + [0] * 4, [10] * 10 + [0] * 4, [0, 0, 5, 5] + [6] * 8 + [7, 7], [0] * 14])


def test_a_gather_is_stacked_in_parts_and_rsf_stays_rsf(command, rng, monkeypatch):
    monkeypatch.setattr("opsep.survey.stacking._SAMPLES_AT_ONCE", 60)
    data = rng.standard_normal((4, 7, 20))
    io.write("in.rsf", data, dt=DT, t0=0.1)
    command("stack in.rsf -o out.rsf")
    out = io.read("out.rsf")
    assert (out.dt, out.t0, out.data.dtype) == (DT, 0.1, np.float64)
    assert_allclose(out.data, data.mean(axis=1))


@pytest.mark.parametrize("name", ["nmo", "stack"])
@pytest.mark.parametrize(
    ("words", "options", "message"),
    [
        ({"cdp": CDPS, "offset": 0}, "--velocity 1500", "gives no offsets"),
        ({"cdp": CDPS}, "--velocity 1500 --max-stretch 0", "--max-stretch must be"),
        ({"sx": SOURCES, "gx": SOURCES + OFFSETS}, "--velocity cdp.txt", "go by cdp, which is zero"),
        (
            {"sx": SOURCES, "gx": SOURCES + OFFSETS, "gy": 400 * (CHANNEL % 2), "offset": 0},
            "--velocity 1500 --key midpoint:-1",
            "size of a bin",
        ),
        (
            {"sx": SOURCES * 9, "gx": SOURCES * 9 + OFFSETS, "gy": 600 * (SHOT % 2), "offset": 0},
            "--velocity 1500",
            "one straight line",
        ),
        (
            {"cdp": CDPS, "data": np.where(np.arange(72) == 40, np.nan, 1)[:, None] * TIMES},
            "--velocity 1500",
            "trace 41",
        ),
    ],
)
def test_what_cannot_work_is_refused_and_leaves_no_output(command, shots, tmp_path, name, words, options, message):
    shots(**words)
    assert message in command(f"{name} in.sgy -o out.sgy {options}", status=1).err
    assert not (tmp_path / "out.sgy").exists() and (name == "nmo" or not list(tmp_path.glob("out*")))


@pytest.mark.parametrize(
    ("words", "options", "message"),
    [
        ({"cdp": CDPS}, "--velocity x.txt", "go by x, which is zero"),
        ({}, "", "that word numbers shots"),
        ({"cdp": CDPS + 500}, "--velocity cdp.txt", "lie at cdp 1 to 33, and the traces at 501 to 532"),
        ({"cdp": CDPS, "sx": SOURCES, "gx": SOURCES + OFFSETS + 25}, "--velocity 1500", "coordinates disagree"),
    ],
)
def test_doubts_are_said(command, shots, words, options, message):
    shots(**words)
    assert message in command(f"stack in.sgy -o out.sgy -q {options}").err


def test_a_stack_replaces_no_input(command, shots):
    shots(cdp=CDPS)
    for name in ("in.sgy", "cdp.txt"):
        assert "never overwritten" in command(f"stack in.sgy --velocity cdp.txt --force -o {name}", status=1).err


def test_an_rsf_file_of_shots_draws_a_warning(command, rng):
    io.write("in.rsf", rng.standard_normal((3, 4, 20)), dt=DT)
    with open("in.rsf", "a") as header:
        header.write('label3="Shot"\n')
    assert "axis 3 says that they are shots" in command("stack in.rsf -o out.rsf").err
