"""The glossary's names, the manual's pictures, and the script that runs the tutorial."""

import inspect
import re
import runpy
from functools import reduce
from pathlib import Path

import pytest

import opsep
from opsep.cli import _COMMANDS

DOCS = Path(__file__).parents[1] / "docs"


def exists(name):
    """Whether `name` is a command, or a public name with the parameter that it may give in brackets."""
    if name.startswith("opsep "):
        return name.split()[1] in _COMMANDS
    path, last, parameter = re.fullmatch(r"opsep((?:\.\w+)*)\.(\w+)(?:\((\w+)=\))?", name).groups()
    package = reduce(getattr, path.split(".")[1:], opsep)
    return last in package.__all__ and (
        not parameter or parameter in inspect.signature(getattr(package, last)).parameters
    )


def test_each_term_of_the_glossary_has_a_name_that_exists():
    rows = [line.split("|") for line in (DOCS / "glossary.md").read_text("utf-8").splitlines() if line[:2] == "| "]
    names = [re.findall(r"`([^`]+)`", row[3]) for row in rows if row[3].strip() != "In opsep"]
    assert len(names) > 40 and all(names)
    assert [name for row in names for name in row if not exists(name)] == []
    assert not any(map(exists, ["opsep migrate", "opsep.methods.migrate", "opsep.srme(velocity=)"]))


def test_every_picture_is_shown_and_small():
    pages = "".join(page.read_text("utf-8") for page in [DOCS.parent / "README.md", *DOCS.glob("*.md")])
    sizes = {path.name: path.stat().st_size for path in DOCS.glob("images/*.png")}
    assert set(re.findall(r"images/([\w-]+\.png)\)", pages)) == set(sizes)
    assert max(sizes.values()) < 200_000


@pytest.mark.parametrize(
    ("commands", "quoted", "complaint"),
    [
        ("echo 'after:   20.1 dB, in 3 steps' >&2", "after: 20.0 dB, …", None),
        ("echo 'after: 18.0 dB'", "after: 20.0 dB", "not printed:\nafter: 20.0 dB"),
        ("echo 'Verdict: failed'", "Verdict: ok", "not printed:\nVerdict: ok"),
        ("false | cat\necho done", "done", "failed:\ntouch ran\nfalse"),
    ],
)
def test_the_tutorials_runner_holds_a_page_to_what_it_quotes(tmp_path, commands, quoted, complaint):
    run = runpy.run_path(str(DOCS / "run_tutorial.py"))["run"]
    page = tmp_path / "page.md"
    page.write_text(f"```sh\ntouch ran\n{commands}\n```\n\n```text\n{quoted}\n```\n", "utf-8")
    if complaint:
        with pytest.raises(SystemExit, match=complaint):
            run(page, tmp_path)
    else:
        run(page, tmp_path)
    assert (tmp_path / "ran").exists()
