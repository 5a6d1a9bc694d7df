"""Tables of picks: their locations, quantities and units."""

import numpy as np
import pytest

from opsep import io
from opsep.errors import FileError, InputError


@pytest.fixture
def headers(tmp_path):
    def make(**words):
        io.write(tmp_path / "a.su", np.ones((2, 4)), dt=0.004, headers=words, force=True)
        return io.read(tmp_path / "a.su").headers

    return make


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("cdp time vel|10 1 2000|30 1 3000", {"cdp": 15}),
        ("SP TWT Vrms|10 1 2000|30 1 3000", {"ep": 15, "cdp": 30}),
        ("ffid t v|10 1 2000|30 1 3000", {"fldr": 15}),
        ("inline xline t v|1 1 1 2000|5 1 1 3000|1 9 1 2000|5 9 1 3000", {"iline": 2, "xline": 4}),
        ("x,y,time,velocity|100,50,1,2000|500,50,1,3000", {"sx": 150, "gx": 250, "sy": 50, "gy": 50}),
        ("cdp=10,30|tnmo=0,2|vnmo=1500,2500|tnmo=0,2|vnmo=2500,3500", {"cdp": 15}),
        ("tnmo=0.0,2.0 vnmo=1500,3000", {}),
    ],
)
def test_every_kind_of_location_is_kept(read, headers, text, words):
    assert read(text).at([1.0], headers(**words)) == pytest.approx([2250])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time (s), velocity (ft/s)|0,5000|2,15000", {}),
        ("0 5000|2 15000", {"unit": "ft/s"}),
        ("OWT (ms);Vrms (km/s)|0;1,524|1000;4,572", {}),
        ("t (ms), v (m/s)|0,1524|2000,4572", {"unit": None}),
    ],
)
def test_units_are_converted(read, text, options):
    assert read(text, **options).at([1.0]) == pytest.approx([3048])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("depth vel|0 1500|900 2000", {}, "against depth"),
        ("time vint|0 1500|1 2000", {}, "RMS velocities"),
        ("0 5000|2 15000", {"unit": None}, "m/s or ft/s"),
        ("line time vel|1 0 1500|1 1 2000|2 0.1 1600|2 1.1 2100", {}, "located by 'line'"),
        ("cdp block time vel|5 A 0 1500|5 A 1 2000|5 B 0.1 1600|5 B 1.1 2100", {}, "several functions"),
        ("0 1500|1 2OOO|2 2500", {}, "line 2"),
        ("0 1500|l.0 2000|2 2500", {}, "line 2"),
        ("O.0 1500|1 2000|2 2500", {}, "line 1"),
        ("tnmo=0,1,2 vnmo=1500,2000", {}, "tnmo"),
    ],
)
def test_what_cannot_be_converted_is_refused_and_no_row_is_dropped(read, text, options, message):
    with pytest.raises(FileError, match=message):
        read(text, **options)


def test_a_location_that_the_traces_lack_is_named(read, headers):
    with pytest.raises(InputError, match="go by iline,xline"):
        read("inline xline t v|100 100 1 2000|105 100 1 3000").at([1.0], headers(cdp=3))
