import numpy as np
import pytest
from scipy import signal

import opsep
from opsep import PEFDesign, estimate_pef
from opsep.errors import InputError, UnstableFilterError
from opsep.filters import FilterBank, HelixFilter, Micropatches, pef_lags
from opsep.methods import stabilise
from opsep.methods.patterns.spitz import _quotient
from opsep.operators import HelixDeconvolution, NonstationaryConvolution, NonstationaryDeconvolution


@pytest.mark.parametrize("smoothing", ["window", "laplacian", "radial"])
def test_recovers_an_autoregression_and_its_strength(rng, smoothing):
    true = HelixFilter(pef_lags((2, 3)), [-0.5, 0.1, -0.4, 0.25])
    data = HelixDeconvolution(true, (120, 400)) @ (3 * rng.standard_normal((120, 400)))
    bank = estimate_pef(data, PEFDesign((2, 3), (30, 100), prewhitening=1e-4, smoothing=smoothing))
    np.testing.assert_allclose(bank.coefficients.mean(axis=(0, 1)), true.coefficients, atol=0.03)
    assert np.sqrt(np.mean(bank.sigma**2)) == pytest.approx(3, rel=0.03)


def test_a_gap_predicts_a_reverberation(rng):
    data = signal.lfilter([1], [1, *[0] * 19, 0.6], rng.standard_normal(20000))
    bank = estimate_pef(data, PEFDesign((23,), (20000,), gap=17, prewhitening=1e-4))
    assert bank.lags.ravel().tolist() == [18, 19, 20, 21, 22]
    np.testing.assert_allclose(bank.coefficients[0], [0, 0, 0.6, 0, 0], atol=0.04)


@pytest.mark.parametrize("smoothing", ["window", "laplacian", "radial"])
@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_filters_follow_curved_events(smoothing, ndim):
    if (smoothing, ndim) == ("radial", 1):
        with pytest.raises(InputError, match="trace axis"):
            estimate_pef(np.ones((4, 50)), PEFDesign(ndim=1, smoothing=smoothing))
        return
    data = opsep.synthetics.marine_line(stations=24, duration=0.9).data[10:13]
    bank = estimate_pef(data, PEFDesign(ndim=ndim, smoothing=smoothing))
    assert bank.lags.any(axis=0).sum() == ndim
    error = (NonstationaryConvolution(bank) @ data)[:, 2:]  # the first traces have none to be predicted from
    assert np.linalg.norm(error) < (0.45 if ndim == 1 else 0.15) * np.linalg.norm(data)


def test_more_epsilon_gives_smoother_filters():
    data = opsep.synthetics.land_shot(traces=30, duration=1).noise
    banks = [estimate_pef(data, PEFDesign(smoothing="laplacian", smoothness=s)) for s in (0.3, 10)]
    rough, smooth = (np.abs(np.diff(bank.coefficients[1:], 2, axis=1)).mean() for bank in banks)
    assert smooth < rough / 5


def test_polynomial_division_undoes_a_product():
    s, n = [1, -0.7, 0.2], [1, 0.5, 0.3]
    D, N = (FilterBank([1, 2, 3, 4], [np.r_[a, 0, 0][1:5]], Micropatches(9)) for a in (np.convolve(s, n), n))
    np.testing.assert_allclose(_quotient(D, N).coefficients, [[-0.7, 0.2, 0, 0]], atol=1e-12)


def explosive_bank():
    """Stable filters that alternate unstably, in the second half only."""
    a = np.tile([[1.6, 0.8], [-1.6, 0.8]], (400, 1))
    a[:400] = [-1.6, 0.8]
    return FilterBank([1, 2], a.astype(np.float32), Micropatches(800, 1))


def test_stabilise_damps_only_where_needed():
    bank = explosive_bank()
    calm = stabilise(bank)
    assert NonstationaryDeconvolution(bank).gain() == np.inf and NonstationaryDeconvolution(calm).gain() < 100
    np.testing.assert_array_equal(calm.coefficients[:300], bank.coefficients[:300])
    assert stabilise(calm) is calm


def test_a_hopeless_bank_is_refused_with_the_cause(rng):
    bank = FilterBank([1], [[-5.0]], Micropatches(300))
    with pytest.raises(UnstableFilterError, match=r"grows more than 100 times.*prewhitening"):
        opsep.pattern_separate(rng.standard_normal(300), bank, method="subtraction")


def test_the_subtraction_method_survives_an_explosive_bank(rng):
    data = rng.standard_normal(800).astype(np.float32)
    assert np.linalg.norm(opsep.pattern_separate(data, explosive_bank(), method="subtraction").noise) < np.linalg.norm(
        data
    )


@pytest.mark.parametrize("name", ["gom_cdp_nmo.su", "viking_small.segy", "land_shot.su"])
def test_division_is_kept_stable_on_field_gathers(test_data, name):
    data = opsep.io.read(test_data / "field" / name).data[:120, :1000]
    bank = estimate_pef(data, PEFDesign((3, 7), prewhitening=1e-4))
    assert NonstationaryDeconvolution(bank).gain() > 100 > NonstationaryDeconvolution(stabilise(bank)).gain()
    result = opsep.pattern_separate(data, np.roll(data, 120), method="subtraction")
    assert 0 < result.removed < 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"shape": (9, 5)}, r"\(9, 5\) does not fit data of shape \(4, 50\)"),
        ({"ndim": 3}, "3 axes"),
        ({"shape": (3, 0)}, "positive"),
        ({"shape": (3, 5), "patch": (8,)}, "disagree"),
        ({"shape": (3,), "gap": 5}, "no free coefficient"),
        ({"gap": -1}, "gap"),
        ({"prewhitening": 0}, "prewhitening"),
        ({"smoothing": "cubic"}, "smoothing"),
    ],
)
def test_impossible_designs(rng, settings, message):
    with pytest.raises(InputError, match=message):
        estimate_pef(rng.standard_normal((4, 50)), PEFDesign(**settings))
