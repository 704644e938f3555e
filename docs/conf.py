"""The manual as a site: `make docs`. Its pages, and their order, are those that the README lists under "Manual"."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers import PythonLexer

import betaband

project, release = "betaband", betaband.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "config/README.md", "docs/**.md", "docs/api.rst"]
myst_enable_extensions = ["html_image"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
autodoc_member_order = "bysource"
autodoc_typehints = "none"
html_theme = "furo"
html_title = f"betaband {release}"
html_math_renderer = "mathml"
html_show_copyright = html_copy_source = False


def with_contents(app, page, source):
    """Each row of the README's table of pages is a part of the site's navigation."""
    if page != root_doc:
        return
    for part, links in re.findall(r"^\| ([^|]+) \| (\[.*) \|$", source[0].partition("## Manual")[2], re.MULTILINE):
        pages = "\n".join(re.findall(r"\]\(([^)#]+)\.(?:md|rst)\)", links))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {part}\n\n{pages}\n```\n"


def as_mathml(translator, node):
    """Browsers draw MathML themselves, so the site needs no script or font from elsewhere."""
    display = "inline" if isinstance(node, nodes.math) else "block"
    translator.body += [f"<p>{convert(line, display=display)}</p>" for line in node.astext().split("\n\n")]
    raise nodes.SkipNode


def setup(app):
    app.add_lexer("snakemake", PythonLexer)
    app.connect("source-read", with_contents)
    app.add_html_math_renderer("mathml", (as_mathml, None), (as_mathml, None))
