import numpy as np
import pytest
from numpy.testing import assert_allclose

import opsep
from opsep import io
from opsep.survey import Gathers
from opsep.survey.sections import holds_a_section
from opsep.synthetics._arrivals import record

PING = np.arange(40)
DEPTHS = 225 + PING // 4
FIX = 500_000 + 2 * (PING // 5)


@pytest.fixture(scope="module")
def data():
    events = [(k * 2 * DEPTHS / 1500, np.full(40, -((-0.45) ** k))) for k in range(1, 7)]
    return record(events, 40, 500, 0.004, 30)[:, 25:].astype(np.float32)


@pytest.mark.parametrize(
    ("options", "given"),
    [
        ("", {}),
        ("--sea-floor 0.305 --window 0.4 1.8", {"sea_floor": 0.305, "window": (0.4, 1.8)}),
        ("--water-depth-key swdep", {"sea_floor": 2 * DEPTHS / 1500}),
        ("--water-depth-key swdep --water-speed 1450", {"sea_floor": 2 * DEPTHS / 1450}),
    ],
)
def test_the_command_does_what_the_function_does(command, data, options, given):
    io.write("in.sgy", data, dt=0.004, t0=0.1, headers={"swdep": DEPTHS + 0.0})
    command(f"decon in.sgy -o out.sgy {options}")
    expected = opsep.predictive_deconvolution(data, dt=0.004, t0=0.1, **given)
    assert expected.noise.any()
    assert_allclose(io.read("out.sgy").data, expected.signal, atol=1e-5)


def test_water_depths_have_a_scalar_and_the_files_unit(command, data):
    io.write("in.sgy", data, dt=0.004, t0=0.1)
    raw = np.memmap("in.sgy", np.uint8, "r+")
    raw[3254:3256] = 0, 2  # feet
    traces = raw[3600:].reshape(40, -1)
    traces[:, 64:68], traces[:, 68:70] = np.array([7500], ">i4").view("u1"), np.array([-10], ">i2").view("u1")
    raw.flush()
    assert "sea floor (s): 0.3048" in command("decon in.sgy -o out.sgy --water-depth-key gwdep").out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--water-depth-key gwdep", "no water depth above zero in 40 of 40"),
        ("--water-depth-key swdep", "in 1 of 40 traces, first in trace 8"),
        ("--water-depth-key swdepp", "did you mean swdep"),
        ("--water-depth-key swdep --sea-floor 0.3", "only one"),
        ("--water-speed 1480", "--water-depth-key too"),
        ("--water-depth-key swdep --water-speed 0", "above zero"),
    ],
)
def test_bad_water_depths_are_refused(command, data, options, message):
    io.write("in.sgy", data, dt=0.004, headers={"swdep": DEPTHS * (PING != 7)})
    assert message in command(f"decon in.sgy -o out.sgy {options}", status=1).err


@pytest.mark.parametrize(
    "words",
    [
        {"fldr": 1 + PING, "cdp": 1, "sx": FIX, "gx": FIX},
        {"fldr": 1 + PING, "sx": FIX},
        {"fldr": 1 + PING, "ep": 1 + PING // 5, "cdp": 1 + PING // 5, "sx": FIX},
        {"fldr": 1, "tracf": 1 + PING, "sx": FIX, "gx": FIX - 20, "offset": 20},
        {"fldr": 1 + PING, "sx": FIX, "gx": FIX, "counit": 2},
    ],
)
def test_a_profile_that_repeats_its_position_is_one_section(command, data, words):
    io.write("in.sgy", data, dt=0.004, t0=0.1, headers=words)
    assert "1 of 40 traces" in command("info in.sgy").out
    assert "1 gather, with" in command("decon in.sgy -o out.sgy").out
    assert holds_a_section(io.TraceFile("in.sgy"))


@pytest.mark.parametrize(
    ("words", "key"),
    [
        ({"fldr": 1 + PING // 5, "sx": FIX}, "fldr"),  # shots without offsets
        ({"fldr": 1 + PING // 5, "sx": FIX, "gx": 499_990}, "fldr"),  # shots into a receiver that stays
        ({"fldr": 1 + PING, "sx": FIX, "gx": FIX + 10 * (PING % 5)}, "sx,sy"),  # shots with a number for each trace
        ({"fldr": 1 + PING, "cdp": 1 + PING // 5}, "cdp"),  # midpoints without offsets
        ({"cdp": 1 + PING // 5, "sx": FIX, "gx": FIX}, "cdp"),  # angle gathers
        ({"fldr": 1 + PING // 5, "sx": FIX, "gx": FIX, "trid": 11 + PING % 5}, "fldr"),  # components
    ],
)
def test_gathers_that_share_a_position_are_not_a_profile(tmp_path, data, words, key):
    io.write(tmp_path / "in.sgy", data, dt=0.004, headers=words)
    assert Gathers(io.TraceFile(tmp_path / "in.sgy")).key == key
