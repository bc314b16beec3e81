"""Configures Sphinx, which builds the manual as a site: run ``make docs``.

The pages are plain Markdown, so that they read well in the repository too. What only the site
needs is added by the modules in ``_extensions``.
"""

import sys
from pathlib import Path

import qlp

sys.path.insert(0, str(Path(__file__).with_name("_extensions")))

project = "qlp"
release = qlp.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
extensions += ["commands", "formulas", "menu", "python_names"]
include_patterns = ["index.md", "*/*.md"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
# Two prices in one paragraph are not a formula.
myst_dmath_allow_space = False
# Typographic dashes would turn --top into something that cannot be pasted.
smartquotes = False

# Messages and docstrings put an option between single backticks.
default_role = "literal"
add_module_names = False
autodoc_typehints = "none"
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"qlp {release}"
html_show_copyright = False
html_show_sourcelink = False
html_math_renderer = "mathml"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
