"""The examples in the README, the manual and the docstrings."""

import doctest
import pkgutil
import re
import textwrap
from importlib import import_module
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest

import opsep

ROOT = Path(__file__).parents[1]
FENCE = re.compile(r"^ *```python\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
PAGES = [
    page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if FENCE.search(page.read_text("utf-8"))
]
SOURCES = {
    module.name: module.module_finder.find_spec(module.name).origin
    for module in pkgutil.walk_packages(opsep.__path__, "opsep.")
}
MODULES = [name for name, source in SOURCES.items() if ">>>" in Path(source).read_text("utf-8")]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page):
    namespace = {"__name__": "example"}
    for block in FENCE.findall(page.read_text("utf-8")):
        exec(compile(textwrap.dedent(block), str(page), "exec"), namespace)


@pytest.mark.parametrize("name", MODULES)
def test_docstrings(name):
    failed, attempted = doctest.testmod(import_module(name), optionflags=doctest.NORMALIZE_WHITESPACE)
    assert attempted and not failed


def test_every_public_name_exists_and_is_documented():
    for package in (opsep, *(getattr(opsep, name) for name in opsep._PACKAGES)):
        assert [name for name in package.__all__ if not getattr(package, name).__doc__] == []
