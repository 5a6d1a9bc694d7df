from types import SimpleNamespace

import numpy as np
import pytest

from opsep import io
from opsep.cli import main


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run ``opsep WORDS`` in an empty folder, and check its exit status."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("OPSEP_TRACEBACK", raising=False)

    def run(words, *more, status=0):
        with pytest.raises(SystemExit) as stop:
            main([*words.split(), *map(str, more)])
        out, err = capsys.readouterr()
        assert stop.value.code == status, err
        return SimpleNamespace(out=out, err=err)

    return run


@pytest.fixture
def small_line(tmp_path):
    """Write in.sgy and model.su, of five shots, and return the data."""
    data = np.random.default_rng(3).standard_normal((5, 8, 50)).astype(np.float32)
    words = {"offset": -50 * np.arange(8), "ep": 5 * np.arange(8)}
    io.write(tmp_path / "in.sgy", data, dt=0.004, t0=0.1, headers=words)
    io.write(tmp_path / "model.su", data / 4, dt=0.004, t0=0.1, headers=words)
    return data
