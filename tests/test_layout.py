"""What import-linter cannot say."""

import ast
from pathlib import Path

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
