"""What a command leaves behind when it is killed, and what it says when room runs out."""

import errno
import io as streams
import os
import runpy
import signal
import subprocess
import sys
import tempfile
from types import SimpleNamespace

import numpy as np
import pytest

import opsep
from opsep import io
from opsep.errors import LimitError, OpsepWarning
from opsep.resources import memory

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="there are no such signals and limits")

# The command line, with a method that says when it has reached its second gather, and then waits.
STALLING = """
import sys, time, opsep.cli, opsep.cli.decon
calls = []
def stall(batch, **options):
    calls.append(batch)
    if len(calls) > 1:
        print("stalled", file=sys.stderr, flush=True)
        time.sleep(60)
    return batch.data
opsep.cli.decon._deconvolve = stall
opsep.cli.job.Job.separates = False  # the checks would load the methods, which takes seconds
opsep.cli.main()
"""
LIMITED = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({0}, {0}))\n"


@pytest.fixture
def scratch(tmp_path, small_line, monkeypatch):
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def python(script, *words, **options):
    return subprocess.run([sys.executable, "-c", script, *words], capture_output=True, timeout=100, **options)


@pytest.mark.parametrize("name", ["SIGHUP", "SIGKILL"])
def test_a_pipe_that_is_killed_leaves_nothing_and_promises_nothing(scratch, tmp_path, name):
    words = [sys.executable, "-c", STALLING, "decon", "-", "-o", "-", "--noise-out", "noise.su", "--workers", "1", "-q"]
    with (tmp_path / "model.su").open("rb") as source:
        pipes = {"stdin": source, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
        process = subprocess.Popen(words, cwd=tmp_path, start_new_session=True, **pipes)
    with process:
        assert process.stderr.readline() == b"stalled\n" and list(scratch.glob("*/stdin.su"))
        os.killpg(process.pid, getattr(signal, name))
        said = process.stderr.read()
    assert said == (b"opsep: interrupted\n" if name == "SIGHUP" else b"")
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["in.sgy", "model.su", "scratch"]


def test_a_file_written_from_a_pipe_is_not_kept_for_a_resume(command, scratch, tmp_path, monkeypatch):
    def fail(batch, **options):
        return batch.data * (np.nan if batch.gather[0] else 1)

    monkeypatch.setattr("opsep.cli.decon._deconvolve", fail)
    monkeypatch.setattr(sys, "stdin", streams.TextIOWrapper(streams.BytesIO((tmp_path / "model.su").read_bytes())))
    assert "resume" not in command("decon - -o out.su --workers 1", status=1).err
    assert not list(tmp_path.glob("out*")) and not list(scratch.iterdir())


def test_a_scratch_folder_too_small_for_the_input_is_named(scratch, tmp_path):
    script = LIMITED.format(4096) + "import opsep.cli; opsep.cli.main()"
    done = python(script, "info", "-", input=(tmp_path / "model.su").read_bytes())
    assert done.returncode == 1 and done.stderr.count(b"\n") == 1 and not list(scratch.iterdir())
    assert f"scratch folder {scratch} has no room" in done.stderr.decode()


def test_a_scratch_folder_too_small_for_the_output_is_named(command, scratch, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda path: SimpleNamespace(free=100))
    assert f"scratch folder {scratch} has no room" in command("decon in.sgy -o -", status=1).err
    assert "scratch" not in command("decon in.sgy -o out.su", status=1).err


def test_a_full_scratch_file_leaves_no_traceback(scratch):
    script = """
import numpy, opsep.errors, opsep.resources.scratch as module
module.IN_MEMORY, rows = 10, module.Scratch(100, "f4")
try:
    for _ in range(20):
        rows.append(numpy.ones((1, 100)))
except opsep.errors.LimitError as error:
    print(error)
"""
    done = python(LIMITED.format(4096) + script, text=True)
    assert f"scratch folder {scratch} is full" in done.stdout and not done.stderr


def test_a_full_kernel_cache_stops_nothing_and_serves_no_old_code(tmp_path, monkeypatch):
    def run():
        return runpy.run_path(str(tmp_path / "mine.py"), run_name=__name__)["times"](7)

    def no_room(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    source = "from opsep.kernels.jit import kernel\n@kernel\ndef times(x):\n    return {} * x\n"
    (tmp_path / "mine.py").write_text(source.format(2))
    assert run() == 14
    (tmp_path / "mine.py").write_text(source.format(30))
    with monkeypatch.context() as full:  # there is room for the index, and not for the code
        full.setattr("numba.core.caching.IndexDataCacheFile._save_data", no_room)
        full.setattr("opsep.kernels.jit._unsaved", [])
        with pytest.warns(OpsepWarning, match="cache of compiled kernels .*No space left"):
            assert run() == 210
    assert run() == 210


@pytest.mark.parametrize(
    "words", ["report in.sgy --signal in.sgy", "plot in.sgy", "nmo in.sgy --velocity 2000 -o a.su"]
)
def test_a_gather_too_large_for_memory_is_refused_at_once(command, small_line, monkeypatch, words):
    monkeypatch.setattr(memory, "memory_limit", lambda: 12000)
    monkeypatch.setattr(io.TraceFile, "read", None)
    assert "would need" in command(words, status=1).err


def test_an_aperture_too_large_for_memory_is_refused(command):
    survey = opsep.synthetics.towed_survey(cables=2, shots=4, channels=6, samples=100)
    (sx, sy), (gx, gy) = survey.sources.T, survey.receivers.T
    io.write("in.sgy", survey.data, dt=survey.dt, headers={"sx": sx, "sy": sy, "gx": gx, "gy": gy})
    assert "pass a smaller --aperture" in command("srme in.sgy -o out.sgy --aperture 2e10", status=1).err
    places = {"dt": survey.dt, "sources": survey.sources, "receivers": survey.receivers}
    with pytest.raises(LimitError, match="an aperture of"):
        opsep.predict_multiples(survey.data, prediction=opsep.Prediction(aperture=2e10), **places)
