"""A Sphinx extension that links names to their pages, here or in pylops' and NumPy's manuals.

intersphinx would fetch each manual's index, and so fail without a network. These addresses follow from the names.
"""

from pkgutil import resolve_name

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

import opsep

MANUALS = {
    "numpy": "https://numpy.org/doc/stable/reference/generated/{}.html",
    "scipy": "https://docs.scipy.org/doc/scipy/reference/generated/{}.html",
    "pylops": "https://pylops.readthedocs.io/en/stable/api/generated/{}.html",
}
TYPES = {
    "ndarray": MANUALS["numpy"].format("numpy.ndarray"),
    "array_like": "https://numpy.org/doc/stable/glossary.html#term-array_like",
    "LinearOperator": MANUALS["pylops"].format("pylops.LinearOperator"),
    "pylops.linearoperator.LinearOperator": MANUALS["pylops"].format("pylops.LinearOperator"),
}
HOMES = {name: package for package in opsep._PACKAGES for name in getattr(opsep, package).__all__}


def address(name: str) -> str | None:
    """The page of `name` in another project's manual, or None."""
    project, _, rest = name.partition(".")
    if name in TYPES or project not in MANUALS or not rest:
        return TYPES.get(name)
    # A misspelt name raises an error here, and stops the build. Modules have no page at such an address.
    return MANUALS[project].format(name) if callable(resolve_name(name)) else None


def full_name(name: str) -> str | None:
    """Our own `name` with its package, or None. Plain words such as `gather` are left: most are parameters."""
    if name.startswith("opsep.") and name[6:] in opsep.__all__:
        return f"opsep.{opsep._HOMES.get(name[6:], 'methods')}.{name[6:]}"
    first = name.partition(".")[0]
    if first in HOMES and (first[0].isupper() or "_" in first or first == "solve"):
        return f"opsep.{HOMES[first]}.{name}"
    return None


def link(app: Sphinx, env: BuildEnvironment, node: nodes.Element, text: nodes.Element) -> nodes.reference | None:
    """The link for a name that Sphinx could not find by itself."""
    name = node["reftarget"]
    if node.get("refdomain") != "py":
        return None
    if page := address(name):
        return nodes.reference("", "", text, refuri=page, internal=False)
    if ours := full_name(name):
        return env.domains["py"].resolve_xref(env, node["refdoc"], app.builder, "obj", ours, node, text)
    return None


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("missing-reference", link)
    return {"parallel_read_safe": True}
