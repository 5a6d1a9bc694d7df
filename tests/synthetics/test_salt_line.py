import numpy as np
import pytest
from scipy import fft, special

from opsep.errors import InputError, OpsepWarning
from opsep.synthetics import _acoustic, salt_line, snr
from opsep.synthetics._acoustic import CELL, DT, PEAK, SPONGE, acoustic_shot
from opsep.synthetics._cache import cached

SAMPLES, OFFSETS = 150, np.arange(4, 44, 4)


def image_sources(images):
    """Line sources in water at these (depth, strength), each with both ghosts: the 2-D Green's function."""
    length = 8 * SAMPLES
    phase = np.pi * PEAK * DT * fft.fftfreq(length, 1 / length)
    wavelet, k = fft.rfft(phase * np.exp(-(phase**2)))[1:], 2 * np.pi * fft.rfftfreq(length, DT)[1:] / 1500
    field = sum(
        strength * ghost * -0.25j * special.hankel2(0, k * np.hypot(CELL * OFFSETS, depth + shift)[:, None])
        for depth, strength in images
        for shift, ghost in ((-2 * CELL, 1), (0, -2), (2 * CELL, 1))
    )
    return fft.irfft(np.pad(field * wavelet, ((0, 0), (1, 0))), length)[:, :SAMPLES]


def interface(shape, row):
    """A step from 0 to 1, band-limited to the grid. One that is sampled as it is reflects up to a tenth too much."""
    distance = np.arange(shape[1]) - row
    ripple = (special.sici(np.pi * distance)[0] / np.pi - np.sign(distance) / 2) * np.exp(-((distance / 5) ** 2))
    return np.broadcast_to(np.heaviside(distance, 0.5) + ripple, shape)


def test_a_contrast_of_density_gives_the_image_sources_of_each_order():
    velocity, water = np.full((130, 30 + SPONGE), 1500.0), np.ones((130, 30 + SPONGE))
    density, depth, r = 2 ** interface(water.shape, 16.5), 16.5 * CELL, 1 / 3

    def reflections(free_surface):
        survey = {"source": 44, "receivers": 44 + OFFSETS, "samples": SAMPLES, "free_surface": free_surface}
        return acoustic_shot(velocity, density, **survey) - acoustic_shot(velocity, water, **survey)

    data, primaries = reflections(True), reflections(False)
    assert snr(image_sources([(2 * depth, r)]), primaries) > 25
    assert snr(image_sources([(2 * n * depth, -((-r) ** n)) for n in range(2, 6)]), data - primaries) > 20


def test_a_contrast_of_velocity_reflects_by_its_impedances():
    velocity, water = np.full((130, 60 + SPONGE), 1500.0), np.ones((130, 60 + SPONGE))
    survey = {"source": 44, "receivers": 44 + OFFSETS[:1], "samples": SAMPLES, "free_surface": False}
    faster = (1500**-2 + (2000**-2 - 1500**-2) * interface(water.shape, 40.5)) ** -0.5
    trace = acoustic_shot(faster, water, **survey) - acoustic_shot(velocity, water, **survey)
    assert snr(image_sources([(81 * CELL, 1 / 7)])[:1], trace) > 18


def test_the_line_has_salt_and_no_multiple_before_twice_the_sea_floor(tmp_path, monkeypatch):
    monkeypatch.setenv("OPSEP_CACHE_DIR", str(tmp_path))
    line = salt_line(shots=2, channels=8, duration=1.6)
    assert line.data.shape == (2, 8, 200) and line.data.dtype == np.float32
    np.testing.assert_array_equal(line.offsets, 100 + 25 * np.arange(8))
    assert line.velocity.min() == pytest.approx(1500) and line.velocity.max() == pytest.approx(4500)

    midpoint = round((line.sources[0, 0] - 50) / line.cell)
    floor = 2 * line.cell * np.argmax(line.density[midpoint] > 1.35) / 1500
    assert line.dt * np.abs(line.primaries[0, 0]).argmax() == pytest.approx(floor, abs=0.025)
    early = round((2 * floor - 0.15) / line.dt)
    assert snr(line.primaries[..., :early], line.data[..., :early]) > 35
    multiple = line.noise[0, 0, early : early + 30]  # of the sea floor, which the free surface turns over
    assert line.dt * (early + multiple.argmin()) == pytest.approx(2 * floor, abs=0.04) and multiple.min() < -0.05

    other = salt_line(shots=2, channels=8, duration=1.6, seed=1)
    assert snr(line.data, other.data) < 3 and len(list(tmp_path.iterdir())) == 2
    monkeypatch.setattr(_acoustic, "_propagate", None)  # so the traces can only come from the cache
    np.testing.assert_array_equal(salt_line(shots=2, channels=8, duration=1.6).primaries, line.primaries)


def test_flat_beds_give_every_shot_the_same_traces():
    line = salt_line(shots=2, channels=4, duration=1.0, flat=True, cache=False)
    assert line.velocity.max() < 3000 and np.abs(line.data).max() == 1
    np.testing.assert_array_equal(*line.data)


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:300], lambda b: b[:400] + b"\xff" + b[401:]])
def test_a_damaged_cache_is_made_again(tmp_path, monkeypatch, damage):
    monkeypatch.setenv("OPSEP_CACHE_DIR", str(tmp_path))
    cached("key", (100,), lambda: np.zeros(100))
    (path,) = tmp_path.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert (cached("key", (100,), lambda: np.ones(100)) == 1).all()
    assert (cached("key", (100,), lambda: np.zeros(100)) == 1).all()


def test_two_writers_leave_one_whole_file(tmp_path, monkeypatch):
    monkeypatch.setenv("OPSEP_CACHE_DIR", str(tmp_path))
    cached("key", (3,), lambda: cached("key", (3,), lambda: np.ones(3)))
    assert [path.name for path in tmp_path.iterdir()] == ["key.npz"]
    assert cached("key", (3,), lambda: np.zeros(3)).all()


def test_a_cache_that_cannot_be_written_only_warns(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("OPSEP_CACHE_DIR", str(tmp_path / "file" / "folder"))
    with pytest.warns(OpsepWarning, match="OPSEP_CACHE_DIR"):
        assert cached("key", (3,), lambda: np.ones(3)).all()


@pytest.mark.parametrize("bad", [{"shots": 0}, {"channels": 2.5}, {"duration": 0.2}, {"seed": None}])
def test_bad_arguments_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        salt_line(**bad)
