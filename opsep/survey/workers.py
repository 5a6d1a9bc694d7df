"""Where tasks run: in this thread, on the local cores, on an executor, or on a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from operator import methodcaller
from typing import Any

from opsep.errors import InputError, LimitError, OpsepError
from opsep.errors.warning import Notice, warn
from opsep.resources.memory import memory_limit, require_memory
from opsep.survey.processes import PROCESS_BYTES, process_pool
from opsep.survey.task import Result, Task
from opsep.survey.wording import counted

_REMEDY = "use smaller macrogathers or fewer workers, or a --key that gives smaller gathers"
_CONNECT_SECONDS = 15
_POLL_SECONDS, _IDLE_SECONDS = 5, 1800  # a cluster's jobs may be waiting in a queue


@dataclass(frozen=True)
class Pool:
    """Something that runs tasks. With no `submit`, they run here, one by one."""

    submit: Callable[..., Any] | None = None
    in_flight: Callable[[], int] = lambda: 1
    wait: Callable[[Any], Any] = methodcaller("result")
    started: Callable[[], bool] = lambda: True
    cancel: Callable[[Any], Any] = methodcaller("cancel")

    def results(self, tasks: Iterable[Task]) -> Generator[Result, None, None]:
        """Results in the order of `tasks`, of which only a few are started ahead of the one awaited."""
        if self.submit is None:
            yield from map(Task.run, tasks)
            return
        pending: deque[tuple[Task, Any]] = deque()
        try:
            for task in tasks:
                with self._blaming(task):
                    pending.append((task, self.submit(Task.run, task)))
                while len(pending) >= self.in_flight():
                    yield self._result(*pending.popleft())
            while pending:
                yield self._result(*pending.popleft())
        finally:
            for _, future in pending:
                self.cancel(future)

    def _result(self, task: Task, future: Any) -> Result:
        with self._blaming(task):
            return self.wait(future)

    @contextmanager
    def _blaming(self, task: Task) -> Iterator[None]:
        try:
            yield
        except (OpsepError, MemoryError):
            raise
        except Exception as error:  # the function's own errors arrive as GatherError, so this is the pool's
            name, kind = task.names[task.writes[0]], type(error).__name__
            if isinstance(error, BrokenExecutor) and not self.started():
                raise OpsepError(
                    "the worker processes died while importing your script: "
                    'put its call of map_gathers under if __name__ == "__main__":'
                ) from error
            if isinstance(error, BrokenExecutor) or kind == "KilledWorker":
                raise OpsepError(f"workers died near {name}, perhaps short of memory: {_REMEDY}") from error
            raise OpsepError(f"the workers failed at {name} ({kind}: {' '.join(str(error).split())})") from error


def local_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def open_pool(
    workers: int | None, client: Any, tasks: int, task_bytes: float, processes: bool = False
) -> Iterator[Pool]:
    """The pool for `tasks` tasks, once it is known to have `task_bytes` of memory for each that runs."""
    if workers is not None and workers < 1:
        raise InputError(f"workers must be 1 or more, not {workers}")
    if isinstance(client, str):
        with _connect(client) as connected:
            yield _dask_pool(connected, workers, task_bytes)
    elif isinstance(client, Executor):
        require_memory(task_bytes, "one task", _REMEDY)
        yield Pool(client.submit, lambda: 2 * (workers or local_cores()))
    elif client is not None:
        if not hasattr(client, "scheduler_info"):
            raise InputError(f"client must be a Dask Client, a scheduler's address or an Executor, not {client!r}")
        yield _dask_pool(client, workers, task_bytes)
    else:
        task_bytes += PROCESS_BYTES if processes else 0
        count = max(min(workers or min(local_cores(), int(memory_limit() // task_bytes)), tasks), 1)
        require_memory(count * task_bytes, "one task" if count == 1 else f"{count} tasks at once", _REMEDY)
        if count == 1:
            yield Pool()
        elif processes:
            with process_pool(count) as (submit, started):
                # Its shutdown cancels them. Python 3.11 trips over a cancelled future if a worker ends first.
                yield Pool(submit, lambda: 2 * count, started=started, cancel=lambda _: None)
        else:
            threads = ThreadPoolExecutor(count, thread_name_prefix="opsep")
            try:
                yield Pool(threads.submit, lambda: 2 * count)
            finally:
                threads.shutdown(wait=False, cancel_futures=True)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("a scheduler needs Dask: pip install 'dask[distributed]'") from error
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}): check the address, or leave it out to run here"
        ) from error


def _dask_pool(client: Any, workers: int | None, task_bytes: float) -> Pool:
    for worker in client.scheduler_info()["workers"].values():
        needed, limit = task_bytes * worker["nthreads"], worker.get("memory_limit")
        if limit and needed > limit:
            raise LimitError(
                f"a Dask worker with {counted(worker['nthreads'], 'thread')} would need {needed / 2**30:,.2f} GiB of "
                f"memory and has {limit / 2**30:,.2f} GiB: give it more, or use smaller macrogathers"
            )

    def in_flight() -> int:  # asked each time, as a cluster grows and shrinks
        return workers or 2 * max(sum(client.nthreads().values()), 1)

    def wait(future: Any) -> Any:
        idle = 0
        while True:
            with suppress(TimeoutError):
                return future.result(timeout=_POLL_SECONDS)
            idle = 0 if client.nthreads() else idle + _POLL_SECONDS
            if idle == _POLL_SECONDS:
                minutes = _IDLE_SECONDS / 60
                warn(Notice(f"the Dask scheduler has no workers: waiting up to {minutes:.0f} minutes for one"))
            if idle >= _IDLE_SECONDS:
                raise OpsepError("the Dask scheduler has no workers: start some with 'dask worker ADDRESS', and resume")

    return Pool(partial(client.submit, pure=False), in_flight, wait)
