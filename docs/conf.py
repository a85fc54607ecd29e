"""How Sphinx makes a site of the README and these pages. `make docs` runs it, with the project's root as its source."""

import shutil
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

from cosim import __version__

# A page that is missing here fails the build.
PAGES = {
    "Researchers": ["paper", "clusters", "mesa-and-gymnasium", "method", "results"],
    "Authors of behaviours": ["behaviours", "scenario", "api", "architecture"],
    "Planners": ["study", "your-data", "fit", "tariffs", "households", "grids", "area"],
    "Operators": ["operation"],
    "Everybody": ["glossary", "formats", "upgrading", "../CONTRIBUTING"],
}

project = "cosim"
release = __version__
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*"]
exclude_patterns = [".*", "build", "runs"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes = False

default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True

html_theme = "furo"
html_title = f"cosim {release}"
html_math_renderer = "mathml"
html_show_copyright = False
html_copy_source = False
# A browser lets no page that is opened as a file fetch another.
html_show_search_summary = False


def _add_sidebar(app: Sphinx, name: str, source: list[str]) -> None:
    if name == root_doc:
        for readers, pages in PAGES.items():
            listed = "\n".join(f"docs/{page}" for page in pages)
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {readers}\n{listed}\n```\n"


def _write_mathml(writer: HTML5Translator, node: nodes.Element) -> None:
    """Browsers draw MathML themselves, so an equation needs no script and no network."""
    is_block = isinstance(node, nodes.math_block)
    mathml = convert(node.astext(), display="block" if is_block else "inline")
    if "\\" in mathml:
        raise ValueError(f"latex2mathml does not know a command in: {node.astext()}")
    writer.body.append(f'<p style="overflow-x: auto">{mathml}</p>' if is_block else mathml)
    raise nodes.SkipNode


def _add_front_page(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    """Register the three functions above."""
    app.add_html_math_renderer("mathml", (_write_mathml, None), (_write_mathml, None))
    app.connect("source-read", _add_sidebar)
    app.connect("build-finished", _add_front_page)
