import numpy as np
import pytest
from scipy.signal import lfilter

from opsep import Prediction, predict_multiples, srme
from opsep.errors import GeometryError, OpsepWarning
from opsep.methods import fill_wavefield, measure_shots, predict_models
from opsep.synthetics import snr

DT, TRACES, SAMPLES = 0.004, 60, 450
T, X = DT * np.arange(SAMPLES), 20.0 * np.arange(TRACES)


def section(decay=0.5):
    """Data and primaries over a gently dipping sea floor, by the feedback of plane waves that spread as t^−decay."""
    reflectivity = np.zeros((TRACES, SAMPLES))
    for time, dip, size in ((75, 0.2, 0.4), (118, -0.1, 0.1), (190, 0.3, -0.12), (262, 0, 0.1), (340, -0.3, 0.1)):
        reflectivity[range(TRACES), np.rint(time + dip * np.arange(TRACES)).astype(int)] = size
    whole = np.array([lfilter(r, np.r_[1, r[1:]], np.eye(1, SAMPLES)[0]) for r in reflectivity])
    phase = np.square(np.pi * 25 * DT * np.arange(-15, 16))
    wavelet, spreading = (1 - 2 * phase) * np.exp(-phase), np.maximum(T, DT) ** -decay
    return (np.array([np.convolve(r, wavelet, "same") for r in a * spreading]) for a in (whole, reflectivity))


@pytest.mark.parametrize(("decay", "spreading"), [(0.5, None), (1, True)], ids=["line source", "point source"])
def test_a_section_is_predicted_trace_by_trace(decay, spreading):
    data, primaries = section(decay)
    result = srme(data, dt=DT, sources=X, receivers=X, prediction=Prediction(spreading=spreading))
    assert snr(primaries, result.signal) > snr(primaries, data) + 15
    assert result.found["water depth (m)"] == pytest.approx(750 * DT * 81, abs=6) and result.verdict == "ok"


def test_a_profile_may_have_a_direct_wave_an_offset_and_dead_traces():
    data, primaries = section()
    phase = np.square(np.pi * 25 * (T - 15 / 1500))
    direct, live = 30 * (1 - 2 * phase) * np.exp(-phase), (np.arange(TRACES) != 20)[:, None]
    result = srme(live * (data + direct), dt=DT, sources=X, receivers=X - 15)
    assert snr(live * primaries, result.signal - live * direct) > snr(primaries, data) + 12
    assert not result.signal[20].any()


def test_a_section_without_multiples_is_left_alone():
    _, primaries = section()
    with pytest.warns(OpsepWarning, match="not in the data"):
        assert not srme(primaries, dt=DT, sources=X, receivers=X).noise.any()


def test_a_long_section_is_done_in_parts_and_only_where_it_is_wanted(monkeypatch):
    data, _ = section()
    whole, only = predict_multiples(data, dt=DT, sources=X, receivers=X), np.arange(TRACES) > 25
    monkeypatch.setattr("opsep.geometry.stations._SECTION", 24)
    parts = predict_multiples(data, dt=DT, sources=X, receivers=X, only=only)
    assert snr(whole[only], parts[only]) > 40 and not parts[~only].any()


def test_the_water_layers_model_is_the_section_one_trip_later():
    data, primaries = section()
    shots = measure_shots(data, dt=DT, sources=X, receivers=X, prediction=Prediction(water_layer=True))
    model, multiple = (a[:, 140:185] for a in (predict_models(fill_wavefield(shots)).models[1], data - primaries))
    assert np.vdot(model, multiple) > 0.7 * np.linalg.norm(model) * np.linalg.norm(multiple)


def test_shots_without_receiver_positions_are_not_taken_for_a_section_in_silence():
    data, _ = section()
    with pytest.raises(GeometryError, match="give each trace its own"):
        srme(data.reshape(6, 10, -1), dt=DT, sources=X[:6, None], receivers=X[:6, None])
    with pytest.warns(OpsepWarning, match="taken for a single-channel profile"):
        predict_multiples(data, dt=DT, sources=X // 200, receivers=X // 200)
    with pytest.raises(GeometryError, match="every receiver is at its source"):
        srme(data, dt=DT, sources=0, receivers=0)
