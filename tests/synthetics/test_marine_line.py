import numpy as np
import pytest

from opsep.synthetics import distort, marine_line, snr


def test_the_line_is_reciprocal_and_its_first_multiple_is_late_and_reversed():
    line = marine_line(stations=24)
    assert snr(line.primaries, line.primaries.swapaxes(0, 1)) > 60
    primary, multiple = line.primaries[12, 12], line.noise[12, 12]
    first, second = abs(primary).argmax(), abs(multiple).argmax()
    assert second == pytest.approx(2 * first, abs=3) and primary[first] * multiple[second] < 0
    assert abs(line.model[12, 12]).argmax() == pytest.approx(second, abs=4)


def test_distortion_has_the_stated_size():
    ramp = np.tile(np.arange(2000.0), (30, 1))
    assert np.sqrt(np.mean((distort(ramp, shift=2, gain=0) - ramp) ** 2)) == pytest.approx(2, rel=0.05)
    assert snr([10.0, 0], [9.0, 0]) == pytest.approx(20)
