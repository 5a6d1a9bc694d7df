"""What a command says is shown in every place that needs it, and a line that cannot be written stops nothing."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from opsep import io
from opsep.cli import messages

MUTES = "cdp time outer\n1 0.1 30\n5 0.2 40\n"
VELOCITIES = "1500 9 0\n2500 9 300\n"


@pytest.fixture
def midpoints(tmp_path, rng):
    words = {"cdp": np.arange(1, 6)[:, None], "offset": 25 * np.arange(8)}
    io.write(tmp_path / "in.sgy", rng.standard_normal((5, 8, 80)).astype("f4"), dt=0.004, headers=words)


@pytest.mark.parametrize(
    "words",
    [
        "nmo in.sgy -o out.sgy --workers 1 --velocity",
        "stack in.sgy -o out.sgy --velocity",
        "plot in.sgy --semblance --velocity",
        "radon in.sgy -o out.sgy --workers 1 --method l2 --report page.html --velocity",
        "report in.sgy --signal in.sgy -o page.html --velocity",
        "ava in.sgy -o out.sgy --workers 1 --max-angle 40 --report page.html --mute",
    ],
)
def test_every_command_shows_the_reading_that_info_does(command, midpoints, monkeypatch, words):
    monkeypatch.setattr("opsep.survey.probing.probe_line", lambda *_, **__: {})
    monkeypatch.setattr("opsep.report.figures._url", lambda *_: "")  # the pictures take most of the time
    is_mute = words.endswith("--mute")
    Path("picks.txt").write_text(MUTES if is_mute else VELOCITIES)
    columns = "" if is_mute else "--columns velocity,-,time:ms"
    line = command(f"info picks.txt {columns}").out
    assert ("2 mute functions at cdp 1 to 5" if is_mute else "0 to 0.3 s and 1,500 to 2,500 m/s") in line
    assert command(f"{words} picks.txt {columns}").out.startswith(line)
    assert "page.html" not in words or line.strip() in Path("page.html").read_text("utf-8")


def test_options_for_a_table_need_one(command, midpoints):
    for words in ("stack in.sgy -o a.su --velocity 2000", "ava in.sgy -o a.su --max-angle 30", "info in.sgy"):
        assert "--columns" in command(f"{words} --columns time,velocity", status=1).err
    Path("picks.txt").write_text("0 1500\n1 2OOO\n2 2500")
    assert "line 2" in command("info picks.txt", status=1).err


class Full:
    def write(self, text):
        raise OSError(errno.ENOSPC, "No space left on device")

    def isatty(self):
        return False

    def fileno(self):
        raise OSError


@pytest.mark.parametrize("stream", [Full(), None])
@pytest.mark.parametrize("terminal", ["", "1"])
@pytest.mark.parametrize("name", ["stack", "nmo --workers 1"])
def test_a_run_goes_on_without_its_messages(command, midpoints, monkeypatch, stream, terminal, name):
    Path("picks.txt").write_text("0 1500\n1 2000")
    with monkeypatch.context() as streams:
        streams.setenv("FORCE_COLOR", terminal)
        streams.setattr(sys, "stdout", stream)
        streams.setattr(sys, "stderr", stream)
        command(f"{name} in.sgy -o out.sgy --velocity picks.txt")
    assert Path("out.sgy").exists()


def test_a_closed_pipe_does_not_change_the_exit_status(midpoints, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    words = [sys.executable, "-m", "opsep", "stack", "in.sgy", "-o", "out.sgy"]
    status = subprocess.run(words, cwd=tmp_path, stdout=writer, stderr=writer, check=False).returncode
    os.close(writer)
    assert status == 0 and (tmp_path / "out.sgy").exists()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_messages_go_on_once_there_is_room(tmp_path, monkeypatch):
    with open("/dev/full", "w") as log, (tmp_path / "log").open("w") as roomy, monkeypatch.context() as streams:
        streams.setattr(sys, "stderr", log)
        messages.note("lost")
        os.dup2(roomy.fileno(), log.fileno())
        messages.note("kept")
    assert (tmp_path / "log").read_text() == "opsep: kept\n"


@pytest.mark.parametrize("option", ["--report shut/page.html", "--plot shut/a.png"])
def test_an_unwritable_folder_is_found_before_the_work(command, midpoints, monkeypatch, option):
    Path("shut").mkdir()
    opened = Path.open

    def refusing(path, *arguments, **keywords):  # permissions would not stop the superuser
        if path.parent.name == "shut":
            raise PermissionError(errno.EACCES, "Permission denied")
        return opened(path, *arguments, **keywords)

    monkeypatch.setattr(Path, "open", refusing)
    assert "cannot be written: Permission denied" in command(f"decon in.sgy -o out.sgy {option}", status=1).err
    assert sorted(path.name for path in Path().iterdir()) == ["in.sgy", "shut"]
