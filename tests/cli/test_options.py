"""Options reach the methods as they should. The methods are replaced by a recorder."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

import opsep
from opsep import io


@pytest.fixture
def calls(monkeypatch):
    seen = []

    def recorder(name):
        return lambda data, *others, **keywords: seen.append((name, data, others, keywords)) or data / 2

    for name in ("separate", "pattern_separate", "adaptive_subtract", "remove_ground_roll", "ava_demultiple"):
        monkeypatch.setattr(opsep, name, recorder(name), raising=False)
    return seen


def test_separate_writes_signal_noise_and_a_picture(command, small_line, calls):
    said = command("separate in.sgy --noise-model model.su -o out.sgy --noise-out noise.sgy --plot a.png")
    [(name, data, (model,), _)] = calls
    assert name == "separate"
    np.testing.assert_array_equal([data, 4 * model], [small_line] * 2)
    for path in ("out.sgy", "noise.sgy"):
        np.testing.assert_array_equal(io.read(path).data, small_line.reshape(40, 50) / 2)
    assert imread("a.png").std() > 0.1
    assert "5 gathers by fldr, with 25.0% of the energy" in said.out
    assert "5/5 gathers" in said.err


def test_a_terminal_gets_a_progress_bar(command, small_line, calls, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert "━" in command("separate in.sgy --noise-model model.su -o out.sgy").err
    assert not any(vars(command("separate in.sgy --noise-model model.su -o out.sgy --force -q")).values())


@pytest.mark.parametrize(
    ("options", "name", "shapes", "keywords"),
    [
        ("--macrogather 1", "separate", [(8, 50)] * 5, {}),
        ("--macrogather 3 --overlap 1", "separate", [(3, 8, 50)] * 2, {}),
        ("--key offset", "separate", [(8, 5, 50)], {}),
        ("--method subtraction --signal-model in.sgy", "pattern_separate", [(5, 8, 50)], {"method": "subtraction"}),
        ("--method adaptive --norm l1 --clip 2", "adaptive_subtract", [(5, 8, 50)], {"norm": "l1", "clip": 2}),
        ("--method adaptive --clip auto", "adaptive_subtract", [(5, 8, 50)], {"norm": "l2", "clip": "auto"}),
    ],
)
def test_separate_options(command, small_line, calls, options, name, shapes, keywords):
    command(f"separate in.sgy --noise-model model.su -o out.sgy {options}")
    assert [(call[0], call[1].shape, call[3]) for call in calls] == [(name, shape, keywords) for shape in shapes]


def test_several_models(command, small_line, calls):
    command("separate in.sgy --noise-model model.su --noise-model in.sgy --method adaptive -o a.sgy")
    command("separate in.sgy --noise-model model.su --signal-model in.sgy --method wiener -o b.sgy")
    np.testing.assert_array_equal([calls[0][2][0], calls[1][2]], [[small_line / 4, small_line]] * 2)


def test_overrides_reach_the_input_its_like_and_the_picture(command, small_line, calls):
    content = bytearray(Path("in.sgy").read_bytes())
    content[3225] = 1  # says IBM, holds IEEE
    Path("in.sgy").write_bytes(content)
    np.save("model.npy", small_line.astype(float))
    for model in ("in.sgy", "model.npy"):
        command(f"separate in.sgy --noise-model {model} -o out.sgy --sample-format float32 --force --plot a.png")
        np.testing.assert_array_equal([calls[-1][1], calls[-1][2][0]], [small_line] * 2)
    assert Path("out.sgy").read_bytes()[:3840] == content[:3840]


def test_groundroll_options(command, small_line, calls, monkeypatch):
    monkeypatch.setattr(opsep.methods, "Cone", lambda *given, t0: (*given, t0), raising=False)
    speeds = "--speeds 200 600 --reflection-velocity 900"
    command("groundroll in.sgy -o out.sgy --cutoff 12 --method subtraction --cone-velocity 800 --dt 0.002 " + speeds)
    offsets, velocity, t0 = calls[0][3].pop("cone")
    assert (offsets.tolist(), velocity, t0) == (list(range(0, -400, -50)), 800, 0.1)
    np.testing.assert_array_equal(calls[0][3].pop("offsets"), offsets)
    assert (calls[0][3].pop("speeds"), calls[0][3].pop("reflection_velocity")) == ((200, 600), 900)
    assert (len(calls), calls[0][3]) == (5, {"dt": 0.002, "t0": 0.1, "cutoff": 12, "method": "subtraction"})


@pytest.mark.parametrize(
    ("options", "step", "mute"),
    [
        ("--angle-key ep", 5, None),
        ("--angle-key offset --angle-scale 0.1 --outer-mute 30", -5, (0, 30)),
        ("--max-angle 28 --inner-mute 4", 4, (4, 90)),
        ("--max-angle 28 --mute mutes.txt", 4, ([2] * 50, 10 + 0.4 * np.arange(50))),
    ],
)
def test_ava_options(command, small_line, calls, options, step, mute):
    Path("mutes.txt").write_text("time inner outer\n0.1 2 10\n0.3 2 30\n")
    command(f"ava in.sgy -o out.sgy {options}")
    np.testing.assert_allclose(calls[0][3]["angles"], step * np.arange(8))
    np.testing.assert_allclose(np.array(calls[0][3]["mute"], float), np.array(mute, float))


def test_doubts_about_a_file_are_shown_even_when_quiet(command, small_line, calls):
    io.write("odd.sgy", small_line, dt=0.004, headers={"scalco": 32})
    said = command("separate odd.sgy --noise-model model.su -o out.npy -q").err.splitlines()
    assert len(said) == 3
    for line, doubt in zip(said, ["model starts at 0.1 s", "scalar 32", "no place for the trace headers"], strict=True):
        assert line.startswith("opsep: warning: ") and doubt in line
