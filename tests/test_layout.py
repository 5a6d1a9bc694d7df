"""What import-linter cannot say."""

import ast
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
