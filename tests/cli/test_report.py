"""The report, read as text and in a browser."""

import html
import os
import re
import shutil
import tracemalloc
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest

from opsep import io
from opsep.cli import messages
from opsep.report.digest import digest
from opsep.report.wording import Terms
from opsep.survey import Gathers
from opsep.synthetics import land_shot, marine_line

HOSTILE = "<img src=x onerror=alert(1)>&amp;.sgy"


def words(page):
    """The text of a page, without its style and pictures."""
    return " ".join(html.unescape(re.sub(r"(?s)<style.*?</style>|<.*?>", " ", Path(page).read_text())).split())


def verdict_of(page):
    [verdict] = re.findall(r'data-verdict="(\w+)"', Path(page).read_text())
    return verdict


@pytest.fixture
def line(tmp_path):
    """24 shots and their model. The model of shot 9 is the data, so that shot is ruined."""
    case = marine_line(stations=24, duration=1.0)
    model, x = case.noise.copy(), case.positions
    model[8] = case.data[8]
    for name, data in (("in.sgy", case.data), ("model.sgy", model)):
        io.write(tmp_path / name, data, dt=case.dt, headers={"sx": x[:, None], "gx": x, "offset": x - x[:, None]})
    return case


SUBTRACT = "separate in.sgy --noise-model model.sgy --method adaptive --macrogather 1 -o out.sgy --report page.html"


def test_a_ruined_shot_is_named_and_drawn(command, line):
    assert command(SUBTRACT).out.endswith("Verdict: failed, for 1 of 24 gathers: fldr 9\n")
    text = words("page.html")
    assert verdict_of("page.html") == "failed" and "1 of 24 gathers: shot 9" in text
    assert "fldr" not in text and "iteration" not in text and "need not add up to 100%" in text
    assert "Outliers: shot 9 (100.0%)" in text and "shot 9, an outlier" in text
    assert f"opsep {SUBTRACT}" in text and re.search(r"Probe on shot 13 [\d.]+ dB", text)
    removed = np.square(line.data - io.read("out.sgy").data.reshape(line.data.shape)).sum() / np.square(line.data).sum()
    assert f"{removed:.1%} of the energy was removed from 24 shot gathers" in text


def test_it_is_the_same_after_resuming_and_on_dask(command, line, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr("opsep.report.figures.panels", lambda *given: {})  # they are slow, and only words are compared
    data = line.data.copy()
    data[2, 3, 4] = np.nan
    io.write("nan.sgy", data, like="in.sgy")
    run = SUBTRACT.replace("in.sgy", "nan.sgy") + " --skip-bad"

    def verdict(more):
        command(f"{run} {more}")
        text = words("page.html").partition("To repeat")[0]
        for name in ("page.html", "out.sgy"):
            os.remove(name)
        return re.sub(r"Probe on shot (5|20) .*?altered.*?\. |run on \d", "", text)  # these are probed if there is time

    expected = verdict("")
    assert "shot 3 was copied unprocessed" in expected

    def stop(done, total):
        if done >= 6:
            raise KeyboardInterrupt

    with monkeypatch.context() as patched:
        patched.setattr(messages, "progress_bar", lambda name: nullcontext(stop))
        command(run, status=130)
    assert verdict("--resume") == expected
    with LocalCluster(n_workers=1, processes=False, protocol="tcp", dashboard_address=None) as cluster:
        assert verdict(f"--scheduler {cluster.scheduler_address}") == expected


def test_a_page_made_afterwards_has_a_stack_and_says_what_it_lacks(command, line, monkeypatch):
    monkeypatch.setattr("opsep.report.figures.panels", lambda *given: {})
    cdp = {"cdp": np.add(*np.indices((24, 24))) + 1, "offset": line.positions - line.positions[:, None]}
    for name, data in (("before.sgy", line.data), ("after.sgy", line.primaries)):
        io.write(name, data, dt=line.dt, headers=cdp)
    command("report before.sgy --signal after.sgy --velocity 1600")
    assert all(part in words("after.html") for part in ("Stack", "47 CDP gathers", "from the two files alone"))
    assert "--force" in command("report before.sgy --signal after.sgy", status=1).err
    command("report in.sgy --signal in.sgy")
    assert "next to nothing was removed" in words("in.html") and verdict_of("in.html") == "warning"


def test_the_stack_is_of_flattened_gathers_and_memory_is_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr("opsep.report.digest._COLUMNS", 30)
    offsets, t = 50.0 * np.arange(12), 0.004 * np.arange(200)
    gather = np.exp(-np.square((t - np.hypot(0.5, offsets / 2000)[:, None]) / 0.012), dtype=np.float32)
    peaks = []
    for count in (2, 30, 120):
        io.write(
            path := tmp_path / f"{count}.su", np.tile(gather, (count, 1, 1)), dt=0.004, headers={"offset": offsets}
        )
        gathers = Gathers(io.TraceFile(path), "fldr")
        tracemalloc.start()
        found = digest(gathers, gathers.file, lambda times, headers: 2000.0)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert found.stack[1, -1].argmax() == 125 and found.stack.max() == pytest.approx(1, abs=0.02)
    assert peaks[2] < 1.1 * peaks[1]


@pytest.fixture
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program:
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program).new_page()


def test_in_a_browser_it_needs_no_network_flips_in_place_and_names_stay_text(command, browser, tmp_path):
    shots = [land_shot(traces=32, duration=1.2, seed=seed) for seed in range(3)]
    io.write(HOSTILE, [s.data for s in shots], dt=0.004, headers={"offset": shots[0].positions})
    command("groundroll -o out.sgy --report page.html", HOSTILE)
    requests, complaints = [], []
    browser.on("request", lambda request: requests.append(request.url))
    browser.on("console", complaints.append)
    browser.on("dialog", complaints.append)
    browser.goto(url := (tmp_path / "page.html").as_uri())
    assert [one for one in requests if not one.startswith("data:")] == [url] and not complaints
    assert browser.inner_text("h1") == "Ground-roll removal" and HOSTILE in browser.inner_text("#files")
    assert "ground roll's band (Hz)" in browser.inner_text("#findings")
    assert browser.evaluate("[...document.images].every(image => image.naturalWidth > 100)")

    flip, places, pictures = browser.locator(".views").first, [], set()

    def side_by_side():
        boxes = [image.bounding_box() for image in flip.locator("img:visible").all()]
        return len(boxes) == 3 and len({box["y"] for box in boxes}) == 1 and min(box["width"] for box in boxes) > 200

    assert side_by_side()
    browser.set_viewport_size({"width": 360, "height": 740})
    assert side_by_side() and browser.evaluate("document.documentElement.scrollWidth") == 360
    browser.set_viewport_size({"width": 1280, "height": 2000})
    flip.get_by_text("Before", exact=True).click()
    for view in ("Before", "After", "Difference"):
        shown = flip.locator("img:visible")
        assert shown.get_attribute("alt").startswith(view)
        places.append(shown.bounding_box())
        pictures.add(shown.get_attribute("src"))
        browser.keyboard.press("ArrowRight")
    assert places[0] == places[1] == places[2] and len(pictures) == 3
    flip.get_by_text("After", exact=True).click()
    browser.emulate_media(media="print")
    assert side_by_side()


@pytest.mark.parametrize(
    ("key", "said", "shown"),
    [
        (
            "fldr",
            "2 gathers by fldr, fldr 1 to fldr 2/2: try --key fldr",
            "2 shot gathers, shot 1 to shot 2/2: try --key fldr",
        ),
        ("iline,xline", "iline,xline 7,1: pass --word cdp=fldr", "bin (inline, crossline) 7,1: pass --word cdp=fldr"),
        ("ep", "1 gather by ep, ep 0, deep 0", "1 shotpoint gather, CDP 11 to 14, deep 0"),
    ],
)
def test_gathers_are_called_what_they_are(tmp_path, key, said, shown):
    numbers = {"fldr": [1, 1, 2, 2], "iline": 7, "xline": [1, 2, 3, 4], "cdp": [11, 12, 13, 14]}
    io.write(tmp_path / "in.sgy", np.ones((4, 9)), dt=0.004, headers=numbers)
    assert Terms(Gathers(io.TraceFile(tmp_path / "in.sgy"), key))(said) == shown
