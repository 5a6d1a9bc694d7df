from functools import cache, partial

import matplotlib
import numpy as np
import pytest

import opsep
from opsep.errors import InputError
from opsep.synthetics import marine_shot

shot = cache(partial(marine_shot, 0, traces=48, duration=1.8))


@pytest.mark.parametrize(("share", "decibels"), [(1, 0), (0.1, 20), (0.01, 40), (0, 60)])
def test_a_method_that_takes_a_share_of_everything(share, decibels):
    data = shot().primaries
    assert opsep.probe(lambda d: (1 - share) * d, data, like=data).decibels == pytest.approx(decibels, abs=0.1)


def test_the_map_shows_where_signal_is_lost():
    kept = np.ones(shot().data.shape, np.float32)
    kept[10:30, 250:350] = 0.5
    found = opsep.probe(lambda d: kept * d, shot().primaries)
    assert np.median(found.map[16:24, 285:315]) == pytest.approx(6, abs=0.3)
    assert np.nanmedian(found.map[40:, 150:]) > 50
    matplotlib.use("agg")
    assert f"{found.decibels:.1f} dB" in opsep.plot.probe(found, dt=shot().dt).axes[0].get_title()


def test_events_are_weak_and_new_have_the_signals_band_and_spare_mutes():
    data = shot().primaries * (np.arange(48) != 7)[:, None] * (np.arange(450) > 40)
    events = opsep.probe(lambda d: d, data).events
    assert 0.1 < np.linalg.norm(events) / np.linalg.norm(data) < 0.4 and not events[data == 0].any()
    assert abs(np.corrcoef(events.ravel(), data.ravel())[0, 1]) < 0.2
    bands = [opsep.gathers.measure_band(x).dominant for x in (events, data)]
    assert bands[0] == pytest.approx(bands[1], rel=0.1)


def test_it_ranks_settings_by_their_harm_whatever_the_unit():
    data, model = shot().data, shot().model
    designs = [opsep.MatchDesign((15,), patch, epsilon=0.1) for patch in ((16, 128), (4, 32))]
    methods = [partial(opsep.adaptive_subtract, noise_model=model, design=design) for design in designs]
    scores = [opsep.synthetics.snr(shot().primaries, method(data).signal) for method in methods]
    assert scores[0] > scores[1] + 1
    figures = [opsep.probe(method, data, like=shot().primaries).decibels for method in methods]
    assert figures[0] > figures[1] + 3
    assert opsep.probe(methods[1], 1e-12 * data, like=1e-12 * shot().primaries).decibels == pytest.approx(
        figures[1], 0.01
    )


@pytest.mark.parametrize(
    ("method", "message"), [(None, "must be a function"), (lambda d: d[1:], "shape"), (np.zeros_like, "no signal")]
)
def test_bad_methods(method, message):
    with pytest.raises(InputError, match=message):
        opsep.probe(method, shot().data)
