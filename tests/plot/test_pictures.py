import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest

from opsep import plot, velocity_spectrum
from opsep.errors import InputError
from opsep.filters import HelixFilter
from opsep.inversion.solvers.solution import Report, Status
from opsep.methods.separation import Separation

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def place_of(ax, choose=np.argmax):
    """Where on the axes the image's extreme lies."""
    image = ax.images[0]
    values, (left, right, bottom, top) = image.get_array(), image.get_extent()
    row, column = np.unravel_index(choose(values), values.shape)
    first, last = (top, bottom) if image.origin == "upper" else (bottom, top)
    return left + (column + 0.5) / values.shape[1] * (right - left), first + (row + 0.5) / len(values) * (last - first)


@pytest.mark.parametrize("step", [25, -25])
def test_a_spike_is_drawn_at_its_offset_and_time(step):
    data = np.zeros((10, 50))
    data[3, 20] = 1e-30
    keywords = {"dt": 0.004, "t0": 1.0, "offsets": 500 + step * np.arange(10)}
    ax = plot.gather(data, **keywords).axes[0]
    assert place_of(ax) == pytest.approx((500 + 3 * step, 1.08))
    assert ax.images[0].get_array().max() == 1
    assert ax.yaxis_inverted()
    x, t = plot.wiggles(data, **keywords).axes[0].lines[3].get_data()
    assert (x[0], x[20], t[20]) == pytest.approx((500 + 3 * step, 500 + 4 * step, 1.08))


@pytest.mark.parametrize(
    "offsets", [[-400, -390, -50, 60, 70, 900], [900, 70, 0, -50, -390, -400], [0, 50, 99, 0, 50, 99]]
)
def test_irregular_offsets_label_their_traces(offsets):
    figure = plot.gather(np.eye(6), offsets=offsets)
    figure.canvas.draw()
    ticks = [tick for tick in figure.axes[0].get_xticklabels() if tick.get_text()]
    assert len(ticks) > 2
    for tick in ticks:
        assert float(tick.get_text()) == pytest.approx(np.interp(tick.get_position()[0], range(6), offsets), abs=1e-9)


@pytest.mark.parametrize("power", [0, 1, 2])
def test_automatic_gain_undoes_the_decay_and_says_so(rng, power):
    flat = rng.standard_normal((20, 300))
    ax = plot.gather(flat / (0.004 * np.arange(1, 301)) ** power, dt=0.004, gain="auto", clip=1).axes[0]
    np.testing.assert_allclose(ax.images[0].get_array(), flat.T)
    assert ("gain" in ax.get_ylabel()) == bool(power)


def test_data_signal_and_noise_share_one_clip(rng):
    signal, noise = rng.standard_normal((2, 3, 10, 40)) * [[[[1]]], [[[0.01]]]]
    figure = plot.separation(Separation(signal, noise), shot=2, clip=2.0)
    for ax, part in zip(figure.axes, (signal + noise, signal, noise), strict=True):
        np.testing.assert_allclose(ax.images[0].get_array(), part[2].T / 2)
        assert ax.images[0].get_clim() == (-1, 1)


def test_similarity_shows_where_signal_leaked(rng):
    signal, noise = rng.standard_normal((2, 40, 200))
    noise[:, 100:] = 0.3 * signal[:, 100:]
    values = plot.similarity((signal, noise), dt=0.004).axes[0].images[0].get_array()
    assert np.abs(values[:70]).mean() < 0.3
    assert values[130:].mean() > 0.8


def test_a_plane_wave_lies_at_its_frequency_and_wavenumber():
    x, t = 10.0 * np.arange(64)[:, None], 0.004 * np.arange(200)
    ax = plot.spectrum(np.cos(2 * np.pi * 30 * (t - x / 2000)), dt=0.004, dx=10).axes[0]
    assert place_of(ax) == pytest.approx((15, 30), abs=0.5)


def test_a_filter_that_destroys_a_dip_has_its_notch_there():
    destroyer = HelixFilter([[1, 2]], [-0.99])  # of events that come two samples later on each trace
    notch, peak = (plot.filter_spectrum(destroyer, inverse=inverse).axes[0].images[0].get_array() for inverse in (0, 1))
    for row in (5, 20, 50):  # frequencies, in 256ths of a cycle a sample; wavenumbers start at -128
        assert notch[row].argmin() == peak[row].argmax() == 128 + 2 * row
    assert place_of(plot.filter_spectrum(HelixFilter([[1]], [-0.9]), dt=0.004).axes[0])[1] == pytest.approx(125)


def test_convergence_has_a_panel_a_solve_and_a_line_a_goal():
    history = {"data": np.array([4.0, 2, 1]), "smooth": np.array([0.0, 0.5, 0.6])}
    solves = {"filter": Report(Status.CONVERGED, 2, history), "blank": Report(Status.STOPPED, 0, {"data": np.zeros(1)})}
    figure = plot.convergence(Separation(np.ones(1), np.ones(1), solves))
    figure.canvas.draw()
    assert [ax.get_title() for ax in figure.axes] == ["filter: converged after 2", "blank: stopped after 0"]
    lines = {line.get_label(): line.get_ydata() for line in figure.axes[0].lines}
    np.testing.assert_equal(lines, {"data": [4, 2, 1], "smooth": [np.nan, 0.5, 0.6]})
    assert len(plot.convergence(solves["filter"]).axes) == 1


@pytest.mark.parametrize("draw", [plot.gather, plot.wiggles, plot.spectrum])
@pytest.mark.parametrize("data", [np.zeros((3, 9)), np.full((3, 9), np.nan), np.ones(9)], ids=["zero", "nan", "trace"])
def test_odd_gathers_are_drawn_into_the_given_axes(draw, data):
    figure, ax = plt.subplots(figsize=(2, 2))
    assert draw(data, ax=ax) is figure
    figure.canvas.draw()
    assert ax.has_data()


@pytest.mark.parametrize(
    "call",
    [
        lambda: plot.gather(np.ones((2, 2, 2, 2))),
        lambda: plot.gather(np.ones((2, 2)), offsets=[1, 2, 3]),
        lambda: plot.gather(np.ones((2, 2)), clip=0),
        lambda: plot.spectrum(np.ones((2, 2)), dx=0),
        lambda: plot.separation(np.ones((2, 2))),
        lambda: plot.separation((np.ones((2, 2, 2)),) * 2, shot=2),
        lambda: plot.convergence({}),
    ],
)
def test_what_cannot_be_drawn(call):
    with pytest.raises(InputError):
        call()


def two_hyperbolas():
    """A primary at 0.8 s and 2,400 m/s, a multiple at 0.5 s and 1,500 m/s, and their axes."""
    offsets, t = np.linspace(50, 1500, 30), 0.1 + 0.004 * np.arange(350)
    primary, multiple = (
        np.sinc((t - np.hypot(time, offsets / velocity)[:, None]) / 0.015) ** 4
        for time, velocity in ((0.8, 2400), (0.5, 1500))
    )
    return primary, multiple, {"dt": 0.004, "t0": 0.1, "offsets": offsets}


def peak_at(ax, time):
    """The velocity and the height of a spectrum's peak at one time."""
    values, (left, right, bottom, top) = ax.images[0].get_array(), ax.images[0].get_extent()
    row = values[int((time - top) / (bottom - top) * len(values))]
    return left + (row.argmax() + 0.5) / len(row) * (right - left), row.max()


def test_semblance_is_drawn_before_and_after_at_its_true_velocity(rng):
    primary, multiple, axes = two_hyperbolas()
    before, after, _ = plot.semblance((primary + 0.01 * rng.standard_normal(primary.shape), multiple), **axes).axes
    assert peak_at(before, 0.5) == pytest.approx((1500, 1), rel=0.03) and peak_at(after, 0.5)[1] < 0.3
    assert peak_at(before, 0.8)[0] == peak_at(after, 0.8)[0] == pytest.approx(2400, rel=0.015)
    assert before.images[0].get_clim() == after.images[0].get_clim() and not before.lines
    assert before.images[0].get_array().mask[0, 0]  # all but the nearest traces are stretched too far there


@pytest.mark.parametrize(
    ("velocity", "ends"),
    [(900, (900, 900)), (np.linspace(2000, 6000, 350), (2000, 6000)), ([[0, 1600], [0.2, 1800]], (1700, 1800))],
)
def test_semblance_has_room_around_the_picks_and_the_speed_of_water(velocity, ends):
    primary, _, axes = two_hyperbolas()
    ax = plot.semblance(primary, velocity=velocity, **axes).axes[0]
    picks, times = ax.lines[0].get_data()
    assert (picks[0], picks[-1], times[0]) == pytest.approx((*ends, 0.1))
    assert ax.get_xlim()[0] < 0.85 * min(*ends, 1500) and ax.get_xlim()[1] > 1.2 * max(*ends, 1500)


def test_semblance_draws_a_spectrum_that_was_measured_and_refuses_what_it_cannot_draw():
    primary, multiple, axes = two_hyperbolas()
    spectrum = velocity_spectrum(primary, velocities=np.arange(2000, 2801, 20), **axes)
    ax = plt.subplots()[1]
    plot.semblance(spectrum, velocity=2400, clip=0.5, ax=ax)
    assert peak_at(ax, 0.8)[0] == pytest.approx(2400, rel=0.005) and ax.images[0].get_clim() == (0, 0.5)
    for wrong, message in (
        ({"dt": None}, "dt and offsets"),
        ({"velocity": [1500, 2000]}, "each of the 350 samples"),
        ({"velocity": [[1, 2000], [0, 1500]]}, "times that increase"),
        ({"clip": 3}, "up to 1"),
        ({"data": (primary, multiple), "ax": ax}, "two axes"),
    ):
        with pytest.raises(InputError, match=message):
            plot.semblance(**{"data": primary, **axes, **wrong})
