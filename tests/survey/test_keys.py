"""Shots are told from midpoint gathers by whatever the headers hold."""

import numpy as np
import pytest

from opsep import io
from opsep.cli import main
from opsep.survey import Gathers
from opsep.survey.keys import gathers_for, warnings_about

NUMBERS, OFFSETS = np.arange(11, 15)[:, None], 10 * np.arange(1, 13)
PLACES = 1000 + 10 * NUMBERS


def doubts(path, headers, key=None, gathers=4, kind="midpoints", **overrides):
    io.write(path, np.ones((gathers, 12, 8), "f4"), dt=0.004, headers={"offset": OFFSETS, **headers})
    file = io.TraceFile(path, io.Overrides(**overrides))
    return " ".join(warnings_about(kind, gathers_for(kind, file) if key is None else Gathers(file, key)))


@pytest.mark.parametrize("kind", ["midpoints", "bins"])
@pytest.mark.parametrize(
    ("words", "options", "reason"),
    [
        ({"fldr": NUMBERS}, {}, "numbers shots"),
        ({"fldr": NUMBERS}, {"key": "9"}, "numbers shots"),
        ({"fldr": 0, "ep": NUMBERS}, {}, "numbers shots"),
        ({"fldr": 3360}, {"gathers": 1}, "numbers shots"),
        ({"fldr": 0, "sx": PLACES}, {"key": "sx,sy"}, "share a source"),
        ({"sx": PLACES, "gx": PLACES + OFFSETS}, {"key": "fldr"}, "numbers shots"),  # a spread shorter than some bins
        ({"fldr": NUMBERS, "cdp": 1}, {}, "holds 4 shots"),
        ({"fldr": NUMBERS, "cdp": 1}, {"key": "fldr"}, "numbers shots"),
        ({"fldr": NUMBERS, "cdp": 2 * NUMBERS + np.arange(12)}, {"key": "fldr"}, "numbers shots"),
    ],
)
def test_shots_draw_the_warning(tmp_path, words, options, reason, kind):
    assert reason in doubts(tmp_path / "in.sgy", words, kind=kind, **options)


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ({"cdp": NUMBERS}, {}),
        ({"cdp": NUMBERS}, {"key": "fldr"}),
        ({"iline": 7, "xline": NUMBERS}, {"key": "fldr"}),
        ({"sx": PLACES - OFFSETS / 2, "gx": PLACES + OFFSETS / 2}, {}),
        ({"fldr": NUMBERS}, {"words": {"cdp": "fldr"}}),
        ({}, {"gathers": 1}),
        ({"cdp": 5, "fldr": 20 + np.arange(12)}, {"gathers": 1}),
    ],
)
def test_midpoint_gathers_do_not(tmp_path, words, options):
    assert doubts(tmp_path / "in.sgy", words, **options) == ""


@pytest.mark.parametrize(("name", "are_shots"), [("cdp601to610", 0), ("gom_cdp_nmo.su", 0), ("land_shot.su", 1)])
def test_recorded_files(test_data, name, are_shots):
    gathers = gathers_for("midpoints", io.TraceFile(test_data / "field" / name))
    assert len(warnings_about("midpoints", gathers)) == are_shots


@pytest.mark.parametrize(
    "words",
    [
        "radon in.sgy -o out.sgy --method l2 --workers 1",
        "ava in.sgy -o out.sgy --max-angle 30 --workers 1",
        "report in.sgy --signal in.sgy --flat",
        "plot in.sgy --semblance",
    ],
)
def test_each_command_that_needs_midpoints_says_so(tmp_path, monkeypatch, capsys, rng, words):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("opsep.report.figures.panels", lambda *given: {})  # they are slow
    io.write("in.sgy", rng.standard_normal((2, 12, 40)).astype("f4"), dt=0.004, headers={"offset": OFFSETS})
    with pytest.raises(SystemExit) as stop:
        main(words.split())
    out, err = capsys.readouterr()
    assert stop.value.code == 0 and "needs midpoints, and the gathers by fldr may not be" in err
    assert "Verdict: ok" not in out
