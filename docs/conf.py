"""Sphinx's settings for the manual."""

import qmode

project = "qmode"
release = qmode.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build", "speed-tables.md"]  # another page includes it
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_rtype = False
html_show_copyright = False
html_theme_options = {"page_width": "1100px", "description": "The most likely value of y, given x"}
