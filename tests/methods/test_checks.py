import numpy as np
import pytest

import opsep
from opsep import Separation
from opsep.errors import OpsepWarning
from opsep.methods import check_output
from opsep.methods.checks import Gained, check_flat_noise, check_flatness, check_period, check_water_speed, worst
from opsep.synthetics import land_shot, marine_shot

OFFSETS, TIMES = np.linspace(100, 2000, 40), 0.004 * np.arange(500)


def event(times):
    phase = np.square(np.pi * 25 * (TIMES - times[:, None]))
    return ((1 - 2 * phase) * np.exp(-phase)).astype(np.float32)


@pytest.fixture(scope="module")
def shot():
    return marine_shot(0, traces=48, duration=1.6, depth=300)


def failing(result: Separation):
    return [check.name for check in result.checks if check.verdict != "ok"]


@pytest.mark.parametrize(
    ("factor", "verdict"),
    [(0.8, "ok"), (1.1, "warning"), (1.3, "failed"), (0, "failed"), (-1, "failed"), (np.nan, "failed")],
)
@pytest.mark.parametrize("unit", [1e-20, 1e20])
def test_an_output_is_judged_by_its_energy(shot, factor, verdict, unit):
    data = np.float32(unit) * shot.data
    assert worst(check.verdict for check in check_output(data, factor * data)) == verdict


def test_a_good_run_carries_its_figures_and_is_silent(shot, recwarn):
    result = opsep.adaptive_subtract(shot.data, shot.model)
    figures = {check.name: check.figure for check in result.checks}
    assert result.verdict == "ok" and not recwarn.list
    assert figures["energy removed (%)"] == pytest.approx(100 * result.removed, rel=1e-3)


def test_a_model_at_the_wrong_times_removes_nothing_and_it_says_so(shot):
    with pytest.warns(OpsepWarning, match="next to nothing, was removed"):
        assert opsep.adaptive_subtract(shot.data, np.roll(shot.model, 50, axis=1)).verdict == "warning"


def test_a_model_of_the_signal_takes_the_first_arrival(shot):
    with pytest.warns(OpsepWarning, match="first strong arrival"):
        opsep.adaptive_subtract(shot.data, shot.primaries)


@pytest.mark.parametrize(("patch", "free"), [((48, 400), False), ((1, 24), True)])
def test_filters_that_would_fit_any_model_are_found(rng, patch, free):
    model, signal = rng.standard_normal((2, 48, 400))
    result = opsep.adaptive_subtract(
        model + signal, model, design=opsep.MatchDesign((1, 21), patch=patch, epsilon=1e-2)
    )
    assert ("removed by a displaced model (%)" in failing(result)) == free


@pytest.mark.parametrize(("moveout", "verdict"), [(0, "ok"), (0.02, "ok"), (0.12, "failed"), (-0.12, "failed")])
def test_residual_moveout_is_measured_in_periods(moveout, verdict):
    gather = sum(event(t0 + moveout * (OFFSETS / 2000) ** 2) for t0 in (0.4, 0.9, 1.5))
    (check,) = check_flatness(gather, gather, OFFSETS)
    assert check.figure == pytest.approx(abs(moveout) * 27, abs=0.35) and check.verdict == verdict


def test_radon_fails_a_gather_whose_velocities_are_too_fast():
    gather = sum(event(t0 + 0.15 * (OFFSETS / 2000) ** 2) for t0 in (0.3, 0.8, 1.1, 1.5))
    with pytest.warns(OpsepWarning, match="not flat"):
        assert opsep.radon_demultiple(gather, dt=0.004, offsets=OFFSETS).verdict == "failed"


@pytest.mark.parametrize("t0", [0, 0.6])
@pytest.mark.parametrize(("unit", "verdict"), [(1, "ok"), (1 / 0.3048, "failed"), (0.3048, "failed")])
def test_the_first_arrival_gives_the_speed_of_water(t0, unit, verdict):
    (check,) = check_water_speed([(event(np.hypot(t0, OFFSETS / 1500)), unit * OFFSETS)], 0.004)
    assert check.figure == pytest.approx(1500 * unit, rel=0.08) and check.verdict == verdict


def test_reflections_among_the_ground_roll_are_found():
    case = land_shot()
    right, wrong = (check_flat_noise(Gained.of(case.data, noise))[0] for noise in (case.noise, case.primaries))
    assert (right.verdict, wrong.verdict) == ("ok", "warning")


def test_a_period_that_is_left_is_found(rng):
    white = rng.standard_normal(5000)
    ringing = white - 0.6 * np.roll(white, 40)
    left, gone = (check_period(x, np.roll(x, 40))[0] for x in (ringing, white))
    assert left.figure == pytest.approx(0.6 / 1.36, abs=0.03) and (left.verdict, gone.verdict) == ("warning", "ok")
