"""What a trace is, and what a gather is."""

import numpy as np
import pytest
import segyio
from numpy.testing import assert_allclose, assert_array_equal

from opsep import io
from opsep.survey import Gathers, Macrogathers, map_gathers
from opsep.survey.keys import gathers_for, warnings_about

SHOT, CHANNEL = np.indices((4, 16))
POSITIONS = {"sx": 400_000 + 25 * SHOT, "gx": 400_100 + 25 * (SHOT + CHANNEL), "offset": 100 + 25 * CHANNEL}


@pytest.fixture
def data(rng):
    return rng.standard_normal((4, 16, 40)).astype(np.float32)


@pytest.fixture
def file(tmp_path, data):
    def make(traces=data, **words):
        io.write(tmp_path / "in.sgy", traces, dt=0.004, headers=POSITIONS | words, force=True)
        return io.TraceFile(tmp_path / "in.sgy")

    return make


def unstack(batch):
    """Every trace has a share in every other's result."""
    return batch.data - batch.data.mean(axis=-2, keepdims=True)


def unstacked(traces):
    return traces - traces.mean(axis=-2, keepdims=True)


def result(source, out, function=unstack, split="kinds", **options):
    summary = map_gathers(function, source, out, key="fldr", split=split, workers=1, **options)
    return io.read(out).data.reshape(4, 16, -1), summary


@pytest.mark.parametrize("window", [None, Macrogathers(3, 1)], ids=repr)
@pytest.mark.parametrize(
    "words",
    [
        *({"trid": np.where(CHANNEL == 0, code, 1)} for code in (2, 3, 4, 6, 9, 21)),
        {"gx": np.where(CHANNEL == 0, 0, POSITIONS["gx"])},
    ],
    ids=["dead", "dummy", "time break", "sweep", "signature", "vibrator", "no coordinates"],
)
def test_a_trace_that_is_not_seismic_is_left_out_and_copied(file, data, out, words, window):
    data[:, 0] *= 1e4
    signal, summary = result(file(**words), out, window=window)
    assert_array_equal(signal[:, 0], data[:, 0])
    assert_allclose(signal[:, 1:], unstacked(data[:, 1:]), atol=1e-5)
    assert summary.left_out == 4


def test_a_receiver_at_the_origin_of_local_coordinates_is_live(file):
    assert file(sx=25 * SHOT, gx=25 * (CHANNEL - 3)).headers(slice(None)).is_live.all()


def test_a_flag_on_every_trace_means_nothing_and_that_is_said(file):
    flagged = file(trid=2)
    assert flagged.headers(slice(None)).is_live.all() and "throughout" in flagged.warnings[0]


@pytest.mark.parametrize("words", [{"trid": 11 + CHANNEL % 2}, {"dt": np.where(CHANNEL % 2, 2000, 4000)}], ids=str)
def test_components_and_sample_intervals_are_taken_apart(file, data, out, words):
    seen = set()
    signal, _ = result(file(**words), out, lambda batch: seen.add(batch.dt) or unstack(batch))
    for part in (np.s_[:, ::2], np.s_[:, 1::2]):
        assert_allclose(signal[part], unstacked(data[part]), atol=1e-5)
    assert seen == ({0.002, 0.004} if "dt" in words else {0.004})


def test_traces_with_different_delays_meet_on_one_time_axis(file, data, out):
    def time(batch):
        return np.broadcast_to(batch.t0 + batch.dt * np.arange(batch.data.shape[-1]), batch.data.shape)

    delays = 100 + 8 * CHANNEL + 40 * SHOT
    assert_allclose(result(file(delrt=delays), out, time)[0], delays[..., None] / 1000 + 0.004 * np.arange(40), 1e-6)


def test_the_weighting_factor_is_applied_on_reading_and_undone_on_writing(file, data, out):
    weighted = file(trwf=CHANNEL % 4)
    with segyio.open(weighted.path, ignore_geometry=True) as stored:
        assert_array_equal(stored.trace.raw[:].reshape(data.shape), data * 2.0 ** (CHANNEL % 4)[..., None])
    assert_array_equal(weighted.read(slice(None)).reshape(data.shape), data)
    assert_allclose(result(weighted, out)[0], unstacked(data), atol=1e-5)
    assert_array_equal(io.read(out).headers["trwf"], CHANNEL.ravel() % 4)


def test_the_cables_of_a_shot_are_taken_apart(file, data, out):
    two = file(gx=400_100 + 25 * (SHOT + CHANNEL % 8), gy=1000 + 100 * (CHANNEL // 8), sy=1050)
    expected = unstacked(data.reshape(4, 2, 8, 40)).reshape(data.shape)
    assert_allclose(result(two, out, split="cables")[0], expected, atol=1e-5)


@pytest.mark.parametrize(
    "words",
    [{"sy": 5000 * (SHOT // 2) + 1}, {"sx": 400_000 + 25 * (SHOT % 2 + SHOT // 2), "gy": 100 * (SHOT // 2)}],
    ids=["line", "cable"],
)
def test_no_macrogather_spans_a_change_of(file, words):
    spans = Macrogathers(4, 1)._spans(Gathers(file(**words), "fldr"))
    assert [span.writes for span in spans] == [range(2), range(2, 4)]


def test_shots_are_found_in_a_file_that_is_sorted_by_midpoint(tmp_path, data):
    words = {name: a.ravel() for name, a in (POSITIONS | {"fldr": SHOT + 1, "cdp": 2 * SHOT + CHANNEL + 1}).items()}
    order = np.argsort(words["cdp"], kind="stable")
    headers = {name: values[order] for name, values in words.items()}
    io.write(tmp_path / "cdp.sgy", data.reshape(64, -1)[order], dt=0.004, headers=headers)
    file = io.TraceFile(tmp_path / "cdp.sgy")
    shots = gathers_for("shots", file)
    assert (shots.key, shots.sizes.tolist(), warnings_about("shots", shots)) == ("fldr", [16] * 4, [])
    assert "they are midpoint gathers" in warnings_about("shots", Gathers(file, "cdp"))[0]
    assert "188 m apart" in warnings_about("midpoints", shots)[0]


@pytest.mark.parametrize("cdp", [0, 1 + SHOT % 2], ids=["no cdp", "a cdp that repeats"])
def test_midpoints_in_3d_go_by_inline_and_crossline(file, cdp):
    gathers = gathers_for("midpoints", file(iline=10 + SHOT // 2, xline=20 + SHOT % 2, cdp=cdp, fldr=CHANNEL))
    assert (gathers.key, gathers.sizes.tolist()) == ("iline,xline", [16] * 4)
