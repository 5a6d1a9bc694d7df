"""What the manual's reference needs of the docstrings, and its links. test_examples.py runs the examples."""

import inspect
import re
import runpy
from pathlib import Path
from pkgutil import resolve_name

import pytest

from opsep import operators


def test_every_operator_has_an_equation_an_example_and_neighbours_that_exist():
    for name in operators.__all__:
        text = inspect.getdoc(getattr(operators, name))
        assert ".. math::" in text and re.search(rf">>> .*\b{name}\(", text), name
        for line in re.search(r"See Also\n-+\n(.*?)\n\n", text, re.DOTALL)[1].splitlines():
            for other in line.split(" : ")[0].split(", "):
                assert callable(resolve_name(other if "." in other else f"opsep.operators.{other}"))


def test_names_are_linked_to_their_pages():
    links = runpy.run_path(str(Path(__file__).parents[1] / "docs/links.py"))
    address, full_name = links["address"], links["full_name"]
    assert address("pylops.Diagonal").endswith("/api/generated/pylops.Diagonal.html")
    assert address("scipy.fft") is None and address("data") is None
    with pytest.raises(AttributeError):
        address("pylops.Diagonall")
    assert full_name("opsep.solve") == "opsep.inversion.solve"
    assert full_name("Problem.fixed") == "opsep.inversion.Problem.fixed"
    assert full_name("gather") is None
