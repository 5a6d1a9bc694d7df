"""Runs that an earlier release began are resumed, with the same settings and no others.

released_records.json holds the settings that 0.1.0 and 0.2.0 recorded for each command line on `write_inputs`.
"""

import json
import os
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import opsep
from opsep import __version__, io
from opsep.cli import main
from opsep.errors import FileError, OpsepWarning
from opsep.survey import Macrogathers, fingerprint, map_gathers, migration, run

RECORDS = json.loads((Path(__file__).parent / "released_records.json").read_text())
ANOTHER_SETTING = {
    "separate": "--macrogather 7",
    "groundroll": "--cone-velocity 900",
    "radon": "--max-stretch 0.7",
    "ava": "--start 0.1",
    "srme": "--no-balance",
    "decon": "--traces 5",
}


def write_inputs():
    """SU files of 30 shots, made byte by byte so that their digests never change, and two tables."""
    shot, channel = (index.ravel() for index in np.indices((30, 12)))
    words, short = np.zeros((360, 60), "<i4"), np.zeros((360, 120), "<i2")
    for byte, value in {9: shot + 1, 21: shot + 1, 37: -50 - 25 * channel, 73: 25 * shot + 400}.items():
        words[:, byte // 4] = value
    words[:, 81 // 4] = words[:, 73 // 4] + words[:, 37 // 4]
    short[:, [14, 57, 58]] = 1, 64, 4000
    headers = words.view("u1") | short.view("u1")
    samples = (np.arange(360 * 64).reshape(360, 64) % 17 - 8).astype("<f4")
    for name in ("in.su", "model.su"):
        Path(name).write_bytes(np.hstack([headers, samples.view("u1")]).tobytes())
        os.utime(name, (1.7e9, 1.7e9))
    Path("picks.txt").write_text("0.0 1500\n0.2 2000\n")
    Path("mutes.txt").write_text("0.0 5 30\n0.2 5 40\n")


@pytest.fixture
def settings_of(tmp_path, monkeypatch):
    """The `Settings` of a command line, which is not run."""
    monkeypatch.chdir(tmp_path)
    write_inputs()

    def capture(words):
        seen = []
        with monkeypatch.context() as patch, pytest.raises(SystemExit):
            patch.setattr(run, "Journal", lambda output, settings, **options: seen.append(settings))
            main([*words.split(), "-o", "out.su", "-q"])
        return seen[0]

    return capture


@pytest.mark.parametrize("record", RECORDS, ids=lambda record: f"{record['version']}: {record['command']}")
def test_a_released_commands_record_takes_the_same_command_line_and_no_other(settings_of, record):
    def changed(words):
        return migration.migrate({"settings": dict(record["settings"])}, record["version"], settings_of(words))

    words = record["command"]
    assert changed(words) == []
    assert changed(f"{words} {ANOTHER_SETTING[words.split()[0]]}") != []
    assert changed(f"{words} --dt 0.002")[-1].endswith("file")
    assert changed("decon in.su" if words.startswith("radon") else "radon in.su") != []


def test_a_record_holds_only_the_options_that_were_given(settings_of):
    record = settings_of("srme in.su --iterations 2 --no-balance").record()
    options = {name: value for name, value in record.items() if not name.startswith("the ")}
    assert options == {"iterations": 2, "balance": False} and record["the command"] == "srme"
    assert settings_of("srme in.su --iterations 2 --no-balance --subtract separate").changed_from(record) == []
    assert settings_of("srme in.su --iterations 2").changed_from(record) == ["balance"]


def test_a_table_goes_by_its_content(settings_of):
    record = settings_of("radon in.su --velocity picks.txt").record()
    Path("picks.txt").rename("moved.txt")
    assert settings_of("radon in.su --velocity moved.txt").changed_from(record) == []
    Path("picks.txt").write_text("0.0 1500\n0.2 2100\n")
    assert settings_of("radon in.su --velocity picks.txt").changed_from(record) == ["velocity"]


def test_a_field_that_a_class_of_settings_gains_changes_no_record():
    @dataclass(frozen=True)
    class Prediction(opsep.Prediction):
        __module__ = "opsep.methods"
        new: int = 3

    for fields in (fingerprint.given_fields, *(partial(migration._fields_then, version, {}) for version in (1, 2))):
        text = partial(fingerprint.of_value, fields=fields)
        assert text(Prediction(mute=0.1)) == text(opsep.Prediction(mute=0.1)) != text(Prediction(mute=0.1, new=4))


def test_a_field_whose_default_changed_is_taken_as_given_or_as_left_out(settings_of):
    def changed(then, now):
        function = partial(np.copy, design=now)
        settings = replace(settings_of("groundroll in.su"), command=None, function=function)
        before = migration._as_recorded_then({"the function": ""}, 2, settings, {})
        before["design"] = f"PEFDesign(None, None, None, 0, 0.02, {then!r}, 1.0, (0.0, 0.0))"
        return migration.migrate({"settings": before}, 2, settings)

    assert changed("window", opsep.PEFDesign()) == changed("laplacian", opsep.PEFDesign(smoothing="laplacian")) == []
    assert changed("radial", opsep.PEFDesign()) == ["design"]


@pytest.mark.parametrize("version", [1, 2])
def test_a_released_scripts_run_is_finished_with_a_warning(tmp_path, monkeypatch, version):
    monkeypatch.chdir(tmp_path)
    write_inputs()

    def stop(done, total):
        if done:
            raise KeyboardInterrupt

    def scaled(batch, gain):
        return gain * batch.data

    call = partial(map_gathers, source="in.su", output="out.su", window=Macrogathers(5, 0))
    with pytest.raises(KeyboardInterrupt):
        call(partial(scaled, gain=2), progress=stop)
    state = json.loads(Path("out.su.resume").read_text())
    settings = {name: text for name, text in RECORDS[0]["settings"].items() if name.startswith("the ")}
    settings |= {"gain": "2", "the window": "Macrogathers(size=5, overlap=0)"}
    settings |= {"the function": state["settings"]["the function"]}
    state |= {"version": version, "settings": settings, "doubts": {"an old warning": [[0, 1]]}}
    del state["warnings"]
    if version == 1:
        del state["releases"], state["doubts"], state["found"]
    else:
        state["releases"] = [["0.2.0", 0]]
        del settings["the version of opsep"]
    Path("out.su.resume").write_text(json.dumps(state))

    with pytest.raises(FileError, match="as gain changed"):
        call(partial(scaled, gain=3), resume=True)
    with pytest.raises(FileError, match="as the function changed"):
        call(partial(lambda batch, gain: batch.data, gain=2), resume=True)
    with pytest.warns(OpsepWarning):
        summary = call(partial(scaled, gain=2), resume=True)
    assert f"kept as opsep 0.{version}.0 processed them, before {__version__}" in summary.warnings[0]
    assert len(summary.warnings) == version
    np.testing.assert_array_equal(io.read("out.su").data, 2 * io.read("in.su").data)
