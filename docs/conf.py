"""Sphinx settings."""

from sphinx_astropy.conf.v1 import *  # noqa: F403

from astro_iar import __version__

project = "astro_iar"
author = "The astro_iar developers"
copyright = f"2026, {author}"
version = release = __version__

# The build needs no network, so there are no links into other projects' manuals.
intersphinx_mapping = {}
html_title = f"astro_iar {release}"
html_theme_options = {"logotext1": "astro", "logotext2": "_iar", "logotext3": ":docs"}
