import tracemalloc

import numpy as np
import pytest
import segyio
from hypothesis import given
from hypothesis import strategies as st

from opsep import io
from opsep.errors import FileError, GeometryError, InputError, LimitError
from opsep.inversion.solvers.solution import Report, Status
from opsep.methods.separation import Separation
from opsep.resources import memory as limits
from opsep.survey import GatherError, Halo, Macrogathers, map_gathers


def read(path):
    with segyio.open(path, ignore_geometry=True) as file:
        return file.trace.raw[:]


def test_a_shuffled_file_keeps_its_order_and_headers(make_line, shots, out, rng):
    rows = rng.permutation(78)[:70]
    line, model = make_line(rows=rows), make_line("model.su", 3 * shots, rows)

    def function(batch):
        signal = batch.models["m"] * batch.headers["fldr"][:, None]
        return Separation(signal, batch.data - signal, {"solve": Report(Status.CONVERGED, 1, {})})

    seen = []
    noise = out.with_name("noise")
    summary = map_gathers(function, line, out, models={"m": model}, noise_out=noise, progress=lambda *n: seen.append(n))
    expected = (3 * shots * np.arange(101, 114, dtype=np.float32)[:, None, None]).reshape(78, 32)[rows]
    np.testing.assert_array_equal(read(out), expected)
    np.testing.assert_array_equal(read(noise), read(line) - expected)
    for path in (out, noise):
        old, new = (np.fromfile(name, np.uint8) for name in (line, path))
        np.testing.assert_array_equal(old[:3600], new[:3600])
        np.testing.assert_array_equal(old[3600:].reshape(70, -1)[:, :240], new[3600:].reshape(70, -1)[:, :240])
    assert seen == [(n, 13) for n in range(14)]
    assert summary.solves == {"converged": 13}
    assert summary.removed == pytest.approx((read(noise) ** 2).sum() / (read(line) ** 2).sum(), rel=1e-4)
    assert sorted(path.name for path in out.parent.iterdir()) == ["noise", "out.sgy"]


@pytest.mark.parametrize("name", ["a.su", "a.rsf", "a.npy"])
def test_other_formats(shots, tmp_path, out, name):
    io.write(tmp_path / name, shots, dt=0.004)
    map_gathers(lambda batch: batch.data[::-1], tmp_path / name, out)
    written = io.read(out)
    assert written.file.format == name[2:]
    np.testing.assert_array_equal(written.data.reshape(shots.shape), shots[:, ::-1])


@given(gathers=st.integers(1, 40), size=st.integers(1, 12), share=st.floats(0, 0.99))
def test_blending_changes_nothing_that_all_macrogathers_agree_on(tmp_path_factory, gathers, size, share):
    folder = tmp_path_factory.mktemp("blend")
    data = np.random.default_rng(0).standard_normal((gathers, 2, 3)).astype(np.float32)
    np.save(folder / "in.npy", data)
    spans, window = [], Macrogathers(size, int(share * size))

    def function(batch):
        spans.append(set(batch.gather.tolist()))
        return batch.data

    map_gathers(function, folder / "in.npy", folder / "out.npy", window=window, workers=1)
    np.testing.assert_array_equal(np.load(folder / "out.npy"), data)
    assert max(map(len, spans)) <= size
    assert all(len(spans[i] & spans[i + 1]) >= window.overlap for i in range(len(spans) - 1))


def test_macrogathers_that_disagree_fade_into_each_other(tmp_path, out):
    np.save(tmp_path / "in.npy", np.zeros((38, 2, 3), np.float32))  # three macrogathers, from 0, 11 and 22
    map_gathers(lambda b: b.data + b.gather[0] / 11, tmp_path / "in.npy", out, window=Macrogathers(16, 5))
    fade = np.sin(np.pi / 2 * np.arange(1, 6) / 6) ** 2
    np.testing.assert_allclose(np.load(out)[:, 0, 0], np.r_[[0] * 11, fade, [1] * 6, 1 + fade, [2] * 11], atol=1e-6)


@pytest.mark.parametrize("step", [1, -1])
def test_missing_traces_leave_gaps_in_a_macrogather(make_line, shots, out, step):
    missing = [0, 8, 9, 77]
    line = make_line(rows=np.delete(np.arange(78), missing)[::step])
    shots.reshape(78, 32)[missing] = 0

    def function(batch):
        np.testing.assert_array_equal(batch.data, shots[:, ::step])
        np.testing.assert_array_equal(batch.data[batch.recorded], io.read(line).data[batch.headers.rows])
        return batch.data + 1

    map_gathers(function, line, out, window=Macrogathers())
    np.testing.assert_array_equal(read(out), read(line) + 1)


def test_gathers_that_cannot_be_lined_up_are_filled_at_the_end(shots, tmp_path, out):
    words = {"fldr": [1, 1, 1, 2, 2], "tracf": 0, "offset": [10, 20, 30, 15, 25]}
    io.write(tmp_path / "in.sgy", shots[0, :5], dt=0.004, headers=words)
    masks = []
    map_gathers(
        lambda b: masks.append(b.recorded) or -b.data, tmp_path / "in.sgy", out, key="fldr", window=Macrogathers()
    )
    assert masks[0].tolist() == [[True, True, True], [True, True, False]]
    np.testing.assert_array_equal(read(out), -shots[0, :5])


@pytest.mark.parametrize("halo", [Halo(1, gathers=2), Halo(4, gathers=2), Halo(3, distance=50)], ids=repr)
def test_a_halo_gives_what_the_whole_line_would(line, shots, out, halo):
    def mix(data):
        return sum(np.pad(data, ((2, 2), (0, 0), (0, 0)))[i : i + len(data)] for i in range(5))

    def function(batch):
        assert len(batch.data) <= 6 * (halo.size + 4)
        np.testing.assert_array_equal(batch.headers.sources[:, 0], 25 * batch.gather)
        return mix(batch.data.reshape(-1, 6, 32)).reshape(-1, 32)[batch.core]

    map_gathers(function, line, out, window=halo)
    np.testing.assert_array_equal(read(out), mix(shots).reshape(78, 32))


def test_a_halo_by_distance_needs_sources(shots, tmp_path, out):
    io.write(tmp_path / "in.su", shots, dt=0.004)
    with pytest.raises(GeometryError, match="same source position"):
        map_gathers(lambda b: b.data, tmp_path / "in.su", out, window=Halo(distance=100))


def test_memory_does_not_follow_the_length_of_the_line(tmp_path, out):
    def peak(gathers):
        np.lib.format.open_memmap(tmp_path / "in.npy", "w+", np.float32, (gathers, 40, 500))
        tracemalloc.start()
        try:
            map_gathers(lambda b: b.data + 1, tmp_path / "in.npy", out, window=Macrogathers(), workers=1, force=True)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)  # imports
    assert peak(380) < 1.2 * peak(38)


def test_a_model_that_differs_is_refused_with_both_shown(make_line, line, shots, out):
    cases = {
        "77 traces of 32 samples at 4 ms": {"rows": slice(77)},
        "78 traces of 30 samples at 4 ms": {"data": shots[..., :30]},
        "78 traces of 32 samples at 2 ms": {"dt": 0.002},
    }
    for shown, keywords in cases.items():
        with pytest.raises(FileError, match=f"{shown}, but line.sgy has 78 traces of 32 samples at 4 ms"):
            map_gathers(lambda b: b.data, line, out, models={"m": make_line("m.sgy", **keywords)})
    with pytest.warns(UserWarning, match="same order"):
        map_gathers(lambda b: b.data, line, out, models={"m": make_line("m.sgy", rows=slice(None, None, -1))})


def test_work_that_cannot_fit_is_refused_before_it_starts(line, out, monkeypatch):
    monkeypatch.setattr(limits, "memory_limit", lambda: 2**30)
    with pytest.raises(LimitError, match=r"2 tasks at once would need 1\.5 GiB of memory and there is 1\.0"):
        map_gathers(pytest.fail, line, out, workers=2, memory=2**20)
    assert not list(out.parent.iterdir())


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda b: None, "returned None"),
        (lambda b: b.data[:, :5], r"shape \(6, 5\).* shape \(6, 32\)"),
        (lambda b: b.data * 1j, "complex64"),
        (lambda b: b.data + np.nan, "result has NaN"),
        (lambda b: b.data.astype(float) * 1e300, "result has NaN or infinite"),
    ],
)
def test_a_result_that_cannot_be_written(line, out, function, message):
    with pytest.raises(GatherError, match=f"fldr 101: .*{message}"):
        map_gathers(function, line, out)
    assert not list(out.parent.iterdir())


@pytest.mark.parametrize("make", [lambda: Macrogathers(4, 4), lambda: Macrogathers(0, 0), lambda: Halo(1.5)])
def test_impossible_windows(make):
    with pytest.raises(InputError):
        make()
