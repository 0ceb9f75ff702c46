"""Settings of the site. Build it with ``python -m sphinx -W docs site``."""

from dataclasses import is_dataclass
from pathlib import Path

import skfrechet

project = "skfrechet"
author = "The skfrechet developers"
copyright = "the skfrechet developers"
release = skfrechet.__version__

extensions = ["myst_nb", "numpydoc", "sphinx.ext.autosummary"]
exclude_patterns = ["**/.ipynb_checkpoints"]
templates_path = ["_templates"]

smartquotes = False  # "auto" and --flags must be fit to copy
myst_heading_anchors = 3
nb_execution_mode = "off"  # they hold their outputs; run_notebooks.py renews those
nb_merge_streams = True

default_role = "py:obj"
autodoc_typehints = "none"  # the docstrings give the types, with shapes
toc_object_entries_show_parents = "hide"
numpydoc_show_class_members = False
autodoc_member_order = "bysource"

html_theme = "pydata_sphinx_theme"
html_title = f"skfrechet {release}"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_show_sourcelink = False
html_theme_options = {"navbar_align": "left", "header_links_before_dropdown": 7}
# Only the notebooks and the reference have pages below them to list.
html_sidebars = {
    page.stem: []
    for page in Path(__file__).parent.glob("*.md")
    if page.stem != "reference"
}


def skip_setters(app, what, name, member, skip, options):
    """scikit-learn adds ``set_fit_request`` and the like, which link to its site."""
    return True if name.startswith("set_") else None


def hide_fields(app, what, name, member, options, signature, returns):
    """Users get results, and do not make them."""
    return ("", None) if is_dataclass(member) else None


def setup(app):
    app.connect("autodoc-process-signature", hide_fields, priority=0)
    app.connect("autodoc-skip-member", skip_setters)
