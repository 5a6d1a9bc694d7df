"""The first estimate's model, and its fit to spectra that were drawn from it."""

import numpy as np
import pytest

from opsep.gathers.variances import power, smoothed
from opsep.methods.ground_roll.formulations import excess_penalty_slope, plane_waves, with_one_band
from opsep.methods.ground_roll.spectra import Dips, fit_variances
from opsep.operators import LocalFourier

T = LocalFourier((1, 64, 960), (8, 24))


def random_waves(rng, dip, spectrum):
    """Stationary noise of this amplitude `spectrum`, that comes `dip` samples later on each trace."""
    f = np.fft.rfftfreq(960)
    source = np.fft.rfft(rng.standard_normal(960)) * spectrum(f)
    return np.fft.irfft(source * np.exp(-2j * np.pi * f * dip * np.arange(64)[:, None]))[None]


def ricker(peak):
    return lambda f: np.square(f / peak) * np.exp(-np.square(f / peak))


@pytest.mark.parametrize("dip", [0, 0.7, -3])
def test_a_plane_waves_spectrum_is_that_of_the_transform_even_where_aliased(rng, dip):
    measured = smoothed(power(T.spectra(random_waves(rng, dip, np.ones_like))))[0, 2:-2].mean(axis=(0, 2))
    G = plane_waves(T, np.array([dip]), blur=0.7, leak=0)[..., 0]
    np.testing.assert_allclose(G.mean(axis=0), 1)
    assert np.corrcoef((measured / measured.mean(axis=0)).ravel(), G.ravel())[0, 1] > 0.9


@pytest.mark.parametrize("of_reflections", [1 / 12, 1 / 5])
def test_the_variances_are_found_in_the_same_band_or_another(rng, of_reflections):
    roll, reflections = 5 * random_waves(rng, 3, ricker(1 / 12)), random_waves(rng, 0.2, ricker(of_reflections))
    spectra, windows = T.spectra(roll + reflections), tuple(len(centres) for centres in T.centres)
    dips = Dips(np.full(windows, 0.06), np.full(windows, 0.15), np.zeros(windows, bool))
    N, S = fit_variances(T, spectra, 12, dips)
    error = T.traces(spectra * N / (N + S)) - roll
    assert np.square(error[0, 8:-8]).sum() < 0.25 * np.square(reflections[0, 8:-8]).sum()


def test_one_band_keeps_a_gaussian_and_cuts_a_second_hump():
    f = np.arange(12.0)[:, None]
    shape = {"f": f[:, 0], "past_the_peak": 3, "fall": 1, "slack": 1}
    band, hump = np.exp(-((f - 3) ** 2) / 2), 0.1 * np.exp(-((f - 9) ** 2))
    np.testing.assert_allclose(with_one_band(band, **shape)[:11], band[:11])
    both = with_one_band(band + hump, **shape)
    assert both[9] < 1e-3 * hump[9] and np.allclose(both[:6], band[:6], rtol=1e-3)
    np.testing.assert_allclose(with_one_band(np.ones_like(f), **shape | {"slack": 2})[3:], 3 / f[3:])


def test_the_penalty_on_strong_reflections_has_the_slope_that_it_states():
    s, step = np.array([0.5, 1.9, 2.5, 40]), 1e-6
    below, above = (np.maximum(x / 2, 1) - np.log(np.maximum(x / 2, 1)) for x in (s - step, s + step))
    np.testing.assert_allclose(excess_penalty_slope(s, np.array(2.0)), (above - below) / (2 * step), atol=1e-7)
