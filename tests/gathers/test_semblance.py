"""The velocity spectrum, against closed forms."""

import numpy as np
import pytest

from opsep import velocity_spectrum
from opsep.errors import GeometryError, InputError
from opsep.operators import NormalMoveout, VelocityScan

DT, OFFSETS = 0.004, np.linspace(50, 1200, 24)
AXES = {"dt": DT, "offsets": OFFSETS}


def hyperbola(time, velocity, t0=0.0, samples=400):
    """A 20 Hz Ricker wavelet on every trace, over a trace of noise that keeps its silence from being a mute."""
    phase = np.square(np.pi * 20 * (t0 + DT * np.arange(samples) - np.hypot(time, OFFSETS / velocity)[:, None]))
    return (1 - 2 * phase) * np.exp(-phase) + 1e-5 * np.random.default_rng(0).standard_normal(phase.shape)


@pytest.mark.parametrize("t0", [0.0, 0.3, -0.1])
@pytest.mark.parametrize("amplitudes", [np.ones(24), np.linspace(1, 0.1, 24), np.linspace(1, -0.6, 24)])
def test_amplitudes_on_a_hyperbola_give_the_closed_form(amplitudes, t0, dtype):
    gather = (amplitudes[:, None] * hyperbola(1.0, 2000, t0)).astype(dtype)
    spectrum = velocity_spectrum(gather, t0=t0, velocities=[2000], window=DT, **AXES)
    expected = amplitudes.sum() ** 2 / (24 * np.square(amplitudes).sum())
    assert spectrum.semblance[0, abs(spectrum.times - 1).argmin()] == pytest.approx(expected, abs=1e-3)
    assert spectrum.semblance.dtype == dtype


def test_the_window_sums_both_energies_before_they_are_divided(rng):
    gather = rng.standard_normal((24, 60))
    spectrum = velocity_spectrum(gather, velocities=[1e9], window=5 * DT, **AXES)  # so fast that nothing moves
    inside = gather[:, 28:33]
    assert spectrum.semblance[0, 30] == pytest.approx(np.square(inside.sum(0)).sum() / (24 * np.square(inside).sum()))


def test_noise_gives_one_over_the_live_fold(rng):
    gather = rng.standard_normal((24, 1500))
    gather[::3], gather[12:, :800] = 0, 0
    spectrum = velocity_spectrum(gather, velocity_range=(2000, 3000), window=0.1, **AXES)
    for rows, fold in ((slice(200, 700), 8), (slice(850, 1400), 16)):
        assert (spectrum.fold[:, rows] == fold).all()
        assert spectrum.semblance[:, rows].mean() == pytest.approx(1 / fold, rel=0.12)


def test_the_defaults_find_each_event_whatever_the_unit_order_or_dead_traces(rng):
    gather = (hyperbola(0.6, 1500) + 0.01 * hyperbola(1.2, 2600)).astype(np.float32)
    gather[[3, 4, 17]], gather[16:, :260] = 0, 0
    given = gather.copy()
    spectrum = velocity_spectrum(gather, **AXES)
    for time, velocity in ((0.6, 1500), (1.2, 2600)):
        row = spectrum.semblance[:, round(time / DT)]
        assert spectrum.velocities[row.argmax()] == pytest.approx(velocity, rel=0.015) and row.max() > 0.97
    assert spectrum.window == pytest.approx(1 / 20, rel=0.2) and np.array_equal(gather, given)
    order = rng.permutation(24)
    for unit in (2.0**-80, -(2.0**80)):  # their squares are beyond float32
        other = velocity_spectrum(unit * gather[order], dt=DT, offsets=-OFFSETS[order])
        np.testing.assert_allclose(other.semblance, spectrum.semblance, atol=1e-4)
    scaled = velocity_spectrum(gather, dt=DT / 16, offsets=OFFSETS / 16)
    np.testing.assert_allclose(scaled.semblance, spectrum.semblance, atol=1e-4)


def test_a_few_traces_make_no_peak(rng):
    gather = rng.standard_normal((24, 300))
    gather[2:, :200] = 0
    assert not velocity_spectrum(gather, velocities=[3000], **AXES).semblance[0, :160].any()
    assert velocity_spectrum(gather, velocities=[3000], min_fold=1, **AXES).semblance[0, :160].max() > 0.9
    assert not velocity_spectrum(0 * gather, **AXES).semblance.any()


def test_stretched_samples_are_not_counted(rng):
    gather = rng.standard_normal((24, 400))
    for max_stretch, farthest in ((0.25, 0.75 * 0.4 * 2100), (None, np.inf)):  # 1.25² = 1 + 0.75²
        spectrum = velocity_spectrum(gather, velocities=[2100], max_stretch=max_stretch, **AXES)
        assert spectrum.fold[0, 100] == np.count_nonzero(farthest > OFFSETS)


@pytest.mark.parametrize("t0", [0.0, 0.21, -0.05, -2.0])
def test_each_panel_of_the_scan_is_normal_moveout(rng, t0):
    offsets, velocities, gather = [0, -310, 777, 5000], [1400, 2345], rng.standard_normal((4, 200))
    panels = VelocityScan(200, offsets, velocities, dt=DT, t0=t0) @ gather
    expected = [NormalMoveout(200, offsets, velocity, dt=DT, t0=t0) @ gather for velocity in velocities]
    np.testing.assert_allclose(panels, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"gather": np.ones(50)}, r"\(trace, time\)"),
        ({"gather": np.full((24, 50), np.nan)}, "NaN"),
        ({"offsets": OFFSETS[1:]}, "23 offsets and 24 traces"),
        ({"offsets": [100, -100] * 12}, "no moveout"),
        ({"dt": 0}, "dt must be"),
        ({"t0": [0, 1]}, "one time"),
        ({"window": 40}, "longer than the traces"),
        ({"velocities": [2000, 1500]}, "increasing order"),
        ({"velocity_range": (0, 3000)}, "slower and then a faster"),
        ({"velocity_range": (1000, 3000), "velocities": [2000]}, "not both"),
        ({"max_stretch": -1}, "max_stretch must be"),
        ({"min_fold": 0}, "min_fold must be"),
    ],
)
def test_bad_input_is_named(wrong, message):
    with pytest.raises((InputError, GeometryError), match=message):
        velocity_spectrum(**{"gather": np.ones((24, 50)), **AXES, **wrong})
