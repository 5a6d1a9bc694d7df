import numpy as np
import pytest
from numpy.testing import assert_allclose
from pylops.signalprocessing import FourierRadon2D
from scipy.ndimage import gaussian_filter1d

from opsep.errors import InputError, LimitError
from opsep.operators import NormalMoveout, ParabolicRadon, ParabolicTransform, RhoFilter

Y = np.array([-310.0, 20.0, -95.0, 240.0, 180.0])
Q = np.linspace(-2e-7, 8e-7, 11)
APEXES = np.array([-60.0, 0.0, 125.0])
DT = 0.004


def ricker(times, samples):
    phase = np.square(np.pi * 20 * (DT * np.arange(samples) - np.asarray(times)[..., None]))
    return (1 - 2 * phase) * np.exp(-phase)


def test_the_transform_and_its_matrices_are_the_sum_of_exponentials(rng, dtype):
    f = np.linspace(0, 120, 300)
    L = ParabolicTransform(f, Y, Q, apexes=APEXES, batch=(2,), dtype=np.result_type(dtype, 1j))
    m = rng.standard_normal(L.dims) + 1j * rng.standard_normal(L.dims)
    kernel = np.exp(-2j * np.pi * np.einsum("f,q,ya->fyaq", f, Q, np.square(Y[:, None] - APEXES)))
    tolerance = 500 * np.finfo(dtype).eps
    assert_allclose(L @ m, np.einsum("fyaq,baqf->byf", kernel, m), atol=10 * tolerance)
    assert_allclose(L.matrices(), kernel.reshape(len(f), len(Y), -1), atol=tolerance)


def test_each_apex_is_a_shifted_copy_of_pylops_radon():
    L = ParabolicRadon(200, Y, Q, dt=DT, apexes=APEXES)
    m = ricker(np.random.default_rng(0).uniform(0.15, 0.55, L.dims[:2]), 200)
    copies = [FourierRadon2D(DT * np.arange(200), Y - a, Q, 512, kind="parabolic") for a in APEXES]
    assert_allclose(L @ m, sum(R @ part for R, part in zip(copies, m, strict=True)), atol=1e-6)


def test_an_event_shifted_off_the_trace_does_not_wrap_round():
    L = ParabolicRadon(100, [0, 1000], [3e-7], dt=DT)
    assert_allclose(L @ ricker([0.3], 100), ricker([0.3, 0.6], 100), atol=1e-6)


def test_the_taper_is_a_raised_cosine_at_the_top_of_the_band():
    response = np.fft.rfft(ParabolicRadon(400, [0], [0], dt=DT, max_frequency=100, taper=0.2) @ np.eye(1, 400))[0]
    expected = np.square(np.sin(np.pi / 2 * np.clip((100 - np.fft.rfftfreq(400, DT)) / 20, 0, 1)))
    assert_allclose(response, expected, atol=1e-9)
    with pytest.raises(InputError, match="from 0 to 1"):
        ParabolicRadon(50, Y, Q, dt=DT, taper=15)


def test_the_illumination_is_the_diagonal_of_the_normal_matrix_where_the_shifts_are_whole_samples(rng):
    L = ParabolicRadon(20, [0, 100, 200, -300], 4e-7 * np.arange(-1, 3), dt=DT, apexes=[0, 100], batch=(2,))
    weight = rng.random(L.dimsd)
    assert_allclose(L.illumination(weight).ravel(), np.square(weight).ravel() @ np.square(L.todense()), atol=1e-9)


def test_the_rho_filter_takes_away_nine_tenths_of_a_gaussian_mean(rng):
    x, R = rng.standard_normal((3, 60)), RhoFilter((3, 60), 2.0)
    assert_allclose(R @ x, x - 0.9 * gaussian_filter1d(x, 2.0, truncate=2.5), atol=1e-12)
    assert np.linalg.eigvalsh(R.todense()).min() > 0.099
    with pytest.raises(InputError, match="width"):
        RhoFilter(9, -1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((Y, [0, 1e-7, 3e-7]), "evenly spaced"), (([0, np.nan], Q), "positions must be finite"), (([], Q), "one number")],
)
def test_bad_axes_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        ParabolicRadon(50, *arguments, dt=DT)


def test_curvatures_in_the_wrong_unit_are_refused_before_allocating():
    with pytest.raises(LimitError, match="s/m²"):
        ParabolicRadon(1000, 100 * Y, np.linspace(0, 1, 100), dt=DT)


@pytest.mark.parametrize("t0", [0.0, 0.2])
def test_nmo_reads_each_trace_along_the_hyperbola_and_its_inverse_undoes_that(t0):
    offsets, tau = np.linspace(-200, 900, 12), t0 + DT * np.arange(300)
    velocity = 1800 + 300 * tau
    arrivals = np.hypot(0.7, offsets / 2010)
    gather = ricker(arrivals - t0, 300)
    nmo = NormalMoveout(300, offsets, velocity, dt=DT, t0=t0)
    phase = np.square(np.pi * 20 * (np.hypot(tau, offsets[:, None] / velocity) - arrivals[:, None]))
    assert_allclose(nmo @ gather, (1 - 2 * phase) * np.exp(-phase), atol=2e-3)
    assert_allclose(nmo.inverse @ (nmo @ gather), gather, atol=4e-3)


def test_nmo_mutes_where_the_stretch_is_too_great():
    nmo = NormalMoveout(300, [0, 1500], 2000, dt=DT, max_stretch=0.25)
    assert nmo.live[0].all()
    assert not nmo.live[1].any()  # t / τ falls to 1.25 only at τ = 1 s, which maps beyond the record
    longer = NormalMoveout(400, [1500], 2000, dt=DT, max_stretch=0.25)
    assert abs(longer.live[0].argmax() - 250) <= 1
    assert not (longer @ np.ones((1, 400)))[~longer.live].any()


def test_nmo_refuses_velocities_that_do_not_fit():
    for velocity in (0, [1500, 1600]):
        with pytest.raises(InputError, match="velocity"):
            NormalMoveout(50, Y, velocity, dt=DT)
