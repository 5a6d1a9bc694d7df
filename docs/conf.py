"""Sphinx settings: ``sphinx-build -W --keep-going -b html docs docs/_build``."""

import opsep

project = "opsep"
release = opsep.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]

# A name in single backticks links to its entry if it has one, and is plain code if not.
default_role = "py:obj"
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types, and NumPy's aliases expand to paragraphs
autodoc_inherit_docstrings = False
autodoc_preserve_defaults = True
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]  # lets one entry name several attributes
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_title = f"opsep {release}"
html_show_copyright = False
html_theme_options = {"description": "Multiples and ground roll, removed by inversion", "page_width": "1100px"}
