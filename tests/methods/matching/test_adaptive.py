import numpy as np
import pytest
from scipy import ndimage

from opsep import MatchDesign, adaptive_subtract
from opsep.errors import InputError
from opsep.synthetics import marine_line, snr, two_events


@pytest.mark.parametrize(("dims", "shape"), [((400,), (5,)), ((20, 60), (3, 5)), ((6, 8, 40), (3, 3, 3))])
def test_a_stationary_filter_is_the_least_squares_one(rng, dims, shape):
    model, data = rng.standard_normal((2, *dims))
    model[..., -25:] = 0  # so that continuing the traces adds nothing
    spikes = np.eye(np.prod(shape)).reshape(-1, *shape)
    Y = np.stack([ndimage.convolve(model, spike, mode="constant").ravel() for spike in spikes], axis=1)
    noise = adaptive_subtract(data, model, design=MatchDesign(shape, damping=1e-10)).noise
    np.testing.assert_allclose(noise.ravel(), Y @ np.linalg.lstsq(Y, data.ravel())[0], atol=1e-6)


def test_nonstationary_filters_follow_a_changing_gain(rng):
    model = rng.standard_normal((40, 320))
    data = np.roll(model, 1) * np.linspace(1, 3, 320) * np.linspace(2, 1, 40)[:, None]
    one, many = (adaptive_subtract(data, model, design=MatchDesign((3,), p, epsilon=0.3)) for p in (None, (4, 16)))
    assert snr(data, one.noise) < 12 and snr(data, many.noise) > 24


def test_several_models_are_matched_together(rng):
    a, b = ndimage.gaussian_filter1d(rng.standard_normal((2, 20, 300)), 1.5)
    a[:, :5] = a[:, -5:] = b[:, :5] = b[:, -5:] = 0
    data = np.roll(a, 2) - 0.5 * np.roll(b, -2)
    assert snr(data, adaptive_subtract(data, [1e6 * a, 1e-6 * b]).noise) > 30
    assert snr(data, adaptive_subtract(data, np.stack([a, b])).noise) > 30
    assert snr(data, adaptive_subtract(data, a).noise) < 10


def test_clipping_protects_a_primary_the_more_the_stronger_it_is():
    """Figures 2 and 3 of Wellington et al. The model is unscaled, and the level is found from it."""

    def score(ratio, clip):
        case = two_events(ratio)
        return snr(
            case.primaries, adaptive_subtract(case.data, -30 * case.model, clip=clip, design=MatchDesign((21,))).signal
        )

    plain, given, found = (np.array([score(ratio, clip) for ratio in (1, 3, 5)]) for clip in (None, 1, "auto"))
    np.testing.assert_allclose(found, given, atol=0.3)
    assert np.ptp(plain) < 0.1 and (np.diff(given) > 1.5).all() and given[2] > plain[2] + 3


@pytest.mark.parametrize("options", [{"norm": "hybrid"}, {"norm": "l1"}, {"norm": "l1", "clip": "auto"}])
def test_robust_norms_ignore_a_strong_primary(options):
    case = two_events(5)
    assert snr(case.primaries, adaptive_subtract(case.data, case.model, **options).signal) > 35


@pytest.mark.parametrize("norm", ["l2", "hybrid", "l1"])
def test_gain_on_a_line(norm):
    line = marine_line(stations=48)
    data, model, primaries = line.data[14:34], line.model[14:34], line.primaries[14:34]
    assert snr(primaries, adaptive_subtract(data, model, norm=norm).signal) > snr(primaries, data) + 8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"norm": "l3"}, "norm must be"),
        ({"clip": "yes"}, "clip"),
        ({"clip": -1}, "clip"),
        ({"design": MatchDesign((3, 3, 3))}, "does not fit"),
        ({"design": MatchDesign((99,))}, "does not fit"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        adaptive_subtract(np.ones((4, 50)), np.ones((4, 50)), **options)
