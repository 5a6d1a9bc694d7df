import numpy as np
import pytest

from opsep import Prediction, predict_multiples, srme
from opsep.errors import OpsepWarning
from opsep.inversion import cg
from opsep.methods import measure_shots, missing_shot_goals
from opsep.methods.recorder import Recorder
from opsep.methods.surface.grid import TraceGrid
from opsep.methods.surface.missing_shots import between, beyond
from opsep.methods.surface.wavefield import WorkingTraces
from opsep.synthetics import marine_line, raw_line, snr


def shot(station, dips=(2.5, -1.5, 0.0)):
    """Three crossing waves, with a period of eight samples, that move by these dips from station to station."""
    times = np.add([60, 100, 80], np.multiply(dips, station))[:, None] + np.outer([1.0, -0.5, 0.2], np.arange(48))
    phase = np.square(np.pi * (np.arange(200) - times[..., None]) / 8)
    return ((1 - 2 * phase) * np.exp(-phase)).sum(axis=0).astype(np.float32)


@pytest.mark.parametrize(("steps", "least"), [(2, 17), (4, 12)])
def test_shots_are_filled_along_dips_that_are_aliased(steps, least):
    truth, ends = np.stack([shot(j) for j in range(1, steps)]), (shot(0), shot(steps))
    blend = np.stack([ends[0] + j / steps * (ends[1] - ends[0]) for j in range(1, steps)])
    assert snr(truth, np.stack(list(between(Recorder(), *ends, steps, 8, 4)))) > least > snr(truth, blend) + 10


def test_beyond_the_last_shot_what_is_flat_stays_and_what_dips_goes_on():
    flat = shot(0, (0, 0, 0))
    assert snr(flat, next(beyond(Recorder(), flat, [flat], 8))) > 60
    assert snr(shot(-1), next(beyond(Recorder(), shot(0), [shot(1)], 8))) > snr(shot(-1), shot(0)) + 8


def test_the_wavefield_is_rebuilt_where_a_streamer_records_nothing():
    line = marine_line(stations=56, duration=1.2)
    shot, receiver = np.indices((56, 56))
    kept = (shot - receiver >= 5) & (shot - receiver <= 24) & (shot != 30) & (shot - receiver != 9)
    positions = {"sources": line.dx * shot[kept], "receivers": line.dx * receiver[kept]}
    measured = measure_shots(line.data[kept], dt=line.dt, prediction=Prediction(balance=False), **positions)
    field = TraceGrid(Recorder(), WorkingTraces(measured), range(51))

    def score(shots, offsets):
        shots, offsets = np.array(shots), np.array(offsets)
        truth = line.data[shots[:, None], shots[:, None] + offsets]
        return snr(truth, measured.unit * field.gathers(0, 0, shots - 5, offsets))

    assert score([31, 32], range(10, 20)) > 80  # by reciprocity
    assert score([30], range(-20, -10)) > 30  # a missing shot
    assert score([25, 35], [-9]) > 30  # a dead channel
    assert score(range(20, 40), range(-4, 5)) > 22  # the near offsets


def test_the_goals_give_the_mean_of_a_markov_chain_between_its_ends(rng):
    a, b = rng.standard_normal((2, 5)) + 1j * rng.standard_normal((2, 5))
    r, onward = rng.uniform(0.1, 0.95, (2, 5)) * np.exp(2j * np.pi * rng.random((2, 5)))
    ends = np.moveaxis([[np.ones(5), (r * onward).conj()], [r * onward, np.ones(5)]], 2, 0)  # their covariance
    expected = np.sum(np.c_[r, onward.conj()] * np.linalg.solve(ends, np.c_[a, b][..., None])[..., 0], axis=1)
    np.testing.assert_allclose(cg(missing_shot_goals((a, r), (b, onward))).model @ [1, 1j], expected, atol=1e-6)


def test_an_edit_sees_every_estimate_of_unrecorded_traces_and_changes_it():
    line, seen = raw_line(shots=12, channels=16), set()
    given = {"dt": line.dt, "sources": line.sources[::2], "receivers": line.receivers[::2], "iterations": 1}

    def from_one_side(name, problem):
        seen.add(name)
        return problem.without("after") if name == "missing shot" else problem

    edited, plain = (srme(line.data[::2], edit=edit, keep=True, **given) for edit in (from_one_side, None))
    assert seen >= {"near offsets", "missing shot", "shot beyond the end", "direct wave", "strengths"}
    assert 10 < snr(plain.pieces["prediction"], edited.pieces["prediction"]) < 80


def test_silence_is_filled_with_silence():
    zeros = np.zeros((5, 40), np.float32)
    assert not any(
        gather.any() for gather in (*between(Recorder(), zeros, zeros, 3, 8, 4), *beyond(Recorder(), zeros, [zeros], 8))
    )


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
