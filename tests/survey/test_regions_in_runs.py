"""A run names the regions of its gathers once, keeps them across a break, and outlines them in its report."""

import numpy as np
import pytest
from scipy import signal as filters

from opsep.errors import OpsepWarning
from opsep.methods import Check, Region
from opsep.methods.recorder import Recorder
from opsep.plot.frame import Frame
from opsep.report import Account, write_report
from opsep.survey import Macrogathers, map_gathers
from opsep.survey.checks import with_checks

HOLE = "deepest hole in the output (dB)"


@pytest.fixture
def line(make_line, rng):
    data = filters.lfilter(*filters.butter(2, (0.15, 0.45), "band"), rng.normal(size=(5, 48, 400)))
    return make_line(data=data.astype(np.float32))


def with_holes(batch):
    """Gathers 1 and 3 get a hole, each at its own time, and the later one is deeper."""
    noise = batch.data / 5
    for gather, start, share in ((1, 100, 0.9), (3, 200, 1.0)):
        box = np.flatnonzero(batch.gather == gather)[12:36], slice(start, start + 120)
        noise.reshape(-1, 400)[box] *= 5 * share
    return Recorder().separation(batch.data, noise)


def stop_at_two(done, total):
    if done >= 2:
        raise KeyboardInterrupt


@pytest.mark.parametrize("window", [None, Macrogathers(2, 1)], ids=str)
def test_regions_outlast_a_break_and_share_one_warning(line, out, window):
    with pytest.raises(KeyboardInterrupt):
        map_gathers(with_holes, line, out, window=window, progress=stop_at_two)
    with pytest.warns(OpsepWarning, match="^fldr 102, fldr 104: the output is far quieter") as caught:
        summary = map_gathers(with_holes, line, out, window=window, resume=True)
    [concern], regions = summary.concerns, summary.checks[HOLE].regions
    assert [str(one.message) for one in caught] == [str(concern)] and list(regions) == [3, 1]
    assert str(concern).endswith(f"It is worst in fldr 104, on {regions[3]}")
    np.testing.assert_allclose(regions[1].traces, (12, 35), atol=4)
    np.testing.assert_allclose(regions[1].times, (0.4, 0.88), atol=0.08)


@pytest.mark.filterwarnings("ignore::opsep.errors.OpsepWarning")
@pytest.mark.parametrize("afterwards", [False, True])
def test_the_report_outlines_the_regions(line, out, monkeypatch, afterwards):
    summary, drawn = map_gathers(with_holes, line, out), []
    monkeypatch.setattr(Frame, "outline", lambda self, ax, shape, regions: drawn.extend(regions))
    monkeypatch.setattr("opsep.report.figures._url", lambda figure, kind: "")
    write_report(page := out.with_suffix(".html"), line, out, None if afterwards else Account(summary=summary))
    assert drawn == list(summary.checks[HOLE].regions.values()) and "An orange box" in page.read_text("utf-8")


def test_the_record_keeps_only_the_worst_regions():
    checks = {i: [Check("a", i, "warning", "b").at(Region((0, 1), (2, 3)))] for i in range(150)}
    assert [gather for _, gather, *_ in with_checks({}, checks)["a"]["regions"]] == list(range(149, 49, -1))
