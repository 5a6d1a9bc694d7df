"""The checks of every gather reach the run's summary, and give it a verdict."""

import json
from pathlib import Path

import numpy as np
import pytest

from opsep.errors import FileError, OpsepWarning
from opsep.errors.warning import Notice, warn
from opsep.methods import Check, Separation, check_output
from opsep.survey import GatherError, Halo, Macrogathers, map_gathers
from opsep.survey.checks import with_gather


def stop_at_five(done, total):
    if done >= 5:
        raise KeyboardInterrupt


def halved(batch):
    return batch.data / 2


def with_flatness(batch):
    number = int(batch.gather[0])
    verdict = {2: "warning", 3: "failed", 4: "failed", 9: "failed"}.get(number, "ok")
    if verdict != "ok":
        warn("check the velocities")
    check = Check("curvature (ms)", np.nan if number == 6 else 10.0 * number, verdict, "check the velocities")
    return Separation(batch.data / 2, batch.data / 2, checks=(check,))


def test_checks_are_summed_up_across_a_break(line, out):
    with pytest.raises(KeyboardInterrupt):
        map_gathers(with_flatness, line, out, progress=stop_at_five)
    with pytest.warns(OpsepWarning, match="check the velocities"):
        summary = map_gathers(with_flatness, line, out, resume=True)
    check = summary.checks["curvature (ms)"]
    assert (check.least, check.mean, check.greatest) == (0, 60, 120)
    assert (summary.verdict, check.verdict, check.gathers) == ("failed", "failed", (2, 3, 4, 9))
    assert [(concern.verdict, str(concern)) for concern in summary.concerns] == [
        ("failed", "fldr 104 to fldr 105, fldr 110: check the velocities"),
        ("warning", "fldr 103: check the velocities"),
    ]
    assert summary.checks["energy left (%)"].mean == pytest.approx(25)


@pytest.mark.parametrize("window", [None, Halo(4, gathers=1), Macrogathers(6, 3)], ids=str)
@pytest.mark.parametrize("bare", [True, False])
def test_one_ruined_gather_is_found_among_those_of_a_call(line, out, window, bare):
    def ruin(batch):
        data, signal = batch.data.copy(), batch.data  # in place, so that the batch no longer has the data
        signal.reshape(-1, 32)[batch.gather == 7] *= -1
        return signal if bare else Separation(signal, data - signal, checks=tuple(check_output(data, signal)))

    summary = map_gathers(ruin, line, out, window=window)
    assert [(concern.verdict, concern.where) for concern in summary.concerns] == [("failed", "fldr 108")]


def test_what_is_no_separation_is_not_checked(line, out):
    summary = map_gathers(lambda batch: 3 * batch.data, line, out, separates=False)
    assert summary.verdict == "ok" and not summary.checks


@pytest.mark.parametrize(("text", "verdict"), [("nothing fits", "warning"), (Notice("the cache is full"), "ok")])
def test_a_warning_counts_and_a_notice_does_not_even_after_a_break(line, out, text, verdict):
    def warning(batch):
        if batch.gather[0] == 1:
            warn(text)
        return batch.data / 2

    with pytest.raises(KeyboardInterrupt):
        map_gathers(warning, line, out, progress=stop_at_five)
    with pytest.warns(OpsepWarning, match=f"fldr 102: {text}"):
        assert map_gathers(warning, line, out, resume=True).verdict == verdict


def test_a_gather_that_is_passed_through_is_a_warning(make_line, shots, out):
    shots[3, 2, 9] = np.nan
    summary = map_gathers(halved, make_line(), out, skip_bad=True, window=Macrogathers(5, 0))
    assert [(concern.verdict, concern.gathers) for concern in summary.concerns] == [("warning", (3,))]


def test_a_misspelt_verdict_is_refused(line, out):
    with pytest.raises(GatherError, match="the verdict of the check 'dip'"):
        map_gathers(lambda b: Separation(b.data, b.data, checks=(Check("dip", 1, "fail", ""),)), line, out)


def test_a_record_without_checks_resumes_and_says_which_gathers_had_none(line, out):
    with pytest.raises(KeyboardInterrupt):
        map_gathers(halved, line, out, progress=stop_at_five)
    state = json.loads((record := Path(f"{out}.resume")).read_text())
    record.write_text(json.dumps(state | {"checks": {"dip": {"figures": [1]}}}))
    with pytest.raises(FileError, match="damaged"):
        map_gathers(halved, line, out, resume=True)
    older = {
        name: value for name, value in state.items() if name not in ("checks", "notices", "unchecked", "published")
    }
    record.write_text(json.dumps(older | {"version": 3}))
    with pytest.raises(FileError, match="the function changed"):
        map_gathers(with_flatness, line, out, resume=True)
    [concern] = map_gathers(halved, line, out, resume=True).concerns
    assert concern.verdict == "warning" and str(concern).startswith("fldr 101 to fldr 105: not checked")


def test_runs_of_gathers_take_them_in_any_order():
    runs = []
    for gather in (5, 6, 9, 3, 6, 8, 0, 4):
        runs = with_gather(runs, gather)
    assert runs == [[0, 1], [3, 7], [8, 10]]
