"""Ordinary tables are read, ambiguous ones are refused with the flag that settles them, and the flag is obeyed."""

import pickle
import re
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

from opsep import io
from opsep.errors import FileError, InputError, OpsepWarning

pytestmark = pytest.mark.filterwarnings("error::opsep.errors.OpsepWarning")

PICKS = [(101, 0, 1500), (101, 400, 1650), (101, 900, 1900), (201, 0, 1510), (201, 450, 1700), (201, 1000, 2000)]
FEET = "|0 4900|500 5600|1000 6400"


def rows(form, first=None, head=None):
    """`PICKS` in this `form`, with another for the `first` row of a function, or a `head` above it."""
    lines = [[head, first or form] if t == 0 else [form] for _, t, _ in PICKS]
    return "|".join(
        line.format(c=c, t=t, v=v, s=t / 1000, k=v / 1000, f=v / 0.3048, i=v + t // 5, z=v * t // 2000)
        for own, (c, t, v) in zip(lines, PICKS, strict=True)
        for line in own
        if line
    )


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("cdp time(ms) vrms vint|" + rows("{c} {t} {v} {i}"), None),
        ("cdp time(ms) vint vrms|" + rows("{c} {t} {i} {v}"), None),
        ("CDP,Depth (m),TWT (ms),Interval velocity,Velocity,Vavg|" + rows("{c},{z},{t},{i},{v},{i}"), None),
        ("cdp sp owt twt vrms|" + rows("{c} 7{c} {z} {t} {v}"), None),
        (rows("{t} {v}", head="CDP {c}"), None),
        ("Line 7|" + rows("{s};{v}", head="CMP No. = {c};"), None),
        (rows("{t} {f}", head="Function at CDP {c}  X 5{c}.5, in ft/s"), None),
        ("# velocities in m/s, times in ms|" + rows("{t} {v}", head="CDP {c}"), None),
        ("kind cdp t v|" + rows("CDP {c} {t} {v}"), None),
        (rows("{t} {v}", head="# cdp: {c}"), None),
        (rows("{t} {v} {i}", head="CDP {c}|TIME VRMS VINT"), None),
        (rows("{c} {t} {v}", head="CDP {c}"), None),
        ("CDP TIME VEL_RMS|" + rows("    {t} {v}", first="{c} {t} {v}"), None),
        (rows("{t} {v}", first="{c} {t} {v}"), None),
        ("cdp,time,vrms,vint|" + rows(",{t},{v},{i}", first="{c},{t},{v},{i}"), None),
        ("vrms;time;cdp|" + rows("{v};{t};", first="{v};{t};{c}"), None),
        (rows("\t{t}\t{v}", first="{c}\t{t}\t{v}"), None),
        (rows("{v} {i} {t} {c} {z}"), "velocity,-,time,cdp"),
        (rows("{c} {z} {t} {i} {f}"), "cdp,depth,time:ms,vint,velocity:ft/s"),
        ("# interval velocities in ft/s, times in s|" + rows("{c} {t} {k}"), "cdp,time:ms,velocity:km/s"),
        ("Punkt Zeit(ms) Geschw(ft/s)|" + rows("{c} {t} {f}"), "cdp,time,velocity"),
        (rows("{f} {t}", head="CDP {c}"), "cdp,velocity:fps,time"),
        (rows("{s} {f}", head="VFUNC {c}"), "time:s,velocity:ft/s"),
    ],
)
def test_the_same_picks_in_every_layout(read, text, columns):
    picks = read(text, columns=columns)
    assert picks.key == "cdp"
    assert_allclose(np.column_stack([picks.places, 1000 * picks.times, picks.values]), PICKS)


@pytest.mark.parametrize(
    "text",
    [
        "time vrms vint|0 1500 1500|400 1650 1800",
        "time(ms) velocity depth|0 1500 0|400 1650 330",
        "z t vrms|0 0 1500|330 400 1650",
    ],
)
def test_a_third_column_is_not_taken_for_the_cdp(read, text):
    picks = read(text)
    assert (picks.places, picks.times.tolist(), picks.values.tolist()) == (None, [0, 0.4], [1500, 1650])


def test_blocks_headed_by_other_places(read):
    assert [read(rows("{t} {v}", head=f"{name} {{c}}")).key for name in ("SP", "Shot", "FFID")] == [
        "ep",
        "fldr",
        "fldr",
    ]
    picks = read("Inline 1, Xline 10|0 1500|2 2500|IL: 1 XL: 50|0 2500|2 3500")
    assert picks.key == "iline,xline" and picks.at(1.0, (1, 20)) == pytest.approx(2250)


@pytest.mark.parametrize(
    ("text", "cause", "columns", "expected"),
    [
        ("1500 1600|2500 2100", "velocity before time", "velocity,time", (2.1, 2500)),
        ("1.5 1.6|2.5 2.1", "velocity before time", "time,velocity", (2.5, 2100)),
        ("0 1500 1500|400 1650 1800", "two velocities", "time,velocity", (0.4, 1650)),
        ("0 0 1500|400 330 1650", "one row for each value", "time,-,velocity", (0.4, 1650)),
        ("1 0 1500|2 400 1650", "one row for each value", "-,time,velocity", (0.4, 1650)),
        ("t v1 v2|0 1500 1490|0.4 1650 1600", "more than one velocity", "time,-,velocity", (0.4, 1600)),
        ("7 7 7 0 1500|7 7 7 400 1650", "cannot tell", "-,-,-,time,velocity", (0.4, 1650)),
        ("# FUNCTION_TYPE = TVrms|# LINEAR_UNITS = FEET" + FEET, "speaks of feet", "time,velocity:ft/s", (1, 1950.72)),
        ("# all values in feet and ms" + FEET, "speaks of feet", "time,velocity:ft/s", (1, 1950.72)),
        ("Coordinate units: feet" + FEET, "speaks of feet", "time,velocity:m/s", (1, 6400)),
        ("t v z(ft)|0 4900 0|1 6400 3200", "speaks of feet", "time,velocity:ft/s", (1, 1950.72)),
        ("# FUNCTION_TYPE = DVint" + FEET, "against depth", "time,velocity", (1, 6400)),
        ("# FUNCTION_TYPE = TVint" + FEET, "RMS velocities", "time,velocity", (1, 6400)),
        ("VELOCITY_TYPE = INTERVAL" + FEET, "RMS velocities", "time,velocity", (1, 6400)),
        ("# time in samples|0 1500|2 2000", "cannot be converted", "time:s,velocity", (2, 2000)),
        ("t(samples) v|0 1500|250 2000", "cannot be converted", "time:ms,velocity", (0.25, 2000)),
        ("Interval" + FEET, "RMS velocities", "time,velocity", (1, 6400)),
        ("0 1500|1 2.0|2 2500", "must be from 20", None, None),
        ("0 1500|0.9 2000|1.3 2400|0.5 1750|1.0 2100", "second function", None, None),
        ("CDP 1|0 1500 1500|CDP 2|0 1600 1600", "cannot tell", "time,velocity", (0, 1600)),
    ],
)
def test_what_is_ambiguous_is_refused_until_the_columns_are_named(read, text, cause, columns, expected):
    with pytest.raises(FileError, match=f"{cause}.*--columns"):
        read(text)
    if columns:
        picks = read(text, columns=columns)
        assert (picks.times[-1], picks.values[-1]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("SPNT 101|VELF 101    0 1500  400 1650", "line 2: VELF cards"),
        ("0 1500|1 2000|CDP 7|0 1600", "line 1 .* no line above this pick gives its cdp"),
        ("CDP 7|0 1500|1 2000|CDP 7|0.1 1600|1.1 2100", "second function"),
        ("tnmo=0 1 2|vnmo=1500 2000 2500", "line 1: 1 belongs to no parameter"),
        ("cdp t v|100 1 2000|200 3000|300 1 2500", "line 3 .* not a number"),
        ("cdp,t,v|100,0,1500|,1,2000|200,0,1500|200,1,2500", "line 3 .* cdp is not a number"),
    ],
)
def test_a_refusal_gives_the_true_cause(read, text, message):
    with pytest.raises(FileError, match=message):
        read(text)


def test_the_columns_that_a_message_offers_keep_the_picks_where_they_are(read):
    text = "# in feet|name shot t v|a 1 0 5000|a 2 0 6000"
    with pytest.raises(FileError, match="--columns -,shot,time,velocity:ft/s"):
        read(text)
    assert read(text, columns="-,shot,time,velocity:ft/s").key == "fldr"


def test_us_survey_feet_are_not_microseconds(read):
    picks = read("# Unit: US survey feet per second" + FEET)
    assert (picks.times[-1], picks.values[-1]) == pytest.approx((1, 1950.72))
    assert read("# times in us|0 1500|400000 2000").times[-1] == 0.4


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("cdp,tiem,velocity", "names no time column"),
        ("cdp,time,velocity,-", "names 4 columns, and .* has 3"),
        ("time,time,velocity", "two time columns"),
        ("cdp,time:ft,velocity", "unit 'ft', which it cannot have: give s or ms"),
        ("cdp:m,time,velocity", "leave the unit out"),
        ("cdp,time,velocity:ms", "give m/s"),
    ],
)
def test_a_slip_in_the_columns_is_named(read, columns, message):
    with pytest.raises(InputError, match=message):
        read(rows("{c} {t} {v}"), columns=columns)


def test_the_users_word_is_not_second_guessed(read):
    assert read("0 1500|90 2000", columns="time:s,velocity").times[-1] == 90
    assert read("OWT v|0 1500|400 2000", columns="time:ms,velocity").times[-1] == 0.8
    assert read("OWT v|0 1500|400 2000", columns="twt:ms,velocity").times[-1] == 0.4
    with pytest.raises(FileError, match="must be from 20"):
        read("0 1.5|1 2.0", columns="time,velocity:m/s")
    with pytest.warns(OpsepWarning, match="calls column 2 'vint', and it is read as velocity"):
        assert read("t vint vrms|0 1500 1500|1 2400 2000", columns="time,velocity").values[-1] == 2400
    mutes = read("0.5 7 0|1 7 40", io.read_mutes, columns="outer:rad,cdp,time:ms")
    assert_allclose([mutes.times, mutes.values[1]], [[0, 0.04], np.degrees([0.5, 1])])


def test_coordinates_have_the_unit_of_the_traces_unless_that_is_in_doubt(read):
    table = "x time velocity({})|0 1 5000|1000 1 6000"
    assert read(table.format("ft/s"), length_unit="ft").places[-1] == pytest.approx(304.8)
    assert read(table.format("ft/s")).places[-1] == 1000
    with pytest.raises(FileError, match="what unit its coordinates have: pass --columns x:ft,time,velocity"):
        read(table.format("m/s"), length_unit="ft")
    assert read(table.format("m/s"), length_unit="ft", columns="x:km,time,velocity").places[-1] == 1e6


@pytest.mark.parametrize(
    ("text", "reader", "line"),
    [
        (
            "Line 7|cdp z t(ms) v(ft/s)|" + rows("{c} {z} {t} {f}"),
            io.read_velocities,
            "2 velocity functions at cdp 101 to 201, from 6 picks on lines 3 to 8; column 1 is cdp, 2 is skipped, 3 is "
            "time in ms, 4 is velocity in ft/s; 0 to 1 s and 1,500 to 2,000 m/s",
        ),
        (
            "CDP 5|0 1.5|900 2",
            io.read_velocities,
            "1 velocity function at cdp 5, from 2 picks on lines 2 to 3; column 1 is time in ms (assumed), 2 is "
            "velocity in km/s (assumed), and each block is headed by its cdp; 0 to 0.9 s and 1,500 to 2,000 m/s",
        ),
        (
            "VFUNC 1 10|0 1500 900 2000",
            io.read_velocities,
            "1 velocity function at inline 1, crossline 10, from 2 picks on line 2; VFUNC cards of inline, crossline, "
            "time in ms, velocity in m/s (assumed); 0 to 0.9 s and 1,500 to 2,000 m/s",
        ),
        (
            "x(km) y(m) t outer|1 20 0 30|2 20 1 40",
            io.read_mutes,
            "2 mute functions at x 1000 to 2000 m, y 20 m, from 2 picks on lines 2 to 3; column 1 is x in km, 2 is y "
            "in m, 3 is time in s (assumed), 4 is outer angle in degrees; 0 to 1 s, inner 0° and outer 30 to 40°",
        ),
    ],
)
def test_the_reading_says_what_was_read(read, text, reader, line):
    assert read(text, reader).reading == f"picks: {line}"


@pytest.mark.parametrize(
    "text",
    [
        rows("{c} {t} {v}"),
        "cdp,time,vrms|" + rows("{c},{t},{v}"),
        rows("{t} {v}", head="CDP {c}"),
        rows("  {t} {v}", first="{c} {t} {v}"),
        rows("{t} {v}", head="VFUNC {c}"),
    ],
)
def test_no_damage_to_a_cell_drops_its_row_in_silence(read, text):
    for cell in re.finditer(r"[0-9]+", text):
        for slip in ("", "?", "n/a", "about {}", "{}x", "({})", "{} {}"):
            with warnings.catch_warnings(record=True) as said:
                warnings.simplefilter("always")
                try:
                    picks = read(text[: cell.start()] + slip.format(cell[0], cell[0]) + text[cell.end() :])
                except FileError:
                    continue
            assert said or sorted(picks.values) == sorted(v for *_, v in PICKS), (cell, slip)


def test_values_have_no_step_outside_the_picked_area(rng):
    places = rng.uniform(0, 100, (12, 2))
    picks = io.Picks(np.ones(12), 1500 + places @ [3, 4], places, "iline,xline")
    assert picks.at(1.0, places.mean(axis=0)) == pytest.approx(picks.values.mean())
    picks = pickle.loads(pickle.dumps(picks))  # as for a worker, with the triangles that it has by now
    angles = np.linspace(0, 2 * np.pi, 300)
    for radius in (45, 90):  # across the rim, and all outside it
        path = 50 + radius * np.column_stack([np.cos(angles), np.sin(angles)])
        assert abs(np.diff([picks.at(1.0, point) for point in path])).max() <= 5 * radius * angles[1]


def test_two_close_inlines_are_not_one_line():
    places = np.array([(il, xl) for il in (1, 3) for xl in (0, 500, 1000)])
    picks = io.Picks(np.ones(6), 1500 + places @ [100, 1], places, "iline,xline")
    assert picks.at(1.0, (2, 250)) == pytest.approx(1950)
