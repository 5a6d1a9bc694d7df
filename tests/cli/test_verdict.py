"""A command's verdict, its exit status and its page. The method is replaced, and so are the slow pictures."""

import html
import re
import sys
from io import BytesIO, TextIOWrapper
from pathlib import Path

import numpy as np
import pytest

import opsep
from opsep import io
from opsep.methods import Check, Separation
from opsep.report import Account, figures, write_report
from opsep.survey import Summary
from opsep.survey.summary import assess

DECON = "decon in.sgy -o out.sgy --workers 1"


def words(page):
    return " ".join(html.unescape(re.sub(r"(?s)<style.*?</style>|<.*?>", " ", Path(page).read_text())).split())


@pytest.fixture(autouse=True)
def drawn(monkeypatch):
    """The traces, (2, trace, time), of each row of pictures."""
    rows = []
    monkeypatch.setattr(figures, "panels", lambda both, *more: rows.append(both) or {})
    monkeypatch.setattr(figures, "energy", lambda *given: {"wide": "", "narrow": ""})
    monkeypatch.setattr(figures, "_curves", lambda *given, **labels: "")
    return rows


@pytest.fixture
def verdicts(monkeypatch, small_line):
    """Those that the method gives to the five shots, in order."""
    given = ["ok"] * 5

    def method(data, **options):
        shot = int(abs(small_line - data).sum(axis=(1, 2)).argmin())
        check = Check("curvature (ms)", 7.0 * shot, given[shot], "check the velocities")
        return Separation(data / 2, data / 2, found={"point sources (1 yes, 0 no)": 1.0}, checks=(check,))

    monkeypatch.setattr(opsep, "predictive_deconvolution", method, raising=False)
    return given


@pytest.mark.parametrize(
    ("second", "fourth", "status", "last"),
    [
        ("ok", "ok", 0, "Verdict: ok"),
        ("warning", "warning", 0, "Verdict: warning, for 2 of 5 gathers: fldr 2, fldr 4"),
        ("warning", "failed", 3, "Verdict: failed, for 1 of 5 gathers: fldr 4"),
    ],
)
def test_a_command_ends_with_its_verdict(command, small_line, verdicts, second, fourth, status, last):
    verdicts[1], verdicts[3] = second, fourth
    said = command(f"{DECON} --strict", status=status)
    assert said.out.splitlines()[-1] == last and ("check the velocities" in said.err) == (second != "ok")
    np.testing.assert_array_equal(io.read("out.sgy").data, small_line.reshape(40, 50) / 2)
    assert command(f"{DECON} --force --report page.html").out.splitlines()[-1] == last
    assert f'data-verdict="{fourth}"' in Path("page.html").read_text()
    assert f"Curvature (ms) 14 (from 0 to 28) {fourth}".lower() in words("page.html").lower()


def test_a_strict_pipe_still_gets_its_traces(command, verdicts, monkeypatch):
    verdicts[0] = "failed"
    with monkeypatch.context() as streams:
        streams.setattr(sys, "stdout", TextIOWrapper(BytesIO()))
        assert "Verdict: failed" in command("decon in.sgy -o - --strict", status=3).err
        assert len(sys.stdout.buffer.getvalue()) == 40 * (240 + 4 * 50)


def test_a_doubt_about_the_input_counts_and_a_notice_does_not(command, small_line, verdicts):
    said = command("decon in.sgy -o out.npy")
    assert "no place for the trace headers" in said.err and said.out.endswith("Verdict: ok\n")
    io.write("backed.sgy", small_line, dt=0.004, headers={"scalco": 32, "offset": 50 * np.arange(8)})
    said = command("decon backed.sgy -o backed.su -q")
    assert "scalar 32" in said.err and not said.out
    io.write("odd.sgy", small_line, dt=0.004, headers={"scalco": 32})
    assert command("decon odd.sgy -o out.sgy -q").out == "Verdict: warning, for the run as a whole\n"


@pytest.mark.parametrize(
    ("status", "fixed_steps", "verdict"),
    [
        ("iteration limit", False, "warning"),
        ("iteration limit", True, "ok"),
        ("breakdown", True, "warning"),
        ("out of precision", False, "ok"),
    ],
)
def test_unfinished_solves_count_unless_they_went_as_far_as_they_could(status, fixed_steps, verdict):
    summary = Summary(1, 0.25, {}, {"converged": 3, status: 1})
    assert assess(summary, removed=0.25, warnings=[], fixed_steps=fixed_steps).verdict == verdict


def test_a_correction_has_no_verdict(command, small_line):
    assert "Verdict" not in command("nmo in.sgy --key fldr --velocity 2000 -o out.sgy").out
    assert "--strict" in command("srme in.sgy --predict-only --strict -o model.sgy", status=1).err


def test_the_page_is_in_plain_words_and_the_probe_does_not_count(command, verdicts):
    command(f"{DECON} --report page.html")
    text = words("page.html")
    assert re.search(r"Gapped predictive deconvolution Input in.sgy Output out.sgy Date \d+ \w+ \d{4} OK", text)
    assert "Probe on shot 3 6.0 dB" in text and "of the 5 gathers, and covered the whole method" in text
    assert "not lines yes" in text and "steady period" in text and not re.search(r"\w\(s\)|1 yes", text)


@pytest.mark.parametrize("change", [False, True])
def test_a_stop_while_the_report_is_written_loses_nothing(command, verdicts, monkeypatch, change):
    def stop(*given, **more):
        raise KeyboardInterrupt

    verdicts[2], run = "failed", f"{DECON} --report page.html --resume"
    with monkeypatch.context() as patched:
        patched.setattr(figures, "panels", stop)
        assert "out.sgy is whole: --resume" in command(run, status=130).err
    verdicts[2] = "ok"  # which would show if the gathers were processed again
    if change:
        io.write("out.sgy", np.zeros((40, 50)), like="in.sgy", force=True)
        assert "has changed since the run wrote it" in command(run, status=1).err
    else:
        assert command(run).out.endswith("failed, for 1 of 5 gathers: fldr 3\n") and "not lines" in words("page.html")
        assert not list(Path().glob("out.sgy.*"))


@pytest.mark.parametrize(("factor", "cause"), [(0, "nothing is left"), (np.nan, "NaN"), (-1, "polarity")])
def test_two_files_are_checked_gather_by_gather(command, small_line, factor, cause):
    signal = 0.9 * small_line
    signal[1] = factor * small_line[1]
    io.write("out.sgy", signal, like="in.sgy")
    said = command("report in.sgy --signal out.sgy --strict", status=3)
    assert said.out.endswith("Verdict: failed, for 1 of 5 gathers: fldr 2\n") and cause in said.err
    assert 'data-verdict="failed"' in Path("out.html").read_text() and cause in words("out.html")


def test_a_gather_that_lost_far_more_than_the_rest_is_a_warning(command, small_line):
    for factor, last in ((0.2, "warning, for 1 of 5 gathers: fldr 4\n"), (1, "ok\n")):
        io.write(
            "out.sgy", small_line * np.array([0.6, 0.6, 0.6, factor, 0.6])[:, None, None], like="in.sgy", force=True
        )
        assert command("report in.sgy --signal out.sgy --force").out.endswith(last)
        assert "Outliers: shot 4" in words("out.html")


def test_a_lone_wide_gather_is_drawn_to_its_end_and_has_no_chart_along_the_line(tmp_path, drawn):
    data = np.repeat(np.arange(1, 4098, dtype="f4")[:, None], 8, axis=1)
    io.write(tmp_path / "in.su", data, dt=0.004)
    io.write(tmp_path / "out.su", data / 2, dt=0.004)
    summary = Summary(1, 0.25, {}, {}, ("an old warning",))
    account = Account(summary=summary, settings={"prediction": opsep.Prediction(mute=0.1)})
    assessment = write_report(tmp_path / "page.html", tmp_path / "in.su", tmp_path / "out.su", account)
    [both], text = drawn, words(tmp_path / "page.html")
    assert both[0, [0, -1], 0].tolist() == [1, 4096] and "one in 3 of its 4,097 traces" in text
    assert "Energy removed along the line" not in text and "Prediction: mute 0.1" in text and "Prediction(" not in text
    assert [str(concern) for concern in assessment.concerns] == ["an old warning"]
