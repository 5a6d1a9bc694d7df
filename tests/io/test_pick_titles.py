"""What a table of picks says in words is honoured, and no row or function is lost in silence."""

import pytest

from opsep import io
from opsep.errors import FileError, OpsepWarning

pytestmark = pytest.mark.filterwarnings("error::opsep.errors.OpsepWarning")

ROWS = "|0 1500|1 2000|2 2500"


@pytest.mark.parametrize(
    "heading",
    [
        "# units: ms, ft/s",
        "Stacking velocities in ft/s against time in msec|time velocity",
        "% Times are in milliseconds, velocities in feet per second",
        "Units: feet|TWTms Vrms",
        "Converted from m/s to fps|time(ms) v",
        "TimeMs VelFtps",
        "time velocity # in ms and ft/s",
        "twtms vrmsfts",
        "Two-way time (ms)   RMS velocity (ft/s)",
        "time [ms] RMS velocity [ft/sec]",
        "time velocity|ms ft/s",
        "Temps (ms)  Vitesse (ft/s)",
    ],
)
def test_units_are_found_wherever_they_are_stated(read, heading):
    picks = read(heading + "|0 5000|40 10000", unit=None)
    assert [*picks.times, *picks.values] == pytest.approx([0, 0.04, 1524, 3048])


@pytest.mark.parametrize("text", ["0 5000 # ft/s|1 10000", "0 5000|1 10000|# velocities in ft/s"])
def test_a_unit_in_a_later_comment(read, text):
    assert read(text).values == pytest.approx([1524, 3048])


def test_one_way_times_and_radians_in_a_title(read):
    assert read("One-way times" + ROWS).times.tolist() == [0, 2, 4]
    mutes = read("# times in ms, angles in radians|0 0.5|40 1", io.read_mutes)
    assert [*mutes.times, *mutes.values[1]] == pytest.approx([0, 0.04, 28.648, 57.296], abs=1e-3)


@pytest.mark.parametrize(
    "title",
    [
        "Line 12",
        "Line 12 2019 3D",
        "Viking Graben, North Sea",
        "Velocity picks, line 12",
        "Velocity picks",
        "Velocity Viking",
        "Time velocity pairs",
        "Well tie velocities",
        "Stacking velocities Viking",
        "# water depth 120 m",
        "Water depth (m): 120",
        "Depth migration test",
        "Shot interval 25 m, sample interval 4 ms, water depth 400 ft",
        "Sample interval (ms): 4",
        "Water velocity 1480 m/s",
        "Picked by Ms Smith in MS Excel",
        "Bob's picks, second pass, made in US",
        "RMS velocities from interval velocities",
        "Stacking velocities, not interval velocities",
        "##########|### 2019 survey ###|##########",
        "#NOTE! these are final",
        "* made on 2024-05-03 at 12:30",
    ],
)
@pytest.mark.parametrize(
    "rows", [ROWS, "|7 0 1500|7 1 2000|7 2 2500", "|0;1500|1;2000|2;2500", "|0,1500|1,2000|2,2500", "|t v" + ROWS]
)
def test_an_ordinary_title_changes_nothing(read, title, rows):
    picks = read(title + rows)
    assert (picks.times.tolist(), picks.values.tolist()) == ([0, 1, 2], [1500, 2000, 2500])


@pytest.mark.parametrize(
    "text",
    [
        "0 1500 #water|# high interval velocity below|1 2000 // chalk|2 2500 % base|END",
        "CDP # time velocity|7 0 1500|7 1 2000||CDP # time velocity|7 2 2500",
        "# Interval velocities are in the other file|time vrms" + ROWS,
        "velocity,time|-,-|1500,0|2000,1|2500,2",
        "Velocity Time|1500 0|2000 1|2500 2",
    ],
)
def test_an_ordinary_comment_changes_nothing(read, text):
    assert read(text).values.tolist() == [1500, 2000, 2500]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Line 4|# Interval velocities|time velocity" + ROWS, "line 2 .* RMS velocities"),
        ("Velocity type: average" + ROWS, "line 1 .* RMS velocities"),
        ("Dix velocities from the RMS picks" + ROWS, "line 1 .* RMS velocities"),
        ("Line 4|Time IntVel" + ROWS, "line 2 .* RMS velocities"),
        ("TWT VELINT" + ROWS, "RMS velocities"),
        ("time interval velocity" + ROWS, "RMS velocities"),
        ("Vitesse Time|1500 400|2000 900", "line 1 .* cannot tell"),
        (",Temps,Vitesse|0,0,1500|1,1,2000", "line 1 .* cannot tell"),
        ("time,velocity|about 0,1500|1,2000|2,2500", "line 2 .* is not a number"),
        ("time,velocity|0,about 150|1,2000|2,2500", "line 2 .* is not a number"),
        ("t(ms);v|0;1500|1.500;2000|2.250;2500", "line 3 .* thousands"),
        ("0 1500|800 1800|1,500 2000", "line 3 .* thousands"),
        ("Profondeur (m) Vitesse (m/s)" + ROWS, "line 1 .* against depth"),
        ("Velocity picks by time|1500 400|2000 900", "velocity before time"),
        ("DepthM Velocity" + ROWS, "against depth"),
        ("Line 4|Velocity versus depth" + ROWS, "line 2 .* against depth"),
        ("# ft/s|0 4900|# m/s|1 2000", "line 3 .* second unit"),
        ("t,v|0,1500|#DIV/0!,2200|2,2500", "line 3 .* time is not a number"),
        ("#REF! 1500|1 2000|2 2500", "line 1 .* time is not a number"),
        ("0;1500|1;2000|#WERT!;#WERT!", "line 3"),
        ("0 1500|####### 2000|2 2500", "line 2"),
        ("0 1500|1 #NAME?|2 2500", "line 2 .* velocity is not a number"),
        ("t,v|0,5,1500|1,2000|2,2500", "line 2 .* more than 2 cells"),
        ("0.4 1500|0.9 2000||0.5 1700|1.0 2600", "line 4 .* second function"),
        ("# function 1|0.4 1500|0.9 2000|# function 2|0.5 1700|1.0 2600", "line 5 .* second function"),
        ("0.4 1500|0.9 2000|1.3 2400|0.5 1700|1.0 2600|1.4 3000", "line 4 .* second function"),
        ("line cdp t v|1 5 0 1500|1 6 0 1500|2 5 0.1 1700|2 6 0.1 1700", "line 4 .* several functions"),
        ("cdp=1,2|tnmo=0,1|vnmo=1500,2000|tnmo=0,1|vnmo=1500,2OOO", "line 5 .* velocity is not a number"),
        ("cdp=1,2|tnmo=0,1|vnmo=1500,2000|tnmo=0,1|vnmo=1500", "line 5: this vnmo= has 1"),
        ("VFUNC 1|0 1500 1000|2000 2500 3000", "line 2: .* do not pair up"),
        ("VFUNC 1|0 1500|VFUNC 2 3|0 1500", "line 3: every VFUNC card"),
        ("VFUNC 1|VFUNC 2|0 1500", "line 1: .* no picks"),
        ("0 1500|VFUNC 2|0 1500", "line 1: .* no VFUNC card"),
        ("VFUNC 1|0 1500 900 2000|VFUNC 1|100 1700 1000 2600", "line 4 .* second function"),
        ("* Interval velocities|VFUNC 1|0 1500 900 2000", "line 1 .* RMS velocities"),
    ],
)
def test_a_refusal_names_the_right_line(read, text, message):
    with pytest.raises(FileError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("about 0.1 1400" + ROWS, "line 1 .* taken as a title"),
        ("Survey 2024" + ROWS, "line 1 .* taken as a title"),
        ("0 1500|2 2500|1 2000", "line 3 .* out of order"),
        ("# ft/s|t v(m/s)" + ROWS, "line 1 .* says ft/s"),
        ("Water velocity 4900 ft/s" + ROWS, "mentions feet"),
        ("t(s) v|0 1500|1000 2000|2000 2500", "taken as milliseconds"),
        ("Bin time vel|7 0 1500|7 1 2000|7 2 2500", "'bin' is taken as the cdp"),
        ("line cdp t v|1 5 0 1500|1 5 1 2000|2 9 2 2500", "picks of 2 lines"),
    ],
)
def test_what_has_to_be_guessed_is_said(read, text, message):
    with pytest.warns(OpsepWarning, match=message):
        picks = read(text)
    assert (picks.times.tolist(), picks.values.tolist()) == ([0, 1, 2], [1500, 2000, 2500])


@pytest.mark.parametrize(
    ("name", "key", "place"),
    [
        ("XCoord", "x", 150),
        ("x(km)", "x", 150000),
        ("CDP_X", "x", 150),
        ("ShotPoint", "ep", 150),
        ("CDPNo", "cdp", 150),
    ],
)
def test_the_name_of_a_location(read, name, key, place):
    picks = read(f"{name} time vrms|100 1 2000|200 1 3000")
    assert (picks.key, picks.at(1.0, place)) == (key, 2500)


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("* Line 7|VFUNC      100|     0  1500  2000  2500|  4000  3000|VFUNC      300|     0  2500  2000  3500", 150),
        ("VFUNC 1 10|0 1500 2000 2500|VFUNC 1 50|0 2500 2000 3500|END", (1, 20)),
        ("Picks in km/s|HANDVEL 5|0,1.5,2000,3.0", None),
        ("* times in seconds|vfunc 5|0 1500 2 3000", None),
    ],
)
def test_vfunc_cards(read, text, place):
    assert read(text).at(1.0, place) == pytest.approx(2250)


def test_picks_that_miss_the_record(read):
    for text in ("12.5 1500|32.5 2400", "0 1500|32.5 2400"):
        with pytest.raises(FileError, match="may be in milliseconds"):
            read(text, record=(0, 0.05))
    with pytest.raises(FileError, match="may be in milliseconds"):
        read("12.5 10|32.5 40", io.read_mutes, record=(0, 0.05))
    for text in ("t(s) v|12.5 1500|32.5 2400", "t(ms) v|0.1 1500|0.3 2400"):
        with pytest.warns(OpsepWarning, match="does not cover the record"):
            read(text, record=(0, 0.05))
    assert read("0 1500|6 3000", record=(0, 2)).at(2.0) == 2000
    assert read("t(ms) v|0 1500|40 2500", record=(0, 0.05)).at(0.02) == 2000
