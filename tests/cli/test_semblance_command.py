"""opsep plot --semblance, and the velocity spectra of a report."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

from opsep import io
from opsep.cli import pictures
from opsep.report import figures

OFFSETS, TIMES = np.arange(100, 1300, 75), 0.1 + 0.004 * np.arange(250)


@pytest.fixture(autouse=True)
def line(tmp_path, rng):
    """Two midpoints with a primary at 0.7 s and a multiple at 0.5 s, and a thin one; in the order of their offsets."""

    def hyperbola(time, velocity):
        phase = np.square(np.pi * 25 * (TIMES - np.hypot(time, OFFSETS / velocity)[:, None]))
        return (1 - 2 * phase) * np.exp(-phase)

    primaries = np.concatenate([hyperbola(0.7, velocity) for velocity in (2000, 2400, 2400)])[:35]
    primaries += 0.02 * rng.standard_normal(primaries.shape)
    data = primaries + np.tile(hyperbola(0.5, 1500), (3, 1))[:35]
    words = {"cdp": np.repeat([1, 2, 3], 16)[:35], "offset": np.tile(OFFSETS, 3)[:35], "trid": np.ones(35)}
    data[20], words["trid"][20] = 1e3, 2  # flagged as dead
    order = np.argsort(words["offset"], kind="stable")
    for name, traces in (("in.sgy", data), ("primaries.sgy", primaries)):
        headers = {word: values[order] for word, values in words.items()}
        io.write(tmp_path / name, traces[order].astype("f4"), dt=0.004, t0=0.1, headers=headers)
    (tmp_path / "v.txt").write_text("cdp time velocity\n1 0.3 1500\n1 0.7 2000\n2 0.3 1500\n2 0.7 2400\n")
    yield
    plt.close("all")


def at(ax, time):
    """The velocity and the height of the peak at one time, and the pick there."""
    (left, right, _, _), index = ax.images[0].get_extent(), abs(TIMES - time).argmin()
    row = ax.images[0].get_array()[index]
    return left + (row.argmax() + 0.5) / len(row) * (right - left), row.max(), ax.lines[0].get_xdata()[index]


def test_the_spectrum_has_its_own_gathers_picks_before_and_after(command, monkeypatch):
    drawn, save = [], pictures.save
    monkeypatch.setattr(pictures, "save", lambda figure, path: drawn.append(figure) or save(figure, path))
    said = command("plot in.sgy --semblance --velocity v.txt --signal primaries.sgy --times 0.3 0.9")
    assert said.out.endswith("m/s\nWrote in.png: cdp 2\n") and not said.err and Path("in.png").exists()
    before, after, _ = drawn[0].axes
    assert at(before, 0.7)[::2] == pytest.approx((2400, 2400), rel=0.02) and after.get_ylim() == (0.9, 0.3)
    assert at(before, 0.5)[0] == pytest.approx(1500, rel=0.02) and at(after, 0.5)[1] < 0.3 < at(before, 0.5)[1]

    command(
        "plot in.sgy --semblance --gather 1 --velocity 6000 --velocity-unit ft/s --velocity-range 1700 2500 --force"
    )
    ax, _ = drawn[1].axes
    assert at(ax, 0.7)[::2] == pytest.approx((2000, 1829), rel=0.02) and ax.get_xlim() == (1700, 2500)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--velocity v.txt", "add --semblance"),
        ("--velocity-range 1400 3000", "add --semblance"),
        ("--semblance --style wiggles", "--style is for a picture of traces"),
        ("--semblance --gain 1", "--gain is for a picture of traces"),
        ("--semblance --velocity-unit ft/s", "needs --velocity"),
        ("--semblance --velocity-range 1.4 3", "from 20 to 20,000 m/s"),
        ("--semblance --velocity-range 3000 1400", "slower and then a faster"),
        ("--semblance --max-stretch 0", "--max-stretch must be"),
        ("--semblance --gather 3", "cdp 3 has 3 live traces"),
        ("--semblance --word offset=none", "gives no offsets"),
    ],
)
def test_what_makes_no_sense_is_refused(command, options, message):
    assert message in command(f"plot in.sgy {options}", status=1).err
    assert not Path("in.png").exists()


@pytest.mark.parametrize(
    ("words", "count"),
    [
        ("radon in.sgy -o out.sgy --velocity v.txt --method l2 --start 0.4 --workers 1 --report page.html", 2),
        ("report in.sgy --signal primaries.sgy --velocity v.txt -o page.html", 2),
        ("report in.sgy --signal primaries.sgy --flat -o page.html", 0),
    ],
)
def test_a_report_has_the_spectra_of_the_gathers_that_were_given_velocities(command, monkeypatch, words, count):
    drawn = []
    monkeypatch.setattr(figures, "panels", lambda *given: {})  # they are slow, and are tested elsewhere
    monkeypatch.setattr(figures, "_url", lambda figure, kind: drawn.append(figure.axes[0]) or "data:,")
    monkeypatch.setattr("opsep.survey.probing.probe_line", lambda *given, **more: {})
    command(words)
    page = Path("page.html").read_text()
    assert page.count('alt="After: Velocity spectrum of CDP') == count and ("Velocity spectra" in page) == bool(count)
    spectra = [ax for ax in drawn if ax.images]
    assert sorted(at(ax, 0.7)[2] for ax in spectra) == pytest.approx([2000, 2000, 2400, 2400][: 2 * count])
    for before, after in zip(spectra[::2], spectra[1::2], strict=True):
        assert at(after, 0.7)[0] == pytest.approx(at(after, 0.7)[2], rel=0.03)
        assert at(after, 0.5)[1] < at(before, 0.5)[1] - 0.03
