from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pylops import Identity
from pylops.waveeqprocessing import MDC
from scipy import fft, linalg, signal

from opsep.errors import GeometryError, InputError
from opsep.geometry import Blend, NearestTraces
from opsep.inversion import cg
from opsep.operators import (
    Decimation,
    DifferentialMoveout,
    LayeredConvolution,
    StreamerConvolution,
    SurfaceConvolution,
    TowedConvolution,
    TraceConvolution,
)
from opsep.synthetics import layered_gather, snr
from opsep.testing import dottest

STEPS = {"dt": 0.004, "dx": 12.5}
CELL = 0.004 * 12.5


@pytest.fixture(scope="module")
def earth():
    return layered_gather(reach=90)


def test_the_surface_integral_is_pylops_mdc(rng):
    data, u, length = rng.standard_normal((6, 5, 30)), rng.standard_normal((3, 6, 30)), 61
    G = fft.rfft(data, length, norm="ortho").transpose(2, 1, 0)
    mdc = MDC(G, nt=length, nv=3, dt=0.004, dr=12.5, twosided=False)
    padded = np.pad(u, ((0, 0), (0, 0), (0, length - 30))).T
    expected = (mdc @ padded.ravel()).reshape(length, 5, 3).T[..., :30]
    assert_allclose(SurfaceConvolution(data, shots=3, **STEPS) @ u, expected, atol=1e-12)


def test_the_layered_form_is_a_linear_convolution_over_offset_and_time(rng):
    data, u = rng.standard_normal((2, 9, 30))
    expected = CELL * signal.convolve2d(u, data)[3:12, :30]
    assert_allclose(LayeredConvolution(data, origin=3, **STEPS) @ u, expected, atol=1e-12)


def test_the_streamer_form_is_equation_16(rng):
    data, shots, origin = rng.standard_normal((14, 6, 70)), [0, 1, 2, 3, 5, 6, 7, 9, 9, 13], 4
    data[5, 2] = 0
    u = rng.standard_normal((len(shots), 6, 70))
    expected = np.zeros_like(u)
    for (n, h, bounce), _ in np.ndenumerate(np.empty((len(shots), 6, 6))):
        station, onward = shots[n] + bounce - origin, h - bounce + origin
        if 0 <= station < 14 and 0 <= onward < 6:
            expected[n, h] += CELL * np.convolve(u[n, bounce], data[station, onward])[:70]
    P = StreamerConvolution(data, origin=origin, shots=shots, **STEPS)
    assert_allclose(P.at_offsets(slice(1, 4)) @ u, expected[:, 1:4], atol=1e-12)
    assert_allclose(P @ u, expected, atol=1e-12)
    with pytest.raises(GeometryError, match="adjacent"):
        P.at_offsets(slice(0, 6, 2))


def test_the_streamer_form_is_the_same_in_parts(rng, monkeypatch):
    data, u = rng.standard_normal((14, 6, 20)), rng.standard_normal((5, 6, 20))
    whole = StreamerConvolution(data, origin=4, shots=[13, 0, 6, 5, 1], **STEPS) @ u
    for name, size in (("_ROWS", 11), ("_STRIP", 4), ("_STATIONS", 6), ("_SAMPLES", 200)):
        monkeypatch.setattr(f"opsep.operators.streamer_convolution.{name}", size)
    P = StreamerConvolution(data, origin=4, shots=[13, 0, 6, 5, 1], **STEPS)
    assert_allclose(P @ u, whole, atol=1e-12)
    for part in (slice(0, 2), slice(5, 6)):
        assert_allclose(P.at_offsets(part) @ u, whole[:, part], atol=1e-12)
        dottest(P.at_offsets(part))


def test_differential_moveout_moves_and_blends_hyperbolas(dtype):
    t, given, wanted = np.arange(201), np.array([0.0, 50, 90]) ** 2, np.array([70.0, 10]) ** 2
    rows, weights = np.array([[1, 2], [0, 2]]), np.array([[0.25, 0.75], [2, -1]])

    def events(squared):
        """A function of the zero-offset time, which is what moveout keeps."""
        tau = np.sqrt(np.maximum(t**2 - squared[:, None], 0))
        return np.exp(-(((tau - 110) / 15) ** 2)) * np.cos(tau / 2)

    blend = Blend(rows, weights, 8 * np.sqrt(given[rows]), 8 * np.sqrt(wanted))  # 8 m a sample
    moveout = DifferentialMoveout((3, 201), blend, dt=0.004, velocity=2000, dtype=dtype)
    assert_allclose(moveout @ events(given), events(wanted), atol=5e-3)


def test_a_blend_of_copies_copies_exactly(rng):
    traces = rng.standard_normal((4, 20))
    copies = DifferentialMoveout((4, 20), Blend.copies([2, -1, 2, 0]), dt=0.004) @ traces
    np.testing.assert_array_equal(copies, traces[[2, 0, 2, 0]] * [[1], [0], [1], [1]])
    with pytest.raises(InputError, match="reads traces 0 to 4, and there are 4"):
        DifferentialMoveout((4, 20), Blend.copies([0, 4]), dt=0.004)


def test_a_trace_of_a_section_is_convolved_with_its_own(rng):
    data, u = rng.standard_normal((2, 3, 25))
    expected = [0.004 * np.convolve(a, b)[:25] for a, b in zip(data, u, strict=True)]
    assert_allclose(TraceConvolution(data, dt=0.004) @ u, expected, atol=1e-12)


@pytest.mark.parametrize("samples", [200, 213])
def test_decimation_samples_the_same_wave_from_the_same_first_time(samples):
    def wave(t):
        return np.exp(-(((t - 90) / 20) ** 2)) * np.sin(0.6 * t)

    D = Decimation((samples,), 0.4)
    assert 2.2 < D.step <= 2.5
    assert_allclose(D @ wave(np.arange(samples)), wave(D.step * np.arange(D.dimsd[0])), atol=1e-6)
    assert_allclose(D.inverse @ (D @ wave(np.arange(samples))), wave(np.arange(samples)), atol=1e-6)


def test_a_damped_convolution_wraps_round_by_the_stated_fraction():
    data = np.zeros((1, 1, 100))
    data[..., [20, 70]] = 1
    multiples = (StreamerConvolution(data, origin=0, wraparound=0.01, **STEPS) @ data).ravel() / CELL
    assert_allclose(multiples[[40, 90]], [1, 2])
    assert_allclose(np.sort(abs(multiples))[-4:-2], [0, 0.01], atol=1e-9)  # what comes at 140 samples


class TestTowed:
    """Twenty shots, which make two runs, into two cables behind them and one receiver ahead."""

    sources = (25.0 * np.arange(20) + 10j * (-1) ** np.arange(20)).repeat(5)
    receivers = sources.real + np.tile([-60 + 30j, -35 + 31j, -60 - 30j, -35 - 29j, 50], 20)
    nearest, lines, widths = NearestTraces(sources, receivers), [-20, 5, 25], [15, 25, 10]

    def operator(self, data, wanted, **options):
        given = {"lines": self.lines, "dt": 0.004, "dx": 25, "aperture": 70, "taper": 1} | options
        return TowedConvolution(data, self.nearest, self.sources[wanted], self.receivers[wanted], **given)

    def dense(self, data, trace):
        """(line, time, input trace × time) for one output trace, from a matrix for each bounce point."""
        s, g, samples = self.sources[trace], self.receivers[trace], data.shape[1]
        matrices = np.zeros((len(self.lines), samples, data.size))
        for (line, y), x in product(enumerate(self.lines), 25.0 * np.arange(-8, 30)):
            beyond = np.array([min(s.real, g.real) - x, x - max(s.real, g.real)])
            if weight := np.prod(np.sin(np.pi / 4 * np.clip((70 - beyond) / 25 + 1, 0, 2)) ** 2):
                down, up = (
                    DifferentialMoveout(data.shape, self.nearest.between(*ends), dt=0.004)
                    for ends in ((s, x + 1j * y), (x + 1j * y, g))
                )
                convolution = linalg.toeplitz((up @ data)[0], np.zeros(samples))
                matrices[line] += (
                    0.004 * 25 * weight * convolution @ np.stack([down.rmatvec(e) for e in np.eye(samples)])
                )
        return matrices

    def test_it_is_the_dense_sum_over_bounce_points(self, rng):
        (data, u), wanted = rng.standard_normal((2, 100, 14)), np.arange(100)
        by_line, summed = (self.operator(data, wanted, widths=widths) for widths in (None, self.widths))
        gathers, multiples = by_line @ u, summed @ u
        for trace in (0, 33, 54, 97):
            matrices = self.dense(data, trace)
            assert_allclose(gathers[trace], matrices @ u.ravel(), atol=1e-10)
            assert_allclose(multiples[trace], self.widths @ (matrices @ u.ravel()), atol=1e-9)

    def test_it_needs_only_the_traces_that_it_says(self, rng):
        data, u = rng.standard_normal((2, 100, 14))
        P = self.operator(data, np.arange(5), widths=self.widths)
        used, narrower = P.on_used_traces()
        assert len(used) < 50
        assert_allclose(narrower @ u[used], P @ u)

    def test_a_user_can_invert_with_it(self, rng):
        """The primaries from ``data = (I + a P) primaries``, which is the feedback model."""
        data, primaries = rng.standard_normal((2, 100, 14))
        feedback = Identity(data.size) + 0.02 * self.operator(data, np.arange(100), widths=self.widths)
        recorded = feedback.matvec(primaries.ravel())
        assert snr(primaries.ravel(), recorded) < 25
        assert snr(primaries.ravel(), cg(feedback, recorded, tolerance=1e-4).model.ravel()) > 60

    def test_positions_that_do_not_fit_the_data_are_refused(self):
        with pytest.raises(GeometryError, match="there are 7 traces"):
            self.operator(np.ones((7, 14)), np.arange(5))
        with pytest.raises(GeometryError, match="as many widths as lines"):
            self.operator(np.ones((100, 14)), np.arange(5), widths=[1])


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_offsets_fade_out_of_the_sum_above_their_highest_frequency(rng, dtype):
    data, u = np.zeros((3, 3, 64), dtype), np.zeros((1, 3, 64), dtype)
    data[2, 0, 15] = u[0, 2, 15] = 1  # one bounce a station ahead, and back again
    P = StreamerConvolution(data, origin=1, shots=[1], highest=[np.inf, np.inf, 60], dt=0.004, dx=10)
    f, spectrum = np.fft.rfftfreq(64, 0.004), abs(np.fft.rfft((P @ u)[0, 1]))
    assert_allclose(spectrum / 0.04, np.clip((60 - f) / 15, 0, 1), atol=0.06)
    dottest(StreamerConvolution(rng.standard_normal((5, 3, 64)), origin=1, highest=[40, 90, 60], dtype=dtype, **STEPS))


def predict(form, data, u):
    """The central 41 offsets of a prediction over a flat earth, by each of the three operators."""
    reach = len(data) // 2
    if form == "layered":
        result = LayeredConvolution(data, origin=reach, taper=15, **STEPS) @ u
    elif form == "streamer":
        line = np.broadcast_to(data, (len(data), *data.shape))
        P = StreamerConvolution(line, origin=reach, shots=[reach], taper=15, max_frequency=60, **STEPS)
        result = (P @ u[None])[0]
    else:
        offset = np.arange(reach - 20, reach + 21) - np.arange(len(data))[:, None]
        cube = data[np.clip(reach + offset, 0, 2 * reach)] * (abs(offset) <= reach)[..., None]
        return (SurfaceConvolution(cube, shots=1, taper=15, **STEPS) @ u[None])[0, :, :360]
    return result[reach - 20 : reach + 21, :360]


def with_wavelet(earth, gather):
    return -earth.dt * signal.convolve(gather, earth.wavelet[None], "same")[70:111, :360]


@pytest.mark.parametrize("form", ["layered", "surface", "streamer"])
def test_primaries_predict_every_order_and_the_data_overpredict_the_higher_ones(earth, form):
    multiples = with_wavelet(earth, earth.data - earth.primaries)
    assert snr(multiples, predict(form, earth.data, earth.primaries)) > 40

    overpredicted = with_wavelet(earth, sum(n * order for n, order in enumerate(earth.orders)))
    from_data = predict(form, earth.data, earth.data)
    assert snr(overpredicted, from_data) > 40
    assert snr(multiples, from_data) < 15


def test_the_corrections_turn_point_source_spreading_into_the_multiple_of_a_point_source():
    """Mirror sources give the multiple. The corrected sum gives √t times it, with the wavelet squared."""
    x, t, v, depth = 5.0 * np.arange(-200, 201)[:, None], 0.004 * np.arange(300), 1500, 300

    def arrival(distance, wavelet):
        return wavelet(t - distance / v) / distance

    def pulse(lag):
        return np.exp(-np.square(40 * lag)) * np.cos(160 * lag)

    def pulse_twice(lag):
        fine = np.arange(-0.2, 0.2, 1e-3)
        return 1e-3 * pulse(lag[..., None] - fine) @ pulse(fine)

    primary = arrival(np.hypot(x, 2 * depth), pulse)
    P = LayeredConvolution(primary, dt=0.004, dx=5, origin=200, taper=80, spreading=True, half_derivative=True)
    expected = np.sqrt(t) * arrival(np.array(4.0 * depth), pulse_twice)
    assert snr(expected, (P @ primary)[200]) > 25


def test_the_taper_fades_out_the_ends_of_the_surface():
    data = np.ones((9, 1, 1))
    weights = SurfaceConvolution(data, dt=1, dx=1, shots=9, taper=3) @ np.eye(9)[..., None]
    rise = np.sin(np.pi / 8 * np.arange(1, 4)) ** 2
    assert_allclose(weights.ravel(), [*rise, 1, 1, 1, *rise[::-1]])


def test_bad_arguments_are_refused():
    with pytest.raises(InputError, match=r"\(shot, receiver, time\)"):
        SurfaceConvolution(np.ones((4, 9)), **STEPS)
    with pytest.raises(GeometryError, match="zero offset"):
        LayeredConvolution(np.ones((4, 9)), origin=-2, **STEPS)
    with pytest.raises(GeometryError, match="from 0 to 2"):
        StreamerConvolution(np.ones((3, 4, 9)), origin=0, shots=[3], **STEPS)
    with pytest.raises(InputError, match="dx"):
        SurfaceConvolution(np.ones((4, 4, 9)), dt=0.004, dx=0)
