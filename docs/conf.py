"""Build the manual with `python -m sphinx -W --keep-going -q docs OUT`. It needs no network."""

import sys
from pathlib import Path

from pygments.lexers.special import TextLexer
from sphinx.highlighting import lexers

import optled

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project = "optled"
release = optled.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "mathml", "reference"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
lexers["csv"] = TextLexer()

# In a docstring, `name` is code, and a link if the reference has that name.
default_role = "py:obj"
autodoc_member_order = "bysource"
# Annotations are full of internal aliases, so the docstrings say in words what each parameter takes.
autodoc_typehints = "none"
napoleon_numpy_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"optled {release}"
html_math_renderer = "mathml"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_copyright = False
