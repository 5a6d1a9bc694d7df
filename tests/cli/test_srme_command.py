import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import opsep
from opsep.cli import main
from opsep.gathers import edit_traces
from opsep.io import TraceFile, read, write
from opsep.survey import Gathers, map_gathers
from opsep.survey.spread import SpreadHalo, edited_copy, measure_spread
from opsep.synthetics import cable_survey, marine_line, snr, towed_survey


def run(*words):
    with pytest.raises(SystemExit) as stop:
        main(["srme", *map(str, words)])
    return stop.value.code


def save(path, survey, order=slice(None), without=()):
    shot = np.unique(survey.sources[:, ::-1], axis=0, return_inverse=True)[1].ravel()
    words = {
        "fldr": 101 + shot,
        "offset": -np.rint(np.linalg.norm(survey.receivers - survey.sources, axis=1)).astype(int),
        **dict(zip(("sx", "sy", "gx", "gy"), np.c_[survey.sources, survey.receivers].T + 5000, strict=True)),
    }
    write(path, survey.data[order], dt=survey.dt, headers={k: v[order] for k, v in words.items() if k not in without})
    return path


@pytest.fixture(scope="module")
def line():
    return cable_survey(lines=1, shots=72, channels=16, samples=190, dip=0)


@pytest.fixture(scope="module")
def multiples(line):
    return opsep.predict_multiples(line.data, dt=line.dt, sources=line.sources, receivers=line.receivers)


def test_a_streamer_line_with_the_far_trace_first_goes_to_primaries(line, tmp_path, capsys):
    order = np.arange(len(line.data)).reshape(72, 16)[:, ::-1].ravel()
    path = save(tmp_path / "in.sgy", line, order)
    outputs = ["-o", tmp_path / "out.sgy", "--noise-out", tmp_path / "noise.sgy", "--plot", tmp_path / "qc.png"]
    assert run(path, *outputs, "--workers", 2, "--iterations", 2) == 0
    assert "2-D, receivers 25 m apart, offsets of 100 to 475 m" in capsys.readouterr().out
    signal, noise = (read(tmp_path / name).data for name in ("out.sgy", "noise.sgy"))
    assert snr(line.primaries[order], signal) > snr(line.primaries, line.data) + 8
    assert snr(line.data[order], signal + noise) > 100
    assert (tmp_path / "qc.png").stat().st_size


@pytest.mark.parametrize(
    ("without", "options"),
    [
        ((), ()),
        (("fldr", "offset"), ()),
        (("gx", "gy", "sy"), ()),
        (("sx", "sy", "gx", "gy"), ("--shot-spacing", 25)),
    ],
    ids=["all words", "coordinates only", "sources and offsets", "shot numbers and offsets"],
)
def test_the_streamed_prediction_is_the_one_made_in_memory(line, multiples, tmp_path, without, options):
    path = save(tmp_path / "in.sgy", line, without=without)
    assert run(path, "-o", tmp_path / "out.sgy", "--predict-only", "--workers", 1, *options) == 0
    assert snr(multiples, read(tmp_path / "out.sgy").data) > 40


def test_a_multi_cable_file_goes_to_primaries(tmp_path, capsys):
    survey = cable_survey(lines=5, shots=12, channels=14, samples=200, dip=4)
    assert run(save(tmp_path / "in.sgy", survey), "-o", tmp_path / "out.sgy", "--workers", 1) == 0
    assert "3-D, cables 100 m apart" in capsys.readouterr().out
    assert snr(survey.primaries, read(tmp_path / "out.sgy").data) > snr(survey.primaries, survey.data) + 6


def test_tasks_read_what_lies_behind_the_boat_whichever_way_it_sails(tmp_path):
    survey = towed_survey(cables=2, shots=64, channels=40, samples=8)
    turned = [p * [-1, 1] + [1575, 300] for p in (survey.sources, survey.receivers)]
    both = replace(
        survey,
        data=np.tile(survey.data + 1, (2, 1)),
        sources=np.r_[survey.sources, turned[0]],
        receivers=np.r_[survey.receivers, turned[1]],
    )
    words = dict(zip(("sx", "sy", "gx", "gy"), np.c_[both.sources, both.receivers].T, strict=True))
    write(tmp_path / "in.sgy", both.data, dt=both.dt, headers=words | {"fldr": np.arange(len(both.data)) // 80 + 1})
    gathers = Gathers(TraceFile(tmp_path / "in.sgy"), "fldr")  # the fourth line starts where the third ends
    halo = SpreadHalo.around(measure_spread(gathers, None, False), None, None, 8, 7)
    first = gathers.live_headers()
    for span in halo._spans(gathers):
        for own in span.writes:
            x, y = (first.sources - first.sources[own]).T
            behind = x * np.sign(first.receivers[own, 0] - first.sources[own, 0])
            assert np.isin(np.flatnonzero((abs(y) < 160) & (behind > -350) & (behind < 1425)), span.reads).all()
            assert behind[span.reads].min() > -1150


def test_a_tasks_memory_does_not_hold_its_halo(tmp_path, monkeypatch):
    monkeypatch.setattr("opsep.resources.scratch.IN_MEMORY", 2**10)
    data, peaks = np.random.default_rng(0).standard_normal((200, 16, 1000), np.float32), []
    write(tmp_path / "in.sgy", data, dt=0.004, headers={"sx": 25.0 * np.arange(200)[:, None], "gx": -100.0})

    def copy_all(batch):
        tracemalloc.start()
        traces, _ = edited_copy(batch)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert len(traces) == 200 * 16 and not isinstance(batch.data, np.ndarray)
        return traces[np.arange(len(traces))[batch.core]]

    halo = SpreadHalo(100, along=(-1e4, 1e4))
    map_gathers(copy_all, tmp_path / "in.sgy", tmp_path / "out.sgy", window=halo, workers=1, separates=False)
    assert peaks[-1] < data.nbytes / 4
    np.testing.assert_array_equal(read(tmp_path / "out.sgy").data.reshape(data.shape), edit_traces(data).data)


def test_short_tasks_give_what_one_does(line, multiples, tmp_path):
    path = save(tmp_path / "in.sgy", line)
    assert run(path, "-o", tmp_path / "out.sgy", "--predict-only", "--workers", 1, "--shots-per-task", 30) == 0
    assert snr(multiples, read(tmp_path / "out.sgy").data) > 40


def test_a_file_without_positions_is_refused_before_anything_is_written(line, tmp_path, capsys):
    path = save(tmp_path / "in.sgy", line, without=("sx", "sy", "gx", "gy"))
    assert run(path, "-o", tmp_path / "out.sgy") == 1
    assert "--shot-spacing" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [path]


@pytest.fixture(scope="module")
def section():
    line = marine_line(stations=48, duration=1.4)
    return replace(line, data=line.data[range(48), range(48)], primaries=line.primaries[range(48), range(48)])


@pytest.mark.parametrize(
    "headers",
    [
        {"cdp": np.arange(48) + 1, "fldr": 1, "nhs": 30},
        {"cdp": np.arange(48) + 1, "fldr": 1, "sx": 20.0 * np.arange(48), "gx": 20.0 * np.arange(48)},
        {"fldr": np.arange(48) + 1, "sx": 100.0 * (np.arange(48) // 6), "offset": 10},
    ],
    ids=["a stack", "a stack with positions", "a profile with satellite fixes"],
)
def test_a_section_is_recognised_and_predicted_trace_by_trace(section, tmp_path, capsys, headers):
    write(tmp_path / "in.sgy", section.data, dt=section.dt, headers=headers)
    assert run(tmp_path / "in.sgy", "-o", tmp_path / "out.sgy", "--workers", 1) == 0
    assert "a section at an offset of" in capsys.readouterr().out
    assert snr(section.primaries, read(tmp_path / "out.sgy").data) > snr(section.primaries, section.data) + 4


def test_traces_that_could_be_one_shot_are_a_section_only_on_the_users_word(section, tmp_path, capsys):
    write(tmp_path / "in.sgy", section.data, dt=section.dt, headers={"fldr": 7, "cdp": np.arange(48)})
    assert run(tmp_path / "in.sgy", "-o", tmp_path / "out.sgy") == 1
    assert "--section" in capsys.readouterr().err
    given = ["--section", "--water-depth", 250, "--water-speed", 1490, "--report", tmp_path / "qc.html"]
    assert run(tmp_path / "in.sgy", "-o", tmp_path / "out.sgy", "--workers", 1, *given) == 0
    assert "water depth" not in capsys.readouterr().out
    assert "marine section" in (tmp_path / "qc.html").read_text("utf-8")


def test_gathers_that_are_not_shots_are_refused(line, tmp_path, capsys):
    assert run(save(tmp_path / "in.sgy", line), "-o", tmp_path / "out.sgy", "--key", "offset") == 1
    assert "several source positions" in capsys.readouterr().err


def test_four_field_shots_keep_their_sea_floor_and_lose_energy_below_it(test_data, tmp_path):
    path = test_data / "field/viking_small.segy"
    assert run(path, "-o", tmp_path / "out.sgy", "--workers", 1) == 0
    before, after = (read(name).data.reshape(4, 120, -1)[:, 90:] for name in (path, tmp_path / "out.sgy"))
    assert snr(before[..., :200], after[..., :200]) > 30
    assert np.square(after[..., 240:]).sum() < 0.8 * np.square(before[..., 240:]).sum()


def test_coordinates_that_contradict_the_offsets_are_refused(line, tmp_path, capsys):
    x = {"sx": 10 * line.sources[:, 0], "gx": 10 * line.receivers[:, 0]}
    offsets = (line.receivers - line.sources)[:, 0].astype(int)
    write(tmp_path / "in.sgy", line.data, dt=line.dt, headers={"offset": offsets, **x})
    assert run(tmp_path / "in.sgy", "-o", tmp_path / "out.sgy") == 1
    assert "10 times as far" in capsys.readouterr().err
