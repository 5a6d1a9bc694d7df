import numpy as np
import pytest
from scipy import fft, special

from opsep.errors import GeometryError, InputError
from opsep.filters.tapers import edge_taper
from opsep.operators import OffsetToAngle, OneWayModelling
from opsep.synthetics import snr

DT, SAMPLES, X = 0.008, 128, 20.0 * np.arange(64)
GRID = {"dt": DT, "dx": 20, "dz": 10, "band": (1, 45)}
F = fft.rfftfreq(4 * SAMPLES, DT)[1:]


def with_wavelet(spectra):
    ricker = (F / 15) ** 2 * np.exp(-((F / 15) ** 2))
    return fft.irfft(np.insert(spectra * ricker, 0, 0, axis=-1))[..., :SAMPLES]


def modelled(B, image):
    return with_wavelet(fft.rfft(B @ image, 4 * SAMPLES)[..., 1:])


def dipole(offsets, depth, velocity):
    """The spectra, at this depth, of a spike at the surface: the kernel of Rayleigh's second integral."""
    k, r = 2 * np.pi * F / velocity, np.hypot(offsets, depth)[..., None]
    return -0.5j * k * 20 * depth / r * special.hankel2(1, k * r)


def test_a_flat_reflector_is_an_image_source():
    receivers = 307 + 23.0 * np.arange(28)  # between the grid's columns
    B = OneWayModelling(np.full((64, 36), 2000.0), [[611]], receivers, SAMPLES, **GRID)
    image = np.zeros(B.dims)
    image[..., 35] = 1
    assert snr(with_wavelet(dipole(receivers - 611, 700, 2000)), modelled(B, image)[0]) > 25


@pytest.mark.parametrize(("column", "velocity"), [(32, 2000), (96, 4000)])
def test_each_side_of_a_contrast_has_its_own_velocity(column, velocity):
    model = np.where(np.arange(128)[:, None] < 64, 2000.0, np.full(41, 4000.0))
    receivers = 20.0 * (column + np.arange(-15, 16))
    expected = with_wavelet(dipole(np.array(-100.0), 400, velocity) * dipole(receivers - 20 * column, 400, velocity))

    def score(references):
        B = OneWayModelling(model, [[20 * column + 100]], receivers, SAMPLES, references=references, **GRID)
        diffractor = np.zeros(B.dims)
        diffractor[column, 0, 40] = 1
        return snr(expected, modelled(B, diffractor)[0])

    assert score(1) < 10 and score(2) > 18


@pytest.mark.parametrize("velocity", [2000, 2200])
def test_angle_gathers_are_flat_only_at_the_right_velocity(velocity):
    sources, offsets = 40.0 * np.arange(24)[:, None], 20.0 * np.arange(36)
    data = with_wavelet(dipole(offsets + 0 * sources, 600, 2000)) * edge_taper(36, 4)[:, None]
    model = np.full((84, 50), float(velocity))
    B = OneWayModelling(model, sources, sources + offsets, SAMPLES, max_offset=300, dtype=np.float32, **GRID)
    angles = np.array([-30, 10, 20, 35])
    gather = (OffsetToAngle(B.dims, angles, dh=20, dz=10) @ (B.H @ data))[36]

    ratio = velocity / 2000
    depths = 300 * np.sqrt(ratio**2 + (ratio**2 - 1) * np.tan(np.radians(angles[1:])) ** 2)
    np.testing.assert_allclose(10 * gather[1:].argmax(axis=1), depths, atol=6)
    assert np.abs(gather[0]).max() < 0.1 * gather[2].max()  # no receiver lies on that side of its source


def test_a_line_in_offset_goes_to_its_angle():
    image = np.zeros((9, 40))
    image[np.arange(9), 16 + np.arange(9)] = 1
    gather = OffsetToAngle(image.shape, [-26.565, 0, 26.565], dh=20, dz=10) @ image
    assert np.unravel_index(gather.argmax(), gather.shape) == (2, 20) and gather[:2].max() < 1.001


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"velocity": np.zeros((64, 5))}, InputError, "above zero"),
        ({"sources": [100, 200]}, GeometryError, r"\(shot, 1\)"),
        ({"sources": X}, GeometryError, r"\(shot, 1\)"),
        ({"sources": [[5000]]}, GeometryError, "extend them"),
        ({"band": (70, 90)}, InputError, "62.5 Hz"),
        ({"max_offset": -1}, InputError, "max_offset"),
    ],
)
def test_bad_arguments_are_explained(change, error, words):
    good = {"velocity": np.full((64, 5), 2000), "sources": [[100]], "receivers": X, "samples": SAMPLES, **GRID}
    with pytest.raises(error, match=words):
        OneWayModelling(**good | change)


def test_angles_need_subsurface_offsets():
    with pytest.raises(InputError, match="max_offset"):
        OffsetToAngle((64, 1, 40), [0, 10], dh=20, dz=10)
