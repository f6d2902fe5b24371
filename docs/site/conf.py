"""Sphinx's settings for the site. `build.py` gathers the pages and runs Sphinx."""

from lifezoo import __version__

project, release = "lifezoo", __version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx.ext.mathjax", "sphinx-mathjax-offline"]
extensions += ["search"]

html_theme, html_title = "furo", "lifezoo"
html_show_copyright = html_copy_source = False
html_show_search_summary = False  # a browser refuses to fetch these from files on disk, so `search.py` supplies them
smartquotes = False  # quoted values must stay as they are typed
html_static_path, html_css_files = ["static"], ["outputs.css"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
myst_mathjax_classes = "math|text_html"  # a model shows its formulas in an HTML output

nb_execution_mode = "off"  # the notebooks are stored with their outputs
nb_mime_priority_overrides = [("html", "application/vnd.jupyter.widget-view+json", None)]  # a widget needs a kernel
nb_ipywidgets_js: dict[str, dict[str, str]] = {}  # and its scripts would come from the network

default_role = "code"
add_module_names = False
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_rtype = False
