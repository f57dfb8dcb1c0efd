import contextlib
import io
import re
import textwrap
from pathlib import Path

from sphinx.application import Sphinx
from sphinx_gallery.sorting import ExplicitOrder

import skgamma

EXAMPLES = sorted(path.name for path in Path(__file__).parents[1].glob("examples/plot_*.py"))
BLOCK = re.compile(r"^\.\. code-block:: python\n((?:\n|   .*\n)+)", re.MULTILINE)
OUTPUT = "\n.. output\n"

project = "skgamma"
release = skgamma.__version__
html_title = f"skgamma {release}"
html_theme = "furo"
html_show_copyright = False

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]
default_role = "py:obj"
autodoc_typehints = "none"
numpydoc_show_class_members = False
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "auto_examples",
    "ignore_pattern": r"demo\.py",
    "download_all_examples": False,
    "within_subsection_order": ExplicitOrder(["plot_tutorial.py", *EXAMPLES]),
    "write_computation_times": False,
    "parallel": 2,
}


def show_output(app: Sphinx, page: str, source: list[str]) -> None:
    """Run the code of a page that has OUTPUT marks, and put at each what the last block printed."""
    if not app.config.sphinx_gallery_conf["plot_gallery"] or OUTPUT not in source[0]:
        return
    names, shown = {"__name__": "__main__"}, []
    for part in source[0].split(OUTPUT):
        for block in BLOCK.findall(part):
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(compile(textwrap.dedent(block), f"{page}.rst", "exec"), names)
        shown += [part, "\n.. code-block:: none\n\n" + textwrap.indent(printed.getvalue(), "   ")]
    source[0] = "".join(shown[:-1])


def setup(app: Sphinx) -> None:
    app.connect("source-read", show_output)
