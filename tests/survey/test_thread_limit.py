"""The limit on BLAS threads is shared by the tasks of a process, and taking it cannot hang."""

import threading
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import requires

import pytest
import scipy.linalg  # noqa: F401 (its BLAS is loaded before the limits are compared)
from threadpoolctl import threadpool_info

from opsep.resources import threads


def blas_threads():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


@pytest.fixture
def two_threads():
    libraries = threads.ThreadpoolController().lib_controllers
    for library in libraries:
        threads._set_threads(library, 2)
    yield
    for library in libraries:
        threads._set_threads(library, 1)


@pytest.mark.parametrize("first_to_end", [0, 1])
def test_the_limit_lasts_until_the_last_task_ends(two_threads, first_to_end):
    def task(began, may_end):
        with threads.one_thread():
            began.set()
            assert may_end.wait(30)
            return blas_threads()

    assert blas_threads() == {2}
    events, tasks = [(threading.Event(), threading.Event()) for _ in range(2)], []
    with ThreadPoolExecutor(2) as pool:
        for began, may_end in events:
            tasks.append(pool.submit(task, began, may_end))
            assert began.wait(30)
        for i in (first_to_end, 1 - first_to_end):
            events[i][1].set()
            assert tasks[i].result() == {1}
        assert blas_threads() == {2}


def test_libraries_are_listed_again_only_after_an_import(monkeypatch):
    with threads.one_thread():
        listings, controller = [], threads.ThreadpoolController()
    monkeypatch.setattr(threads, "ThreadpoolController", lambda: listings.append(1) or controller)
    for imported in (False, False, True, False):
        if imported:
            monkeypatch.setitem(threads.sys.modules, "a_new_module", threads)
        with threads.one_thread():
            pass
    assert len(listings) == 1


def test_threadpoolctl_is_one_that_lists_libraries_outside_the_loaders_lock():
    assert "threadpoolctl>=3.7" in requires("opsep-seismic")
