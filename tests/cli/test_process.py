"""The command as a process of its own."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import opsep
from opsep import io
from opsep.cli import messages


def test_help_loads_nothing_heavy():
    done = subprocess.run([sys.executable, "-X", "importtime", "-m", "opsep", "--help"], capture_output=True, text=True)
    assert done.returncode == 0
    assert all(name in done.stdout for name in ("info", "plot", "separate", "groundroll", "ava"))
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "numba", "pylops", "matplotlib", "segyio", "rich", "dask"}


def test_compiling_is_announced_once_and_only_when_it_happens(capsys):
    kernels = [numba.njit(lambda x: x + 1), numba.njit(lambda x: x + 2)]
    for notices in (1, 0):
        with messages.compile_notice():
            assert [kernel(1) for kernel in kernels] == [2, 3]
        assert capsys.readouterr().err.count("compiling") == notices


STALLING = """
import threading
import opsep, opsep.cli

def separate(data, model):
    if data[0, 0] == 99:
        threading.Event().wait(60)
    return data - model

opsep.separate = separate
import opsep.cli.job
opsep.cli.job.Job.separates = False  # the checks would load the methods, which takes seconds
opsep.cli.main()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_a_run_at_once_and_it_can_be_resumed(command, small_line, monkeypatch, number):
    small_line[3, 0, 0] = 99
    io.write("slow.sgy", small_line, like="in.sgy")
    words = "separate slow.sgy --noise-model model.su -o out.sgy --macrogather 1 --workers 2"
    script = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n{STALLING}"
    with subprocess.Popen([sys.executable, "-c", script, *words.split()], stderr=subprocess.PIPE, text=True) as run:
        assert any("3/5" in line for line in run.stderr)
        run.send_signal(number)
        assert run.wait(30) == 130
        assert run.stderr.read().splitlines() == [
            "opsep: interrupted",
            "The first 3 gathers are kept: --resume continues from there.",
        ]
    assert not Path("out.sgy").exists()
    monkeypatch.setattr(opsep, "separate", np.subtract, raising=False)
    command(words, "--resume")
    np.testing.assert_array_equal(io.read("out.sgy").data, io.read("slow.sgy").data - io.read("model.su").data)


def test_an_installation_and_a_home_that_cannot_be_written_to(small_line, tmp_path):
    # Permissions do not bind root, so a file stands in the place of each folder that could be written.
    copy = shutil.copytree(Path(opsep.__file__).parent, tmp_path / "site/opsep", ignore=lambda *_: ["__pycache__"])
    for marker in list(copy.rglob("__init__.py")):
        marker.with_name("__pycache__").touch()
    (tmp_path / "home").touch()
    before = set(copy.rglob("*"))
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "NUMBA_", "MPL"))}
    environment |= {"PYTHONPATH": str(tmp_path / "site"), "HOME": str(tmp_path / "home")}
    script = """
import numpy as np, opsep
from opsep.filters import HelixFilter
from opsep.operators import HelixConvolution
assert "site" in opsep.__file__
delay = HelixConvolution(HelixFilter([[0, 1]], [1.0]), (8, 50), dtype="float32")
opsep.survey.map_gathers(lambda batch: delay @ batch.data, "in.sgy", "out.sgy", separates=False)
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True)
    written = io.read(tmp_path / "out.sgy").data.reshape(small_line.shape)
    np.testing.assert_allclose(written[..., 1:], small_line[..., 1:] + small_line[..., :-1], atol=1e-6)
    assert set(copy.rglob("*")) == before


def test_the_process_that_leads_a_run_loads_no_method_to_read_its_workers_checks():
    code = "import sys, opsep.survey, opsep.errors.verdict; print(sorted({'scipy.fft', 'pylops'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
    assert opsep.methods.Check.__module__ == "opsep.errors.verdict"
