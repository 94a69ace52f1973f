"""Sphinx settings."""

import warnings

from sphinx_astropy.conf.v2 import *  # noqa: F403
from sphinx_astropy.conf.v2 import exclude_patterns, extensions

from astro_iar import __version__

project = "astro_iar"
author = "The astro_iar developers"
copyright = f"2026, {author}"
version = release = __version__

extensions += ["sphinx_gallery.gen_gallery"]
exclude_patterns += ["examples"]
# The build needs no network, so there are no links into other projects' manuals.
intersphinx_mapping = {}
autodoc_typehints = "none"
automodapi_inheritance_diagram = False

sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "tutorials",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "ignore_repr_types": r"matplotlib\.",
    "remove_config_comments": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "min_reported_time": 600,
    "abort_on_example_error": True,
}
# lightkurve says this on import, about a part of it that no tutorial uses.
warnings.filterwarnings("ignore", message=".*tpfmodel submodule")
# A tutorial's warning is shown without the path of the folder in which it was built.
warnings.formatwarning = lambda message, kind, *_: f"{kind.__name__}: {message}\n"

html_title = f"astro_iar {release}"
html_show_sourcelink = False
html_static_path = ["_static"]
html_css_files = ["output.css"]
# With a second sidebar, code and tables would not fit.
html_theme_options = {"secondary_sidebar_items": []}
