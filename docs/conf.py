"""Sphinx settings: ``sphinx-build -W --keep-going -b html docs docs/_build``."""

import sys
from pathlib import Path

import opsep

DOCS = Path(__file__).resolve().parent
sys.path.insert(0, str(DOCS))

project = "opsep"
release = opsep.__version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx.ext.viewcode",
    "sphinx_gallery.gen_gallery",
    "sphinx-mathjax-offline",  # so that the equations need no network
    "links",
]
exclude_patterns = ["_build", "_templates", "gallery", "examples/*.ipynb", "jupyter_execute"]
templates_path = ["_templates"]
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]

# The gallery's scripts run at every build, since the library may have changed under them.
sphinx_gallery_conf = {
    "examples_dirs": "gallery",
    "gallery_dirs": "examples",
    "filename_pattern": r"\.py$",
    "ignore_pattern": r"(^|[/\\])_\w+\.py$",
    "within_subsection_order": "FileNameSortKey",
    "run_stale_examples": True,
    "download_all_examples": False,
    "notebook_extensions": set(),
    "write_computation_times": False,
}

# The notebooks are shown with their stored outputs. Sphinx reads only this folder, so they are copied into it.
nb_execution_mode = "off"
nb_render_markdown_format = "myst"
(DOCS / "notebooks").mkdir(exist_ok=True)
for copy in DOCS.glob("notebooks/*.ipynb"):
    copy.unlink()
for notebook in DOCS.parent.glob("notebooks/*.ipynb"):
    (DOCS / "notebooks" / notebook.name).write_bytes(notebook.read_bytes().replace(b"](../docs/", b"](../"))

# A page for each name in a package's __all__. Some file systems cannot tell `Probe` from `probe`.
autosummary_ignore_module_all = False
autosummary_filename_map = {
    f"opsep.{package}.{name}": f"opsep.{package}.{name}-class"
    for package in opsep._PACKAGES
    for name in getattr(opsep, package).__all__
    if name != name.lower() and name.lower() in getattr(opsep, package).__all__
}

# A name in single backticks links to its entry if it has one, and is plain code if not.
default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types, and NumPy's aliases expand to paragraphs
autodoc_inherit_docstrings = False
autodoc_preserve_defaults = True
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]  # lets one entry name several attributes
napoleon_use_rtype = False
napoleon_use_param = False  # keeps "dt, dx" as one entry
napoleon_preprocess_types = True
toc_object_entries_show_parents = "hide"
maximum_signature_line_length = 88

html_theme = "furo"
html_title = f"opsep {release}"
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["manual.css"]
