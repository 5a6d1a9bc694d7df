"""Where picks and stacked traces lie, and in which unit. One reflection of amplitude 1 shows whether NMO was right."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from opsep import io, plot
from opsep.cli import pictures
from opsep.survey import stack_gathers

DT, FOOT = 0.004, 0.3048
TIMES = DT * np.arange(300)
STACK = "stack in.sgy -o out.sgy --force --velocity"


def grid(*axes):
    return [axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")]


def write(offsets, speed=2000, time=0.6, name="in.sgy", **words):
    phase = np.square(np.pi * 25 * (TIMES - np.hypot(time, offsets / speed)[:, None]))
    words = {} if name.endswith("rsf") else {"offset": offsets} | words
    io.write(name, ((1 - 2 * phase) * np.exp(-phase)).astype("f4"), dt=DT, headers=words)


def peaks(name="out.sgy"):
    return io.read(name).data.max(axis=1)


def add_keys(name, keys):
    Path(name).write_text(f"{Path(name).read_text()}\n{keys}\n")


def keys_of(name):
    return io.rsf.keys_in(Path(name).read_bytes())


@pytest.mark.parametrize("located_by", ["line numbers", "bin centres", "ends"])
def test_picks_by_cdp_are_placed_at_their_bins(command, located_by):
    il, xl, x = grid(range(5), range(9), [300.0, 600.0])
    cdp, speed = 100 + 9 * il + xl, 1700 + 60 * xl + 40 * il
    words = {
        "line numbers": {"iline": il + 1, "xline": xl + 1},
        "bin centres": {"cdpx": 1000 + 25 * xl, "cdpy": 2000 + 50 * il},
        "ends": {"sx": 1000 + 25 * xl - x / 2, "gx": 1000 + 25 * xl + x / 2, "sy": 50 * il, "gy": 50 * il},
    }[located_by]
    write(x, speed, cdp=cdp, **words)
    corners = np.flatnonzero(np.isin(il, (0, 4)) & np.isin(xl, (0, 8)))[::2]
    Path("v.txt").write_text("cdp t v\n" + "".join(f"{cdp[i]} 0 {speed[i]}\n" for i in corners))
    said = command(f"{STACK} v.txt")
    assert "placed at their bins" in said.out and "warning" not in said.err and peaks().min() > 0.97
    stack_gathers("in.sgy", "api.sgy", velocity=io.read_velocities("v.txt"))
    assert_array_equal(peaks("api.sgy"), peaks())


def test_picks_on_bins_that_the_file_lacks(command):
    il, xl, x = grid([12, 14, 16], range(3, 8), [300.0, 600.0])
    write(x, 1000 + 50 * il + 60 * xl, cdp=10 * il + xl, iline=il, xline=xl)
    picks = [f"{10 * a + b} 0 {1000 + 50 * a + 60 * b}" for a in (10, 20) for b in (3, 7)]
    Path("v.txt").write_text("\n".join(["cdp t v", *picks, "149 0 5000"]))
    assert "no bin for 1 function of 5, first at cdp 149" in command(f"{STACK} v.txt").err and peaks().min() > 0.97
    Path("v.txt").write_text("cdp t v\n149 0 2000\n150 0 2100")
    assert "locate the picks by inline and crossline" in command(f"{STACK} v.txt", status=1).err


def test_a_crooked_line_is_not_a_survey(command):
    cdp, x = grid(range(40), [300.0, 600.0])
    write(x, 1700 + 20 * cdp, cdp=cdp, cdpx=900 + 300 * np.sin(cdp / 13), cdpy=900 - 300 * np.cos(cdp / 13))
    Path("v.txt").write_text("cdp t v\n0 0 1700\n10 0 1900\n39 0 2480")
    assert "3-D" not in command(f"{STACK} v.txt").out and peaks().min() > 0.97
    assert_array_equal(io.read("out.sgy").headers["cdp"], range(40))  # cdp 0 among them


@pytest.mark.parametrize("given", ["both", "source", "receiver", "centre", "unsigned", "north", "feet"])
def test_picks_by_position_find_the_midpoint(command, given):
    shot, x = grid(range(8), -np.arange(100.0, 700, 100))
    sx, unit = 5000 + 200 * shot, FOOT if given == "feet" else 1
    middle = sx + x / 2
    words = {
        "both": {"sx": sx, "gx": sx + x},
        "source": {"sx": sx},
        "receiver": {"gx": sx + x},
        "centre": {"cdpx": middle},
        "unsigned": {"sx": sx, "offset": -x},
        "north": {"sy": sx},
        "feet": {"sx": sx / unit, "gx": (sx + x) / unit, "offset": x / unit},
    }[given]
    write(x, middle / 2.5 - 300, cdp=middle / 50, **words)
    place = "0 {}" if given == "north" else "{} 0"
    picks = [f"{place.format(at / unit)} 0 {(at / 2.5 - 300) / unit}" for at in (4500, 6500)]
    Path("v.txt").write_text("\n".join([f"x y t v({'m' if unit == 1 else 'ft'}/s)", *picks]))
    said = command(f"{STACK} v.txt --max-stretch 2" + " --length-unit ft" * (unit != 1)).err
    assert peaks().min() > 0.95 and ("warning" in said) == (given in ("unsigned", "receiver"))
    assert_allclose(io.read("out.sgy").headers.sources.sum(axis=1), np.unique(middle), atol=0.2)


@pytest.mark.parametrize("side", [-1, 1])
def test_the_data_show_the_side_of_the_cable(command, side):
    shot, x = grid(range(12), np.arange(100.0, 500, 25))
    sx = 5000 + 25 * shot
    write(x, time=0.6 + 2e-4 * (sx + side * x / 2 - 5000), fldr=shot + 1, sx=sx)
    assert ("other side of the shots" in command(f"{STACK} 2000").err) == (side < 0)
    assert np.median(peaks()) > 0.9
    assert_allclose(io.read("out.sgy").headers.sources[:, 0], np.unique(sx + side * x / 2))


@pytest.mark.parametrize("offsets", [[0.0], [200.0], [200.0, 600.0]])
@pytest.mark.parametrize("crosslines", [True, False])
def test_inlines_are_never_merged(command, offsets, crosslines):
    il, xl, x = grid(range(10, 14), range(20, 23), offsets)
    write(x, iline=il, cdp=xl, xline=xl * crosslines)
    command("stack in.sgy -o out.sgy")
    headers = io.read("out.sgy").headers
    assert_array_equal([headers["iline"], headers["cdp"]], grid(range(10, 14), range(20, 23)))
    assert "several inlines were stacked together in 3 gathers" in command("stack in.sgy -o all.sgy --key cdp").err


@pytest.mark.parametrize("crosslines", [True, False])
def test_shot_and_channel_numbers_in_the_line_words_are_no_grid(command, crosslines):
    shot, channel = grid(range(1, 7), range(2, 8))
    write(100.0 * channel, fldr=shot, iline=shot, xline=channel * crosslines, cdp=shot + channel // 2)
    assert "warning" not in command(f"{STACK} 2000").err and len(peaks()) == 8


def test_a_record_number_that_counts_inlines_merges_none(command):
    il, xl, x = grid(range(1, 4), range(1, 4), [200.0, 600.0])
    write(x, fldr=il, iline=il, xline=xl, cdp=xl)
    assert "9 traces by iline,xline" in command("stack in.sgy -o out.sgy").out


@pytest.mark.parametrize("output", ["out.sgy", "out.su"])
@pytest.mark.parametrize(
    ("words", "unit", "expected"),
    [
        ({"cdpx": [500025, 500050], "cdpy": 6e6}, 1, [500025, 500050]),
        ({"sx": [38500000, 38500025], "gx": [38500100, 38500125]}, 1, [38500050, 38500075]),
        ({"counit": 2, "sx": [-324001, -324000.5], "gx": [-323999, -323998.5]}, 2, [-324000, -323999.5]),
        ({"counit": 3, "sx": [179.998, 10], "gx": [-179.999, 10.002]}, 3, [179.9995, 10.001]),
        ({"counit": 4, "sx": [105959, 0.5], "gx": [110001, 1.5]}, 2, [39600, 1]),
    ],
)
def test_a_stack_keeps_coordinates_in_any_unit(command, output, words, unit, expected):
    write(np.zeros(4), cdp=[1, 1, 2, 2], **{name: np.repeat(v, 2) if np.ndim(v) else v for name, v in words.items()})
    command(f"stack in.sgy -o {output}")
    headers = io.read(output).headers
    for word in ("sx", "gx", "cdpx")[: 2 + output.endswith("sgy")]:
        assert_allclose(io.words.scaled(headers[word], headers["scalco"]), expected, rtol=1e-12)
    assert headers["counit"].tolist() == [unit] * 2


def test_the_axes_of_rsf_become_those_of_its_stack_or_its_headers(command):
    io.write("in.rsf", np.ones((2, 3, 4, 10)), dt=DT)
    add_keys("in.rsf", 'o3=7.5 d3=0.0125 label3=Midpoint unit3=km o4=20 d4=2 label4="Inline"')
    command("stack in.rsf -o out.rsf")
    expected = {"n2": "3", "o2": "7.5", "d2": "0.0125", "unit2": "km", "n3": "2", "o3": "20.0", "label3": "Inline"}
    assert expected.items() <= keys_of("out.rsf").items()
    command("stack in.rsf -o out.sgy")
    headers = io.read("out.sgy").headers
    assert_allclose([headers["iline"], headers.sources[:, 0]], grid([20, 22], [7500, 7512.5, 7525]))
    assert "NumPy has no place for positions" in command("stack in.rsf -o out.npy").err


@pytest.mark.parametrize(
    ("words", "keys", "lost"),
    [
        ({"cdp": [5, 7, 9, 11]}, {"o2": "5.0", "d2": "2.0", "label2": "CDP"}, None),
        ({"cdp": [1, 2, 3, 4], "cdpx": [50, 75, 100, 125]}, {"o2": "50.0", "d2": "25.0", "unit2": "m"}, "cdp numbers"),
        ({"iline": [3, 3, 4, 4], "xline": [8, 9, 8, 9]}, {"n2": "2", "o2": "8.0", "o3": "3.0"}, None),
        ({"cdp": [1, 2, 4, 5], "cdpx": [1, 2, 4, 5], "cdpy": 9}, {"n2": "4"}, "coordinates or cdp numbers"),
    ],
)
def test_headers_become_rsf_axes_or_their_loss_is_said(command, words, keys, lost):
    write(np.zeros(4), **words)
    said = command("stack in.sgy -o out.rsf -q").err
    assert keys.items() <= keys_of("out.rsf").items()
    assert f"RSF has no place for {lost}:" in said if lost else not said


@pytest.mark.parametrize(
    ("scale", "velocity", "doubt", "remedy"),
    [
        (1e-3, "2000", "next to no moveout", "--length-unit km"),
        (1 / FOOT, "2000", "", "--length-unit ft"),
        (1, "6562", "stack far better with 3.28 times", "--velocity-unit ft/s"),
    ],
)
@pytest.mark.parametrize("name", ["stack in.rsf -o out.rsf", "nmo in.rsf -o out.rsf", "plot in.rsf --semblance"])
def test_a_wrong_unit_draws_a_warning_whose_remedy_works(command, name, scale, velocity, doubt, remedy):
    write(np.arange(100.0, 900, 50), name="in.rsf")
    add_keys("in.rsf", f"o2={100 * scale} d2={50 * scale} label2=Offset")
    said = command(f"{name} --velocity {velocity}").err
    assert doubt in said and remedy in said
    assert "warning" not in command(f"{name} --velocity {velocity} --force {remedy}").err
    assert name.startswith("plot") or np.median(io.read("out.rsf").data[:, 150]) > 0.95


def test_noise_and_rough_picks_draw_no_warning(command, rng):
    for fold in (3, 6, 24):
        cdp, x = grid(range(1, 4), np.linspace(100, 800, fold))
        io.write("in.sgy", rng.standard_normal((len(x), 300)), dt=DT, headers={"cdp": cdp, "offset": x}, force=True)
        assert "warning" not in command(f"{STACK} 2000").err
    write(x, name="one.sgy", cdp=cdp)
    assert all("warning" not in command(f"stack one.sgy -o {v}.su --velocity {v}").err for v in (1500, 3000))


def test_the_length_unit_goes_before_the_files_own(command):
    write(np.array([100.0, 200.0]), name="in.su", sx=1000, gx=[1100, 1200])
    assert_allclose(io.read("in.su", length_unit="ft").headers.receivers[:, 0], [335.28, 365.76])
    assert re.search(r"length unit +ft +given", command("info in.su --length-unit ft").out)
    assert "such as m, km or ft" in command("info in.su --length-unit furlong", status=1).err
    write(np.zeros(2), name="in.rsf")
    add_keys("in.rsf", "o2=1 d2=1 label2=Half-offset unit2=km")
    assert_allclose(io.read("in.rsf", length_unit="ft").headers.offsets, [2 * FOOT, 4 * FOOT])


@pytest.mark.parametrize(
    ("words", "title", "label"),
    [
        ({"cdp": [101, 102, 103, 104]}, "CDP 101 to 104", "CDP"),
        ({"iline": 7, "xline": [1, 2, 3, 4]}, "crossline 1 to 4", "Crossline"),
        ({"cdpy": [6e6, 6000025, 6000050, 6000075]}, "midpoint y 6000000 to 6000075 m", "Midpoint y (m)"),
    ],
)
@pytest.mark.parametrize("options", ["", "--style wiggles", "--signal in.sgy"])
def test_a_section_is_drawn_and_titled_by_its_places(command, monkeypatch, words, title, label, options):
    write(np.zeros(4), **words)
    monkeypatch.setattr(pictures, "save", lambda figure, path: drawn.append(figure))
    drawn = []
    assert command(f"plot in.sgy {options}").out == f"Wrote in.png: {title}\n"
    ax = drawn[0].axes[0]
    assert ax.get_xlabel() == label and f"in.sgy, {title}" in (ax.get_title(), drawn[0].get_suptitle())
    plot.frame.plt.close(drawn[0])


@pytest.mark.parametrize(
    "name",
    [
        "stack -o out.sgy",
        "nmo -o out.sgy",
        "radon -o out.sgy",
        "plot --semblance",
        "srme -o out.sgy",
        "srme -o out.sgy --key fldr",
    ],
)
@pytest.mark.parametrize("words", [{"sx": 5000, "gx": 4000}, {}, {"sx": 10, "gx": 11, "counit": 3, "offset": 0}])
def test_a_message_offers_only_the_commands_own_options(command, name, words):
    shot, x = grid(range(1, 4), np.arange(100.0, 500, 50))
    write(x, fldr=shot, **words)
    options = "" if name.startswith("srme") else "--velocity 2000 --key midpoint"
    offered = set(re.findall(r"--[a-z-]+", command(f"{name} in.sgy {options}", status=1).err))
    assert offered <= set(re.findall(r"--[a-z-]+", command(f"{name} --help").out))
    assert not name.startswith("srme") or "counit" in words or "--shot-spacing" in offered
