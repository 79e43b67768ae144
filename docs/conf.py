"""Sphinx settings for the manual's site."""

import sys
from pathlib import Path

import wolfepack

sys.path.insert(0, str(Path(__file__).parent))

project, release = "Wolfepack", wolfepack.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "reference_pages"]
default_role = "code"
smartquotes = False  # They would turn the two hyphens of a flag into a dash.
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
suppress_warnings = ["misc.highlighting_failure"]
html_theme, html_title = "furo", "Wolfepack"
html_show_copyright = html_copy_source = False
