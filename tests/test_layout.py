"""What import-linter cannot say."""

import ast
import inspect
from importlib import import_module
from pathlib import Path

import pytest

import opsep

ROOT = Path(opsep.__file__).parent


def test_no_package_imports_anothers_private_modules():
    imports = [
        (".".join(path.relative_to(ROOT.parent).parent.parts), f"{node.module}.{alias.name}")
        for path in ROOT.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("opsep.")
        for alias in node.names
    ]
    assert len(imports) > 500
    assert [(package, name) for package, name in imports if "._" in name and name.split("._")[0] != package] == []


@pytest.mark.parametrize("package", ["", ".inversion", ".operators", ".filters", ".methods", ".gathers", ".testing"])
def test_signatures_show_array_like_unexpanded(package):
    module = import_module(f"opsep{package}")
    public = [getattr(module, name) for name in module.__all__]
    callables = [one.__init__ if inspect.isclass(one) else one for one in public]
    shown = {one.__qualname__: str(inspect.signature(one)) for one in callables if inspect.isfunction(one)}
    assert any("ArrayLike" in text for text in shown.values())
    assert [name for name, text in shown.items() if "_SupportsArray" in text] == []


@pytest.mark.parametrize(
    "path",
    [
        "inversion.goal.Goal",
        "inversion.patch_blocks.patch_preconditioner",
        "methods.patterns.ground_roll.Cone",
        "methods.patterns.goals.PatternDesign",
    ],
)
def test_former_module_paths_still_import(path):
    module, name = f"opsep.{path}".rsplit(".", 1)
    assert getattr(import_module(module), name) is getattr(getattr(opsep, path.split(".")[0]), name)
