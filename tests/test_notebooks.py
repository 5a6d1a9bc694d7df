"""The notebooks as they are stored, and the page that takes its tables and pictures from them."""

import base64
import json
import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
LOCAL_PATH = re.compile(r"(?<![\w.])/(home|Users|root|tmp|var|usr|opt|work)/|\b[A-Z]:\\\\|site-packages")


def code_cells(path):
    return [cell for cell in json.loads(path.read_text("utf-8"))["cells"] if cell["cell_type"] == "code"]


def outputs(cell, kind):
    return ["".join(output["data"][kind]) for output in cell["outputs"] if kind in output.get("data", {})]


def test_together_they_take_8_mb_or_less():
    assert len(NOTEBOOKS) >= 8 and sum(path.stat().st_size for path in NOTEBOOKS) <= 8e6


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_each_is_stored_as_one_whole_run_with_pictures_and_no_local_path(path):
    cells = code_cells(path)
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1)), "run notebooks/run.py"
    assert any(outputs(cell, "image/png") for cell in cells)
    assert "error" not in {output["output_type"] for cell in cells for output in cell["outputs"]}
    text = re.sub(r'"image/png": "[^"]*"', "", path.read_text("utf-8"))
    assert LOCAL_PATH.search(text) is None


def test_the_papers_page_has_the_notebooks_tables_and_pictures():
    page = (ROOT / "docs/papers.md").read_text("utf-8")
    tagged = {tag: cell for path in NOTEBOOKS for cell in code_cells(path) for tag in cell["metadata"].get("tags", [])}
    tables = dict(re.findall(r"<!-- (table:\S+) -->\n\n((?:\|.*\n)+)", page))
    pictures = {f"picture:{name}": name for name in re.findall(r"images/papers/(\S+)\.png", page)}
    assert len(tables) > 10 and {*tables, *pictures} == set(tagged)
    for tag, table in tables.items():
        assert outputs(tagged[tag], "text/markdown") == [table.rstrip()]
    for tag, name in pictures.items():
        (picture,) = outputs(tagged[tag], "image/png")
        assert base64.b64decode(picture) == (ROOT / f"docs/images/papers/{name}.png").read_bytes()


@pytest.mark.parametrize(
    ("published", "fresh", "complaint"),
    [
        ("| a | 5.9 (−0.1) | 63 |", "| a | 6.1 (0.1) | 66 |", None),
        ("| a | 5.9 | 5 |", "| a | 5.6 | 6 |", None),
        ("| a | 5.9 | 63 |", "| a | 6.3 | 63 |", "row 'a', column 'Score': 6.3 now, but 5.9 is published"),
        ("| a | 5.9 (3.0) | 63 |", "| a | 5.9 (−3.0) | 63 |", "column 'Score'"),
        ("| a | 5.9 | 63 |", "| a | nan | 63 |", "column 'Score'"),
        ("| a | 5.9 | 63 |", "| a | 5.9 | 75 |", "column 'Iterations'"),
        ("| a | 5.9 | 63 |", "| b | 5.9 | 63 |", "other rows or columns"),
    ],
)
def test_a_fresh_table_may_differ_from_the_published_one_only_by_rounding(published, fresh, complaint):
    differences = runpy.run_path(str(ROOT / "notebooks/run.py"))["differences"]
    header = "| dB | Score | Iterations |\n| --- | ---: | ---: |\n"
    page = f"<!-- table:trial -->\n\n{header}{published}\n"
    faults = differences("table:trial", header + fresh, page)
    assert [complaint in fault for fault in faults] == [True] if complaint else not faults
    assert differences("table:other", header + fresh, page) == ["table:other is not published"]
