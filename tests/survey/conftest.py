import numpy as np
import pytest

from opsep import io


@pytest.fixture
def shots():
    """(shot, trace, time), with a mute."""
    data = np.random.default_rng(2).standard_normal((13, 6, 32)).astype(np.float32)
    data[..., :4] = 0
    return data


@pytest.fixture
def make_line(tmp_path, shots):
    """Write the shots, numbered from 101 and 25 m apart; `rows` chooses and orders the traces."""

    def make(name="line.sgy", data=shots, rows=slice(None), dt=0.004):
        shot, channel = (index.ravel()[rows] for index in np.indices(data.shape[:2]))
        words = {"fldr": 101 + shot, "tracf": 1 + channel, "cdp": 2 * shot + channel + 1}
        words |= {"offset": 100 + 25 * channel, "sx": 25 * shot, "gx": 100 + 25 * (shot + channel)}
        io.write(tmp_path / name, data.reshape(-1, data.shape[-1])[rows], dt=dt, headers=words, force=True)
        return tmp_path / name

    return make


@pytest.fixture
def line(make_line):
    return make_line()


@pytest.fixture
def out(tmp_path):
    (tmp_path / "results").mkdir()
    return tmp_path / "results/out.sgy"
