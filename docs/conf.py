"""The site's settings. `make docs` builds it.

Sphinx reads from the repository's root. So a relative link to a study in baselines/results/ or to
an example works in the site as it does in the repository.
"""

import re

import stigmergy_env

project = "stigmergy-env"
release = stigmergy_env.__version__
root_doc = "docs/index"
studies = ["baselines/results/**.md", "benchmarks/README.md"]
include_patterns = ["README.md", "docs/*.md", "docs/api/*.rst", *studies]
exclude_patterns = [".*", "build", "**/table2.md"]

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 4
smartquotes_action = "D"  # straight quotes, so that "top-up" can be copied
default_role = "literal"  # docstrings put code in single backticks, as Markdown does
autodoc_default_options = {"members": True, "inherited-members": True}
autodoc_inherit_docstrings = False
autodoc_typehints = "none"  # the docstrings give shapes and dtypes
add_module_names = False
toc_object_entries_show_parents = "hide"
napoleon_use_ivar = True
napoleon_attr_annotations = False
napoleon_custom_sections = ["Returns"]  # as prose, or what precedes a colon is taken for a type

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False


def add_navigation(app, docname, source):
    """Make the sidebar from the index's lists, so that the index stays plain Markdown."""
    if docname == root_doc:
        for section in source[0].split("\n## ")[1:]:
            caption = section.partition("\n")[0]
            links = re.findall(r"^- \[(.*?)\]\((.*?)\)", section, re.MULTILINE)
            entries = "".join(f"{title} <{path}>\n" for title, path in links)
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}```\n"
    elif not docname.startswith("docs/"):  # the README and the studies are reached by links
        source[0] = f"---\norphan: true\n---\n{source[0]}"


def skip_foreign(app, what, name, member, skip, options):
    """Leave out what our classes inherit from other libraries."""
    function = getattr(member, "fget", None) or getattr(member, "func", member)
    return skip or not str(getattr(function, "__module__", "")).startswith("stigmergy")


def setup(app):
    app.connect("autodoc-skip-member", skip_foreign)
    app.connect("source-read", add_navigation)
