"""A run that cannot go on says why, and one that could go wrong in silence stops."""

import json
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import opsep
from opsep.errors import FileError, LimitError, OpsepError, OpsepWarning
from opsep.filters import FilterBank
from opsep.resources import memory as limits
from opsep.survey import map_gathers, workers
from opsep.survey.task import Task


def halve(batch):
    return batch.data / 2


def interrupted(*arguments, **options):
    def stop(done, total):
        if done >= 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        map_gathers(halve, *arguments, progress=stop, workers=1, **options)


def python(script, **options):
    return subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=100, **options)


def test_a_partial_file_belongs_to_one_run(line, out):
    noise, other = out.with_name("noise.sgy"), out.with_name("other.sgy")
    interrupted(line, out, noise_out=noise)
    with pytest.raises(FileError, match="belongs to the unfinished run"):
        map_gathers(halve, line, other, noise_out=noise)
    interrupted(line, other, noise_out=noise, force=True)
    with pytest.raises(FileError, match="belongs to another run"):
        map_gathers(halve, line, out, noise_out=noise, resume=True)


@pytest.mark.parametrize("change", [{"done": 9}, {"done": 99}, {"sealed": True}, {"noise_energy": -1.0}], ids=str)
def test_state_that_does_not_add_up_is_refused(line, out, change):
    interrupted(line, out)
    record = out.with_name(out.name + ".resume")
    record.write_text(json.dumps(json.loads(record.read_text()) | change))
    with pytest.raises(FileError, match="do not add up"):
        map_gathers(halve, line, out, resume=True)


def test_an_input_that_is_replaced_in_mid_run_stops_it(make_line, line, shots, out):
    def swap(done, total):
        if done == 5:
            make_line("new.sgy", -shots).replace(line)

    with pytest.raises(FileError, match="has changed since the run began"):
        map_gathers(halve, line, out, workers=1, progress=swap)
    assert not out.exists()


def test_another_release_on_a_worker_stops_the_run(line, out, monkeypatch):
    run = Task.run
    monkeypatch.setattr(Task, "run", lambda task: replace(run(task), release="0.1.0"))
    with pytest.raises(OpsepError, match=r"a worker has opsep version 0\.1\.0"):
        map_gathers(halve, line, out)
    assert not out.exists()


def test_a_scheduler_without_workers(line, out, monkeypatch):
    from distributed import Client, LocalCluster

    monkeypatch.setattr(workers, "_POLL_SECONDS", 0.1)
    monkeypatch.setattr(workers, "_IDLE_SECONDS", 0.3)
    with (
        LocalCluster(n_workers=0, processes=False, dashboard_address=None) as cluster,
        Client(cluster) as client,
        pytest.warns(OpsepWarning, match="no workers: waiting"),
        pytest.raises(OpsepError, match="no workers: start some"),
    ):
        map_gathers(halve, line, out, client=client)


def test_a_script_without_a_main_guard(line, out, tmp_path):
    (script := tmp_path / "script.py").write_text(
        "from operator import attrgetter\nfrom opsep.survey import map_gathers\n"
        f"map_gathers(attrgetter('data'), {str(line)!r}, {str(out)!r}, workers=2, processes=True)"
    )
    assert 'under if __name__ == "__main__"' in python(script).stderr.splitlines()[-1]


def test_a_damaged_kernel_cache_is_made_again(tmp_path):
    (script := tmp_path / "script.py").write_text(
        "from opsep.kernels.jit import kernel\n@kernel\ndef twice(x):\n    return 2 * x\nprint(twice(21))"
    )
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    python(script, env=env)
    for path in (tmp_path / "cache").rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:40])
    mended, after = python(script, env=env), python(script, env=env)
    assert mended.stdout == after.stdout == "42\n" and "is damaged" in mended.stderr and not after.stderr


def test_a_filter_bank_that_is_damaged_anywhere_loads_whole_or_is_refused(tmp_path, rng):
    bank, path = opsep.estimate_pef(rng.standard_normal((8, 40))), tmp_path / "bank.npz"
    bank.save(path)
    content, refused = path.read_bytes(), 0
    for place in rng.integers(0, len(content), 150):
        path.write_bytes(content[:place] + bytes([content[place] ^ 0x55]) + content[place + 1 :])
        try:
            loaded = FilterBank.load(path)
        except FileError:
            refused += 1
        else:
            assert np.array_equal(loaded.coefficients, bank.coefficients) and np.array_equal(loaded.sigma, bank.sigma)
    assert refused > 100


@pytest.mark.skipif(sys.platform == "win32", reason="there is no ulimit")
def test_a_limit_from_ulimit_is_named(monkeypatch):
    monkeypatch.setattr("resource.getrlimit", lambda kind: (2**28, -1))
    with pytest.raises(LimitError, match="ulimit -v"):
        limits.require_memory(2**29, "this", "do less")


@pytest.mark.parametrize(
    ("own", "file"),
    [("0::/jobs/7/step", "jobs/7/memory.max"), ("4:memory:/jobs/7", "memory/jobs/7/memory.limit_in_bytes")],
)
def test_the_limit_of_the_jobs_own_cgroup_is_found(tmp_path, monkeypatch, own, file):
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text(f"{2**28}\n")
    (tmp_path / "own").write_text(own)
    monkeypatch.setattr(limits, "_CGROUPS", tmp_path)
    monkeypatch.setattr(limits, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(limits, "_fixed_limits", limits._fixed_limits.__wrapped__)
    assert limits.memory_limit() == 2**28
    with pytest.raises(LimitError, match="cgroup"):
        limits.require_memory(2**29, "this", "do less")
