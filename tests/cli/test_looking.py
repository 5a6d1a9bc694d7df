"""opsep info and opsep plot."""

import re

import numpy as np
import pytest
from matplotlib.image import imread

from opsep import io
from opsep.cli import pictures


def facts(text):
    return {line[2:17].strip(): re.split(r"\s{2,}", line[17:]) for line in text.splitlines()[1:]}


def test_info_says_what_and_how(command, tmp_path):
    data = np.ones((3, 4, 10))
    data[0, 0], data[1, 1, 1] = 0, np.nan
    io.write("file", data, format="segy", dt=20e-6, t0=1.0, headers={"sx": 12.5, "gx": [0, 25, 50, 75]})
    found = facts(command("info file").out)
    assert [found[name][0] for name in ("format", "byte order", "traces", "interval", "first sample")] == [
        "SEG-Y",
        "big-endian",
        "12",
        "0.02 ms",
        "1 s",
    ]
    assert found["gathers"][0] == "3 of 4 traces"
    assert found["offsets"] == ["-12.5 to 62.5 m", "coordinates, as the offset word is empty"]
    assert found["amplitudes"] == ["0 to 1", "all traces; 1 dead; 1 samples NaN or infinite"]
    found = facts(command("info file --dt 0.004 --key gx").out)
    assert found["interval"] == ["4 ms", "given"]
    assert found["gathers"] == ["4 of 3 traces", "scattered through the file"]


def test_info_on_every_format_file(command, test_data):
    refused = {"expected.json", "oz16.su", "text.sgy"}
    for path in (test_data / "formats").iterdir():
        said = command("info", path, status=int(path.name in refused))
        assert ("amplitudes" in said.out) != (path.name in refused)


@pytest.mark.parametrize(
    ("options", "panels", "label"),
    [
        ("", 1, "Offset (m)"),
        ("--style wiggles --gain 2 --times 0.1 0.2", 1, "Offset (m)"),
        ("--style fk", 2, "Wavenumber (cycles/km)"),
        ("--signal model.su", 3, "Offset (m)"),
        ("--signal model.su --style similarity", 2, "Offset (m)"),
    ],
)
def test_plot_styles(command, small_line, monkeypatch, options, panels, label):
    figures, save = [], pictures.save
    monkeypatch.setattr(pictures, "save", lambda figure, path: figures.append(figure) or save(figure, path))
    assert command(f"plot in.sgy --gather 2 {options}").out == "Wrote in.png: fldr 2\n"
    assert (len(figures[0].axes), figures[0].axes[0].get_xlabel()) == (panels, label)
    assert imread("in.png").std() > 0.05
    if options in ("", "--signal model.su"):
        assert np.corrcoef(figures[0].axes[0].images[0].get_array().T.ravel(), small_line[1].ravel())[0, 1] > 0.999
    assert "--force" in command("plot in.sgy", status=1).err
