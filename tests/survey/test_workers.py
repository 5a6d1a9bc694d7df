import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from operator import attrgetter

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from opsep import io
from opsep.errors import InputError, LimitError
from opsep.survey import GatherError, Macrogathers, map_gathers, workers


@pytest.fixture
def smooth():
    """A closure, which Dask sends by value: its workers cannot import this file."""

    def function(batch):
        threads = [pool["num_threads"] for pool in threadpool_info()]
        assert threads and max(threads) == 1
        return batch.data @ np.tri(32, dtype=np.float32) - batch.data.mean()

    return function


@pytest.fixture
def run(line, tmp_path):
    """Process the line in overlapping macrogathers, and return the output's bytes."""

    def process(function, name="out", **keywords):
        map_gathers(function, line, tmp_path / name, window=Macrogathers(4, 2), force=True, separates=False, **keywords)
        return (tmp_path / name).read_bytes()

    return process


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        n_workers=2,
        threads_per_worker=1,
        memory_limit="1GiB",
        local_directory=str(tmp_path_factory.mktemp("dask")),
        env={"OPENBLAS_NUM_THREADS": "2"},
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as connected:
        yield connected


def test_threads_give_the_serial_result_and_put_blas_back(run, smooth):
    run(smooth)  # loads every BLAS
    with threadpool_limits(2):
        before = threadpool_info()
        assert run(smooth, workers=3) == run(smooth, workers=1)
        assert threadpool_info() == before


def test_runs_in_several_threads_at_once(run, smooth):
    with ThreadPoolExecutor(3) as threads:
        assert set(threads.map(partial(run, smooth), "abc")) == {run(smooth, workers=1)}


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")
@pytest.mark.parametrize("method", [m for m in ("fork", "spawn") if m in multiprocessing.get_all_start_methods()])
def test_forked_and_spawned_processes(run, line, tmp_path, method):
    with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as processes:
        assert run(attrgetter("data"), client=processes) == line.read_bytes()
        processes.submit(map_gathers, attrgetter("data"), line, tmp_path / "whole", workers=2, separates=False).result()
    assert (tmp_path / "whole").read_bytes() == line.read_bytes()


def test_tasks_in_flight_are_bounded_and_carry_no_samples(line, out):
    class Counting(ThreadPoolExecutor):
        submitted = 0

        def submit(self, call, task):
            self.submitted += 1
            assert not any(isinstance(value, np.ndarray) for value in vars(task).values())
            return super().submit(call, task)

    ahead = []
    with Counting(2) as pool:
        map_gathers(
            attrgetter("data"),
            line,
            out,
            client=pool,
            workers=2,
            progress=lambda done, _: ahead.append(pool.submitted - done),
        )
    assert max(ahead) == 3


def test_dask_gives_the_serial_result(run, smooth, client):
    serial = run(smooth, workers=1)
    assert run(smooth, client=client) == serial
    assert run(smooth, client=client.scheduler.address) == serial


def test_dask_does_the_work_on_its_workers_and_names_a_bad_gather(line, out, client):
    map_gathers(lambda batch: np.full_like(batch.data, os.getpid()), line, out, client=client, separates=False)
    assert set(io.read(out).data.ravel().tolist()) <= set(client.run(os.getpid).values())
    with pytest.raises(GatherError, match="fldr 104: ZeroDivisionError"):
        map_gathers(
            lambda b: b.data * (1 / (int(b.gather[0]) - 3)), line, out, client=client, separates=False, force=True
        )


def test_dask_workers_with_too_little_memory_are_refused(line, out, client):
    with pytest.raises(LimitError, match=r"would need 1\.50 GiB of memory and has 1\.00"):
        map_gathers(attrgetter("data"), line, out, client=client, memory=2**21)


def test_a_dask_worker_that_dies_mid_run_costs_nothing(run, smooth, client, tmp_path):
    marker = tmp_path / "died"

    def fatal(batch):
        if 6 in batch.gather and not marker.exists():
            marker.touch()
            os._exit(1)
        return smooth(batch)

    assert run(fatal, client=client) == run(smooth, workers=1)
    assert marker.exists()


def test_a_scheduler_that_does_not_answer(line, out, monkeypatch):
    distributed = pytest.importorskip("distributed")

    def silent(address, **_):
        raise OSError("Timed out trying to connect")

    monkeypatch.setattr(distributed, "Client", silent)
    with pytest.raises(InputError, match="no Dask scheduler answers"):
        map_gathers(attrgetter("data"), line, out, client="nowhere")
    assert not list(out.parent.iterdir())


def test_dask_is_needed_only_for_a_scheduler(run, line, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert run(attrgetter("data")) == line.read_bytes()
    with pytest.raises(InputError, match="pip install"):
        run(attrgetter("data"), client="nowhere")


def test_by_default_there_are_no_more_workers_than_memory_allows(monkeypatch):
    monkeypatch.setattr(workers, "local_cores", lambda: 64)
    with workers.open_pool(None, None, tasks=100, task_bytes=workers.memory_limit() / 3.5) as pool:
        assert pool.in_flight() == 2 * 3


def test_local_processes_give_the_serial_result(run, line):
    before = set(multiprocessing.active_children())
    assert run(attrgetter("data"), workers=2, processes=True) == line.read_bytes()
    assert set(multiprocessing.active_children()) <= before


SCRIPT = """
import os, signal, sys, time
from opsep.survey import map_gathers

def function(batch):
    if batch.gather[0] == 3:
        os._exit(1) if "crash" in sys.argv else time.sleep(60)
    return batch.data

if "late" in sys.argv:  # as on a busy machine: one worker starts in time, and it ends before the pool is shut down
    from concurrent.futures import ProcessPoolExecutor as Pool
    Pool.shutdown = lambda *a, shutdown=Pool.shutdown, **k: time.sleep(0.5) or shutdown(*a, **k)
    if __name__ != "__main__":
        try:
            os.mkdir(__file__ + ".first")
        except FileExistsError:
            time.sleep(20)

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    show = lambda n, _: print(n, flush=True)
    try:
        map_gathers(function, *sys.argv[1:3], workers=3, processes=True, separates=False, progress=show)
    except BaseException as error:
        print(repr(error))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize(
    ("end", "last_words"),
    [("ctrl-c", "KeyboardInterrupt"), ("late", "KeyboardInterrupt"), ("crash", "workers died"), ("kill", "")],
)
def test_local_processes_end_with_their_run(line, out, tmp_path, end, last_words):
    (tmp_path / "script.py").write_text(SCRIPT)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, tmp_path / "script.py", line, out, end]
    with subprocess.Popen(command, start_new_session=True, **pipes) as run:
        if end != "crash":
            assert "3\n" in run.stdout
            time.sleep(0.3)  # for the queue to fill
            run.kill() if end == "kill" else os.killpg(run.pid, signal.SIGINT)
        said, errors = run.communicate(timeout=30)  # the pipes stay open for as long as any worker lives
    assert last_words in said
    assert "Traceback" not in errors
    assert not out.exists()
