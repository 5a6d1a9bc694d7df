import numpy as np
import pytest
from numpy.testing import assert_allclose

from opsep import Crossline, crossline_sum
from opsep.errors import GeometryError, InputError, LimitError
from opsep.synthetics import crossline_gathers, snr


@pytest.fixture(scope="module")
def case():
    return crossline_gathers(count=6, seed=3)


def integrate(case, crossline="cauchy"):
    return crossline_sum(case.gathers, y=case.y, dt=case.dt, crossline=crossline)


def test_the_sparse_inversion_beats_gauss_gauss_which_beats_the_plain_sum(case):
    cauchy, gauss, plain = (snr(case.integrals, integrate(case, name)) for name in ("cauchy", "gauss", "sum"))
    assert cauchy > 22
    assert cauchy - 10 > gauss > plain


def test_the_papers_settings_do_at_least_as_well_as_gauss_gauss(case):
    paper = Crossline.paper(1e-7 * np.arange(1, 11), np.arange(-300, 301, 25))
    first_iteration = Crossline("gauss", curvatures=paper.curvatures, apexes=paper.apexes, window=None)
    assert snr(case.integrals, integrate(case, paper)) > snr(case.integrals, integrate(case, first_iteration)) > 8


def test_a_parabola_on_irregular_lines_gives_its_fresnel_integral():
    def gather(y):
        phase = np.square(np.pi * 20 * (0.004 * np.arange(400) - 0.7 - 4e-7 * np.square(y[:, None] - 75)))
        return (1 - 2 * phase) * np.exp(-phase)

    y = np.array([210.0, -300, 90, -170, 300, -20, -110])
    integral = 2 * gather(np.arange(-3000.0, 3000, 2)).sum(axis=0)
    settings = Crossline(curvatures=1e-7 * np.arange(1, 9), apexes=np.arange(-200, 201, 25), window=None)
    assert snr(integral, crossline_sum(gather(y), y=y, dt=0.004, crossline=settings)) > 35


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_result_does_not_depend_on_the_unit_or_the_leading_axes(case, unit):
    gathers = (case.gathers * np.float32(unit)).reshape(2, 3, 7, -1)
    result = crossline_sum(gathers, y=case.y, dt=case.dt)
    assert (result.shape, result.dtype) == ((2, 3, gathers.shape[-1]), np.float32)
    assert snr(integrate(case), result.reshape(6, -1) / unit) > 50


def test_dead_gathers_give_zeros(case):
    gathers = case.gathers.astype(float)
    gathers[1] = 0
    result = crossline_sum(gathers, y=case.y, dt=case.dt)
    assert result.dtype == np.float64
    assert not result[1].any()
    assert not crossline_sum(0 * gathers, y=case.y, dt=case.dt).any()


def test_the_plain_sum_weights_lines_by_their_spacing():
    y = np.r_[np.arange(-1000.0, 0, 10), np.arange(0.0, 1001, 20)][::-1]
    bell = np.exp(-np.square(y / 150))[:, None]
    assert_allclose(crossline_sum(bell, y=y, dt=1, crossline="sum"), 150 * np.sqrt(np.pi), rtol=1e-3)


def test_bad_arguments_are_refused(case):
    with pytest.raises(InputError, match=r"\(\.\.\., 3, time\)"):
        crossline_sum(case.gathers, y=[0, 1, 2], dt=case.dt)
    with pytest.raises(GeometryError, match="same y"):
        crossline_sum(case.gathers, y=abs(case.y), dt=case.dt)
    with pytest.raises(InputError, match="above zero"):
        Crossline(curvatures=[0, 1e-7])
    with pytest.raises(InputError, match="'cauchy'"):
        integrate(case, "sparse")
    with pytest.raises(LimitError, match="s/m²"):
        integrate(case, Crossline(curvatures=[100, 200]))
