"""Header words keep their meaning from format to format. segyio and ObsPy read what is written."""

import struct

import numpy as np
import pytest
import segyio
from numpy.testing import assert_allclose, assert_array_equal
from obspy.io.segy.header import BINARY_FILE_HEADER_FORMAT, TRACE_HEADER_FORMAT
from obspy.io.segy.segy import SEGYFile, SUFile

from opsep import io
from opsep.errors import InputError, OpsepWarning
from opsep.io.dictionary import WORDS

pytestmark = pytest.mark.filterwarnings("error::opsep.errors.OpsepWarning")

ROWS, FEET, REVISION_1 = np.arange(12), {segyio.su.mfeet: 2}, {segyio.su.rev: 1}
OBSPY_NAMES = {start + 1: name for _, name, _, start in TRACE_HEADER_FORMAT}
TIMES = ("sut", "gut", "sstat", "gstat", "tstat", "laga", "lagb", "delrt", "muts", "mute")
ELEVATIONS = ("gelev", "selev", "sdepth", "gdel", "sdel", "swdep", "gwdep")


def convert(source, format, **overrides):
    traces, path = io.read(source, **overrides), source.with_name(f"{source.name}.{format}")
    io.write(path, traces.data, like=traces, format=format)
    return path


def by_obspy(path):
    """A function that gives a word of every trace by its name in segyio, and applies a scalar if one is named."""
    with path.open("rb") as file:
        traces = (SUFile(file, endian="<") if path.suffix == ".su" else SEGYFile(file)).traces

    def get(name, scalar=None):
        values = np.array([getattr(trace.header, OBSPY_NAMES[getattr(segyio.su, name)]) for trace in traces])
        return values if scalar is None else values * np.abs(get(scalar)).astype(float) ** np.sign(get(scalar))

    return get


@pytest.mark.parametrize("format", WORDS)
def test_the_dictionary_covers_every_byte_once(format):
    words = WORDS[format].values()
    assert [byte for word in words for byte in range(word.byte, word.byte + int(word.type[1]))] == list(range(1, 241))
    assert {word.byte for word in words if word.byte < 181} == {byte for byte in OBSPY_NAMES if byte < 181}


def test_a_round_trip_keeps_every_shared_word(make_segy, rng, tmp_path):
    fixed = ("ns", "dt", "trid", "trwf", "scalel", "scalco", "counit", "offset")
    names = [name for name, byte in vars(segyio.su.words).items() if isinstance(byte, int) and byte < 181]
    words = {name: rng.integers(-999, 999, 12) for name in names if name not in fixed}
    words |= {"scalel": -10, "scalco": 100, "counit": 1, "trid": 12}
    su = convert(make_segy(tmp_path / "in", **words), "su")
    back = convert(su, "segy")
    with segyio.open(back, ignore_geometry=True) as file:
        for name, values in words.items():
            assert_array_equal(file.attributes(getattr(segyio.su, name))[:], values, name)
    in_su = by_obspy(su)
    assert all((in_su(name) == values).all() for name, values in words.items())


@pytest.mark.parametrize(("scalar", "factor"), [(-10, 0.1), (10, 10)])
def test_every_time_takes_its_scalar_into_su(make_segy, tmp_path, scalar, factor):
    words = {name: 10 * n - 30 for n, name in enumerate(TIMES)}
    get = by_obspy(convert(make_segy(tmp_path / "in", binary=REVISION_1, sctrh=scalar, **words), "su"))
    assert [get(name)[0] for name in words] == pytest.approx([factor * value for value in words.values()])
    assert not get("sctrh").any()


def test_times_that_su_cannot_hold_are_rounded_aloud_or_refused(make_segy, tmp_path):
    with pytest.warns(OpsepWarning, match="fractions of a millisecond in tstat"):
        su = convert(make_segy(tmp_path / "a", binary=REVISION_1, sctrh=-10, tstat=-247), "su")
    assert by_obspy(su)("tstat")[0] == -25
    for word, scalar in (("mute", 10), ("delrt", -10)):
        with pytest.raises(InputError, match=f"{word}.* does not fit SU"):
            convert(make_segy(tmp_path / "b", binary=REVISION_1, sctrh=scalar, **{word: 4005 * (ROWS == 7)}), "su")
    assert not list(tmp_path.glob("b.*"))


def test_a_delay_that_needs_a_scalar_leaves_the_other_times_true(make_su, samples, tmp_path):
    io.write(tmp_path / "new.segy", samples, dt=0.004, t0=0.0125, headers={"mute": 200, "tstat": -2.25})
    converted = convert(make_su(tmp_path / "in", mute=200), "segy", t0=0.0125)
    for path in (tmp_path / "new.segy", converted):
        assert [by_obspy(path)(name, "sctrh")[0] for name in ("delrt", "mute")] == pytest.approx([12.5, 200])
    assert by_obspy(tmp_path / "new.segy")("tstat", "sctrh")[0] == pytest.approx(-2.25)
    io.write(tmp_path / "given.segy", samples, dt=0.004, t0=0.1, headers={"sctrh": -10})
    assert io.read(tmp_path / "given.segy").t0 == 0.1


def test_every_length_and_speed_goes_from_feet_to_metres(make_segy, tmp_path):
    words = {name: 7 + n for n, name in enumerate(ELEVATIONS)} | {"sx": 9000001, "sy": 13, "gx": 9001001, "gy": 13}
    get = by_obspy(
        convert(make_segy(tmp_path / "in", binary=FEET, offset=1000, wevel=2000, swevel=6000, **words), "su")
    )
    for name, feet in words.items():
        assert_allclose(get(name, "scalel" if name in ELEVATIONS else "scalco"), 0.3048 * feet, atol=0.005)
    assert [get(name)[0] for name in ("offset", "wevel", "swevel")] == [305, 610, 1829]


@pytest.mark.parametrize(("unit", "x"), [(2, -32400000), (3, -9000), (4, -90000000)])
def test_longitudes_are_no_lengths(make_segy, tmp_path, unit, x):
    path = make_segy(tmp_path / "in", binary=FEET, counit=unit, scalco=-100, sx=x, gx=x - 1, offset=1000, selev=100)
    get = by_obspy(convert(path, "su"))
    assert [get("sx", "scalco")[0], get("selev", "scalel")[0], get("offset")[0]] == pytest.approx([x / 100, 30.48, 305])


def test_bytes_that_the_formats_use_differently_are_left_out_aloud(make_segy, make_su, patch, tmp_path):
    with pytest.warns(OpsepWarning, match="left out: cdpx, iline, sp\\. Write SEG-Y"):
        su = convert(make_segy(tmp_path / "a", cdpx=45000000, iline=7 * (ROWS == 11), sp=3), "su")
    assert not np.fromfile(su, np.uint8).reshape(12, -1)[:, 180:240].any()

    patch(make_su(tmp_path / "b"), 181, struct.pack(">4f", 0.004, 0, 25, 100))
    with pytest.warns(OpsepWarning, match="left out: d2, f2\\."):
        get = by_obspy(convert(tmp_path / "b", "segy"))
    assert not any(get(name).any() for name in ("cdpx", "cdpy", "iline", "xline"))


def test_line_numbers_and_moved_words_reach_their_places_in_segy(make_su, tmp_path):
    path = make_su(tmp_path / "in", iline=5, xline=ROWS, uint1=ROWS + 40)
    get = by_obspy(convert(path, "segy", words={"cdpx": 233}))
    assert_array_equal([get("iline"), get("xline"), get("cdpx"), get("ep")], [0 * ROWS + 5, ROWS, ROWS + 40, 0 * ROWS])


def test_a_word_of_the_other_format_draws_a_warning(samples, tmp_path):
    with pytest.warns(OpsepWarning, match="SEG-Y has no word d2.* inline number"):
        io.write(tmp_path / "a.sgy", samples, dt=0.004, headers={"d2": 25.0})


def test_fractions_of_elevations_are_kept(samples, tmp_path):
    io.write(tmp_path / "a.segy", samples, dt=0.004, headers={"sdepth": 7.5, "gelev": -9})
    assert [by_obspy(tmp_path / "a.segy")(name, "scalel")[0] for name in ("sdepth", "gelev")] == [7.5, -9]


def test_rounding_close_offsets_draws_a_warning(samples, tmp_path):
    samples.tofile(tmp_path / "data")
    (tmp_path / "a").write_text("n1=40 n2=12 d1=.0001 o2=3.125 d2=1.5625 label2=Offset in=data")
    with pytest.warns(OpsepWarning, match="whole metres"):
        convert(tmp_path / "a", "su")


def test_rsf_gets_an_offset_axis_only_if_every_gather_has_it(samples, tmp_path):
    for name, middle, keys in (("even", 100, True), ("uneven", 300, False)):
        offsets = np.array([[100], [middle], [100]]) + 25 * np.arange(4)
        io.write(tmp_path / name, samples.reshape(3, 4, 40), dt=0.004, headers={"offset": offsets}, format="su")
        output = io.create.output_for(io.TraceFile(tmp_path / name), tmp_path / "a.rsf", "rsf", (3, 4, 40))
        assert (b"d2=25.0" in output._label) == keys


def test_depth_stays_depth_in_rsf(make_su, tmp_path):
    assert "depth data" in io.TraceFile(convert(make_su(tmp_path / "in", trid=130), "rsf")).warnings[0]


@pytest.mark.parametrize("converted", [False, True])
@pytest.mark.parametrize(
    ("shape", "words", "expected"),
    [
        ((2, 6), {}, (6, 0, 1)),
        ((2, 6), {"trid": [4, 6, 1, 1, 2, 1]}, (4, 2, 1)),
        ((12,), {"cdp": np.repeat([1, 2, 3], [3, 5, 4])}, (5, 0, 2)),
        ((12,), {"cdp": ROWS + 1, "offset": 25 * ROWS}, (12, 0, 1)),
        ((12,), {"cdp": ROWS + 1}, (1, 0, 0)),
    ],
)
def test_a_new_segy_file_has_its_mandatory_words(samples, tmp_path, converted, shape, words, expected):
    path = tmp_path / ("a.su" if converted else "a.sgy")
    io.write(path, samples.reshape(*shape, 40), dt=0.004, headers=words)
    path = convert(path, "segy") if converted else path
    with segyio.open(path, ignore_geometry=True) as file:
        assert tuple(file.bin[byte] for byte in (segyio.su.ntrpr, segyio.su.nart, segyio.su.tsort)) == expected
        assert all(file.header[11][byte] for byte in (segyio.su.tracr, segyio.su.scalco, segyio.su.scalel))
    with path.open("rb") as file:
        binary = SEGYFile(file).binary_file_header
    may_be_zero = ("auxiliary_traces_per_ensemble", "ext_file_header_records_following")
    mandatory = [name for _, name, needed in BINARY_FILE_HEADER_FORMAT if needed and not name.endswith(may_be_zero)]
    assert len(mandatory) > 4 and all(getattr(binary, name) > 0 for name in mandatory)


@pytest.mark.parametrize(("shape", "dt"), [((2, 40000), 0.001), ((2, 10), 0.04), ((40000, 1), 0.001)])
def test_what_revision_1_cannot_count_is_written_as_revision_2(tmp_path, rng, shape, dt):
    data = rng.standard_normal(shape).astype(np.float32)
    io.write(tmp_path / "a.sgy", data, dt=dt)
    head = (tmp_path / "a.sgy").read_bytes()[:3600]
    assert head[3500:3502] == b"\2\0" and head[3296:3300] == b"\1\2\3\4" and "REV2.0" in head[:3200].decode("cp037")
    assert struct.unpack_from(">iiid", head, 3260) == (shape[0], 0, shape[1], 1e6 * dt)
    with segyio.open(tmp_path / "a.sgy", ignore_geometry=True) as file:
        assert_array_equal(file.trace.raw[:], data)
    again = io.read(tmp_path / "a.sgy")
    assert again.dt == dt and np.array_equal(again.data, data)
