import errno
import json
import os
import shutil
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from opsep import io
from opsep.errors import FileError
from opsep.survey import GatherError, Halo, Macrogathers, map_gathers

WINDOWS = [None, Macrogathers(5, 2), Macrogathers(5, 4), Halo(3, gathers=1)]


def demean(batch, gain=1.0):
    """Its result depends on which gathers it is given together."""
    return gain * (batch.data - batch.data.mean())


def interrupt_at(gather):
    def progress(done, total):
        if done >= gather:
            raise KeyboardInterrupt

    return progress


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def unbroken(out):
    """Run to the end, and return the summary and the files, which are then deleted."""

    def run(*arguments, **keywords):
        summary, files = map_gathers(*arguments, **keywords), contents(out.parent)
        for name in files:
            out.with_name(name).unlink()
        return summary, files

    return run


@pytest.mark.parametrize("window", WINDOWS, ids=repr)
@pytest.mark.parametrize("name", ["in.sgy", "in.rsf"])
def test_resuming_after_each_ctrl_c_gives_the_same_bytes(shots, tmp_path, out, unbroken, name, window):
    io.write(tmp_path / name, shots, dt=0.004)
    run = {"source": tmp_path / name, "output": out, "noise_out": out.with_name("noise"), "window": window}
    expected = unbroken(demean, **run)
    for stop in (1, 4, 8, 13):
        with pytest.raises(KeyboardInterrupt):
            map_gathers(demean, **run, resume=True, progress=interrupt_at(stop))
        assert all(name.endswith((".partial", ".resume")) for name in contents(out.parent))
    assert (map_gathers(demean, **run, resume=True), contents(out.parent)) == expected


def test_finished_work_is_not_done_again(line, out):
    class Counting:
        def __call__(self, batch):
            seen.append(batch.gather[0])
            return batch.data

    seen = []
    with pytest.raises(KeyboardInterrupt):
        map_gathers(Counting(), line, out, workers=1, progress=interrupt_at(9))
    with pytest.raises(FileError):
        io.read(f"{out}.partial", format="segy")  # it does not pass for data
    map_gathers(Counting(), line, out, workers=1, resume=True)
    assert seen == list(range(13))


SCRIPT = """
import os, signal, sys
from opsep.survey import Macrogathers, journal, map_gathers

journal._SAVE_SECONDS = 0

def function(batch):
    if "die" in sys.argv and batch.gather[0] > 5:
        os.kill(os.getpid(), signal.SIGKILL)
    return batch.data - batch.data.mean()

map_gathers(function, sys.argv[1], sys.argv[2], window=Macrogathers(5, 2), workers=1, resume=True, separates=False)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_resuming_after_a_kill(line, out, unbroken):
    _, expected = unbroken(demean, line, out, window=Macrogathers(5, 2))
    command = [sys.executable, "-c", SCRIPT, line, out]
    assert subprocess.run([*command, "die"]).returncode == -signal.SIGKILL
    assert not out.exists()
    assert json.loads(Path(f"{out}.resume").read_text())["done"] > 0
    subprocess.run(command, check=True)
    assert contents(out.parent) == expected


@pytest.mark.parametrize("call", ["write", "fsync", "replace"])
def test_resuming_after_a_full_disk_at_any_point(shots, tmp_path, out, unbroken, monkeypatch, call):
    io.write(tmp_path / "in.rsf", shots[:5], dt=0.004)
    run = partial(map_gathers, demean, tmp_path / "in.rsf", out, noise_out=out.with_name("noise"), workers=1)
    _, expected = unbroken(*run.args, **run.keywords)
    real = getattr(os, call)
    for allowed in range(100):
        left = [allowed]

        def failing(*arguments, left=left):
            left[0] -= 1
            if left[0] < 0:
                if call == "write":  # a disk fills part of the way through a write
                    real(arguments[0], arguments[1][:100])
                raise OSError(errno.ENOSPC, "No space left on device")
            return real(*arguments)

        with monkeypatch.context() as patch:
            patch.setattr(os, call, failing)
            try:
                run()
                break
            except FileError as error:
                assert "No space left" in str(error)
        assert not out.exists()
        assert unbroken(*run.args, **run.keywords, resume=True)[1] == expected
    assert allowed > 3
    assert contents(out.parent) == expected


def test_a_disk_too_small_is_refused_at_the_start(line, out, monkeypatch):
    usage = shutil.disk_usage(out.parent)._replace(free=int(1.5 * line.stat().st_size))
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(FileError, match="of disk"):
        map_gathers(pytest.fail, line, out, noise_out=out.with_name("noise"))
    assert not contents(out.parent)


def test_resume_refuses_whatever_changed(make_line, line, shots, out):
    def closure(gain):
        return lambda batch: gain * batch.data

    model = make_line("model.sgy")
    run = {"function": partial(demean, gain=2.0), "source": line, "output": out, "models": {"model": model}}
    with pytest.raises(KeyboardInterrupt):
        map_gathers(**run, progress=interrupt_at(3))
    kept = contents(out.parent)
    changes = [
        ("gain", {"function": partial(demean, gain=3.0)}),
        ("the function", {"function": partial(lambda batch, gain: batch.data, gain=2.0)}),
        ("the window", {"window": Macrogathers()}),
        ("the split", {"split": "kinds"}),
        ("the gather key", {"key": "cdp"}),
        ("the noise output", {"noise_out": out.with_name("noise")}),
        ("the input file", {"source": io.TraceFile(line, io.Overrides(t0=0.001))}),
        ("the model file", {"models": {"model": make_line("other.sgy", -shots)}}),
    ]
    for name, change in changes:
        with pytest.raises(FileError, match=f"cannot resume, as {name} changed"):
            map_gathers(**run | change, resume=True)
    with pytest.raises(FileError, match="--resume to finish it, or --force"):
        map_gathers(**run)
    make_line(data=2 * shots)
    with pytest.raises(FileError, match="the input file changed"):
        map_gathers(**run, resume=True)
    assert contents(out.parent) == kept

    with pytest.raises(KeyboardInterrupt):
        map_gathers(closure(2), line, out, force=True, progress=interrupt_at(3))
    with pytest.raises(FileError, match="the function changed"):
        map_gathers(closure(3), line, out, resume=True)
    map_gathers(closure(2), line, out, resume=True)
    np.testing.assert_array_equal(io.read(out).data, 4 * shots.reshape(78, 32))


@pytest.mark.parametrize(
    ("suffix", "damage", "message"),
    [
        (".resume", lambda text: text[:40], "damaged"),
        (".resume", lambda text: text.replace(b'"done": 3', b'"done": "3"'), "damaged"),
        (".resume", lambda text: text.replace(b'"version": 4', b'"version": 5'), "version 5"),
        (".partial", lambda content: content[:-1], "missing or altered"),
    ],
)
def test_resume_refuses_damaged_state(line, out, suffix, damage, message):
    with pytest.raises(KeyboardInterrupt):
        map_gathers(demean, line, out, progress=interrupt_at(3))
    path = Path(f"{out}{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(FileError, match=message):
        map_gathers(demean, line, out, resume=True)


def test_inputs_and_old_outputs_are_safe(make_line, line, out):
    model, before = make_line("model.sgy"), line.read_bytes()
    for names in ({"output": line}, {"output": model}, {"output": out, "noise_out": line}):
        with pytest.raises(FileError, match="never overwritten"):
            map_gathers(demean, line, **names, models={"m": model}, force=True)
    with pytest.raises(FileError, match="two names"):
        map_gathers(demean, line, out, noise_out=out)
    out.write_text("old")
    with pytest.raises(FileError, match="--force"):
        map_gathers(demean, line, out, resume=True)
    with pytest.raises(KeyboardInterrupt):
        map_gathers(demean, line, out, force=True, progress=interrupt_at(5))
    assert (out.read_text(), line.read_bytes(), model.read_bytes()) == ("old", before, before)
    map_gathers(demean, line, out, resume=True)
    assert len(io.TraceFile(out)) == 78


def test_a_file_that_appears_during_the_run_is_not_replaced(line, out):
    with pytest.raises(FileError, match="exists"):
        map_gathers(demean, line, out, progress=lambda *_: out.write_text("mine"))
    assert out.read_text() == "mine"


@pytest.mark.skipif(sys.platform == "win32", reason="needs flock")
def test_two_runs_cannot_write_one_output(line, out, unbroken):
    def second_run(done, total):
        for how in ("force", "resume"):
            with pytest.raises(FileError, match="another run"):
                map_gathers(demean, line, out, **{how: True})

    assert unbroken(demean, line, out, progress=second_run) == unbroken(demean, line, out)


@pytest.mark.parametrize("window", WINDOWS, ids=repr)
def test_a_gather_with_nans_is_named_or_passed_through(make_line, shots, out, window):
    shots[6, 2, 10] = np.nan
    line, noise = make_line(), out.with_name("noise")

    def function(batch):
        return 2 * batch.data + 0 * batch.data.sum()  # one NaN spoils all that it is given

    with pytest.raises(GatherError, match=r"^fldr 107: trace 39 of line\.sgy has NaN"):
        map_gathers(function, line, out, window=window, noise_out=noise)
    assert not out.exists()
    summary = map_gathers(function, line, out, window=window, noise_out=noise, skip_bad=True, resume=True)
    assert list(summary.passed_through) == ["fldr 107"]
    gains = np.where(np.arange(13) == 6, 1, 2)[:, None, None]
    np.testing.assert_array_equal(io.read(out).data, (gains * shots).reshape(78, 32))
    np.testing.assert_array_equal(io.read(noise).data, np.nan_to_num((1 - gains) * shots).reshape(78, 32))


@pytest.mark.parametrize("window", WINDOWS, ids=repr)
def test_a_gather_that_raises_is_named_or_passed_through(line, shots, out, window):
    def function(batch):
        if 4 in (batch.gather[batch.core] if isinstance(window, Halo) else batch.gather):
            raise ZeroDivisionError("oops")
        return 2 * batch.data

    with pytest.raises(GatherError, match=r"fldr 10\d: ZeroDivisionError: oops") as caught:
        map_gathers(function, line, out, window=window)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    summary = map_gathers(function, line, out, window=window, skip_bad=True, force=True)
    assert summary.passed_through == {"fldr 105": "ZeroDivisionError: oops"}
    gains = np.where(np.arange(13) == 4, 1, 2)[:, None, None]
    np.testing.assert_array_equal(io.read(out).data, (gains * shots).reshape(78, 32))


def test_a_run_in_which_every_gather_fails_is_an_error(line, out):
    with pytest.raises(GatherError, match="no gather could be processed"):
        map_gathers(lambda batch: None, line, out, skip_bad=True)
    assert not contents(out.parent)
