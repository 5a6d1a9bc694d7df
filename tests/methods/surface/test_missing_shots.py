import numpy as np
import pytest

from opsep import predict_multiples, srme
from opsep.errors import OpsepWarning
from opsep.methods.surface.missing_shots import between, beyond
from opsep.synthetics import raw_line, snr


def shot(station, dips=(2.5, -1.5, 0.0)):
    """Three crossing waves, with a period of eight samples, that move by these dips from station to station."""
    times = np.add([60, 100, 80], np.multiply(dips, station))[:, None] + np.outer([1.0, -0.5, 0.2], np.arange(48))
    phase = np.square(np.pi * (np.arange(200) - times[..., None]) / 8)
    return ((1 - 2 * phase) * np.exp(-phase)).sum(axis=0).astype(np.float32)


@pytest.mark.parametrize(("steps", "least"), [(2, 17), (4, 12)])
def test_shots_are_filled_along_dips_that_are_aliased(steps, least):
    truth, ends = np.stack([shot(j) for j in range(1, steps)]), (shot(0), shot(steps))
    blend = np.stack([ends[0] + j / steps * (ends[1] - ends[0]) for j in range(1, steps)])
    assert snr(truth, np.stack(list(between(*ends, steps, 8, 4)))) > least > snr(truth, blend) + 10


def test_beyond_the_last_shot_what_is_flat_stays_and_what_dips_goes_on():
    flat = shot(0, (0, 0, 0))
    assert snr(flat, next(beyond(flat, [flat], 8))) > 60
    assert snr(shot(-1), next(beyond(shot(0), [shot(1)], 8))) > snr(shot(-1), shot(0)) + 8


def test_silence_is_filled_with_silence():
    zeros = np.zeros((5, 40), np.float32)
    assert not any(gather.any() for gather in (*between(zeros, zeros, 3, 8, 4), *beyond(zeros, [zeros], 8)))


@pytest.mark.parametrize("side", [1, -1])
def test_a_cable_on_the_wrong_side_is_moved_and_it_says_so(side, recwarn):
    line = raw_line(shots=14, channels=20)
    sources, receivers = side * line.sources[..., 0], side * line.receivers[..., 0]
    right = predict_multiples(line.data, dt=line.dt, sources=sources, receivers=receivers)
    assert not recwarn.list
    with pytest.warns(OpsepWarning, match="other side of the shots"):
        wrong = predict_multiples(line.data, dt=line.dt, sources=sources, receivers=2 * sources - receivers)
    assert snr(right, wrong) > 60


def test_multiples_diffracted_by_salt_are_removed_with_every_other_shot(test_data):
    line = np.load(test_data / "salt_line.npz")
    data, primaries = (line[name][::2, 4:].astype(np.float32) for name in ("data", "primaries"))
    only = np.zeros((len(data), 1), bool)
    only[76:80] = True
    positions = {"sources": line["sources"][::2], "receivers": line["receivers"][::2, 4:]}
    signal = srme(data, dt=float(line["dt"]), only=only, subtract="adaptive", iterations=2, **positions).signal
    assert snr(primaries[76:80], signal[76:80]) > snr(primaries[76:80], data[76:80]) + 12
