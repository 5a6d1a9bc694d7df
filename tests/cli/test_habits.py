"""Pipes, conversion, and the rules of files as a command's user meets them."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import opsep
from opsep import io
from opsep.synthetics import cable_survey, land_shot, snr


@pytest.fixture
def shot(tmp_path):
    case = land_shot(traces=32, duration=1.2)
    io.write(tmp_path / "in.su", case.data, dt=case.dt, headers={"offset": case.positions})
    return case


def test_a_pipe_gives_what_files_do_and_talks_on_standard_error(command, shot, tmp_path):
    command("groundroll in.su -o out.su")
    words = [sys.executable, "-m", "opsep", "groundroll", "-", "-o", "-"]
    piped = subprocess.run(words, input=(tmp_path / "in.su").read_bytes(), capture_output=True, check=True)
    assert piped.stdout == (tmp_path / "out.su").read_bytes() and b"cutoff (Hz)" in piped.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.su", "out.su"]
    assert "one output" in command("groundroll in.su -o - --noise-out -", status=1).err


def test_each_output_has_the_format_that_its_name_gives(command, shot):
    command("groundroll in.su -o signal.sgy --noise-out noise.rsf")
    signal, noise = io.read("signal.sgy"), io.read("noise.rsf")
    assert (signal.file.format, noise.file.format, signal.dt, noise.dt) == ("segy", "rsf", shot.dt, shot.dt)
    assert_allclose(signal.data + noise.data.reshape(shot.data.shape), shot.data, atol=1e-5)
    for traces in (signal, noise):
        assert_allclose(traces.headers.offsets, shot.positions, atol=1)


@pytest.mark.parametrize("source", ["su", "sgy", "rsf"])
@pytest.mark.parametrize("target", ["su", "sgy", "rsf", "npy"])
def test_every_conversion_keeps_the_samples(command, rng, source, target):
    data = rng.standard_normal((3, 6, 80)).astype(np.float32)
    io.write(f"in.{source}", data, dt=0.004)
    command(f"decon in.{source} --gap 0.1 --length 0.02 -o out.{target}")
    expected = [opsep.predictive_deconvolution(gather, dt=0.004, gap=0.1, length=0.02).signal for gather in data]
    assert_allclose(io.read(f"out.{target}").data.reshape(data.shape), expected, atol=1e-6)


def test_a_sweep_changes_nothing(command, shot):
    sweep = 1e3 * np.sin(np.linspace(0, 20, shot.data.shape[1]) ** 2, dtype=np.float32)
    words = {"offset": np.r_[0, shot.positions], "trid": np.r_[6, np.ones(32)]}
    io.write("with.su", np.vstack([sweep, shot.data]), dt=shot.dt, headers=words)
    command("groundroll in.su -o clean.su")
    assert "1 auxiliary or dead" in command("groundroll with.su -o out.su").out
    assert_array_equal(io.read("out.su").data, np.vstack([sweep, io.read("clean.su").data]))


def test_depth_data_are_refused_by_a_method_that_needs_time(command, shot):
    io.write("depth.su", shot.data, dt=shot.dt, headers={"trid": 130})
    assert "holds depth data" in command("groundroll depth.su -o out.su", status=1).err


@pytest.mark.parametrize("flag", ["-o", "--noise-out", "--report"])
def test_a_table_is_never_overwritten(command, shot, tmp_path, flag):
    (tmp_path / "v.html").write_text("0 1500\n1 2000\n")
    outputs = f"{flag} v.html" if flag == "-o" else f"-o out.su {flag} v.html"
    assert "input" in command(f"radon in.su --velocity v.html --force {outputs}", status=1).err
    assert (tmp_path / "v.html").read_text() == "0 1500\n1 2000\n"


def test_decon_finds_its_gap(command, rng):
    spikes = rng.standard_normal((16, 700)) * (rng.random((16, 700)) < 0.05)
    spikes[:, :40], spikes[:, 40] = 0, 2  # the sea floor, whose time is the period
    primaries = lfilter(opsep.synthetics.layered_gather(reach=1, samples=8).wavelet, 1, spikes)
    data = lfilter([1], np.r_[1, np.zeros(39), 0.6], primaries)
    io.write("in.su", data, dt=0.004)
    assert "period (s): 0.16" in command("decon in.su -o out.su").out
    assert snr(primaries, io.read("out.su").data) > snr(primaries, data) + 8


def test_two_crossing_lines_in_one_file_are_each_predicted_alone(command):
    one = cable_survey(lines=1, shots=12, channels=12, samples=170, dip=0)
    turn, origin = np.array([[0.6, 0.8], [-0.8, 0.6]]), np.array([5e5, 6e6])
    sources, receivers = (origin + np.r_[p, (p + 5) @ turn] for p in (one.sources, one.receivers))
    words = dict(zip(("sx", "sy", "gx", "gy"), (*sources.T, *receivers.T), strict=True))
    io.write("two.sgy", np.r_[one.data, 2 * one.data], dt=one.dt, headers=words | {"fldr": 1 + np.arange(288) // 12})
    command("srme two.sgy --predict-only -o model.sgy")
    alone = opsep.predict_multiples(one.data, dt=one.dt, sources=one.sources, receivers=one.receivers)
    assert snr(np.r_[alone, 4 * alone], io.read("model.sgy").data) > 35


@pytest.mark.parametrize(
    ("unit", "options", "scale"), [("rad", "", 57.29578), ("rad", "--angle-scale 60", 60), ("deg", "", 1)]
)
def test_an_rsf_angle_axis_in_radians(command, rng, monkeypatch, unit, options, scale):
    seen = []
    monkeypatch.setattr(opsep.methods, "ava_demultiple", lambda data, angles, **_: seen.append(angles) or data)
    io.write("in.rsf", rng.standard_normal((6, 20)), dt=0.004)
    with open("in.rsf", "a") as header:
        header.write(f'o2=0 d2=0.1 label2="Angle ({unit})"\n')
    command(f"ava in.rsf --angle-key axis2 -o out.rsf {options}")
    assert_allclose(seen[0], scale * 0.1 * np.arange(6), rtol=1e-6)
