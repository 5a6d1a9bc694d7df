import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

settings.register_profile("opsep", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("opsep")


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """The tests already run one process a core."""
    with threadpool_limits(1):
        yield


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(params=[np.float32, np.float64], ids=["float32", "float64"])
def dtype(request):
    return request.param


@pytest.fixture(scope="session")
def test_data():
    """The folder of field gathers and format files, which are not ours to distribute."""
    if not os.environ.get("OPSEP_TEST_DATA"):
        pytest.skip("OPSEP_TEST_DATA is not set")
    return Path(os.environ["OPSEP_TEST_DATA"])
