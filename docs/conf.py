# SPDX-License-Identifier: GPL-3.0-or-later
"""Sphinx's settings for ./run docs. The pages in reference/ are Jinja templates."""

import re
from pathlib import Path
from typing import Any

import jinja2
import yaml
from sphinx.ext.napoleon import Config, GoogleDocstring

from gnuradio import mumimo

ROOT = Path(__file__).resolve().parents[1]

project, release, author = "gr-mumimo", mumimo.__version__, "The gr-mumimo developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx_click"]
html_theme, html_title = "furo", f"{project} {release}"
html_show_copyright = html_copy_source = False
highlight_language = "none"
default_role = "code"
smartquotes = False  # it would make a dash of --flag
myst_heading_anchors = 4
autodoc_member_order = "bysource"
autoclass_content = "both"
autodoc_inherit_docstrings = False
python_use_unqualified_type_names = True
add_module_names = False

# What the public functions return, by the module that each is in.
_RESULTS = {
    "LinkResult": "sim.result",
    "UserTrace": "sim.result",
    "MeasuredChannel": "channels.measured",
    "DirtyPaperCode": "dirty_paper",
}
_SPELLINGS = (
    (r"(?<=\()self: [\w.]+(, )?", ""),
    (r"~?\b(collections\.abc|typing|numpy|os|gnuradio\.mumimo(\.\w+)*)\.(?=\w)", ""),
    (r"ndarray\[(Any|tuple\[[^]]*\]), dtype\[Any\]\]", "ndarray"),
    (r"SupportsInt( \| SupportsIndex)?", "int"),
    (r"SupportsFloat( \| SupportsIndex)?", "float"),
)


def _plain(text: str) -> str:
    """Our help is plain text with `code`. Elsewhere in it, no character is markup."""
    pieces = re.split(r"(`+[^`]+`+)", text)
    pieces[::2] = (re.sub(r"[\\*|]|(?<=[\w\]])_(?!\w)", r"\\\g<0>", each) for each in pieces[::2])
    return "".join(pieces)


def _front_page() -> str:
    """The README, with its table of pages as the navigation. A row in bold starts a part."""
    text = (ROOT / "README.md").read_text().replace("](docs/", "](").replace("](LIC", "](../LIC")
    for part, rows in re.findall(r"^\| \*\*(.+?)\*\* .*\n((?:\| \[.*\n)+)", text, re.MULTILINE):
        pages = "\n".join(re.findall(r"^\| \[.+?\]\((.+?)\.\w+\)", rows, re.MULTILINE))
        text += f"\n```{{toctree}}\n:caption: {part}\n:hidden:\n\n{pages}\n```\n"
    return text


def _facts() -> dict[str, Any]:
    public = {name: getattr(mumimo, name) for name in sorted(mumimo.__all__, key=str.lower)}
    classes = [name for name, each in public.items() if isinstance(each, type)]
    return {
        "functions": [name for name in public if name not in classes],
        "classes": [name for name in classes if not name.islower()],
        "block_classes": [name for name in classes if name.islower()],
        "results": [f"{module}.{name}" for name, module in _RESULTS.items()],
        "blocks": [yaml.safe_load(path.read_text()) for path in sorted(ROOT.glob("grc/*.yml"))],
        "headers": sorted(path.name for path in ROOT.glob("include/gnuradio/mumimo/*.h")),
    }


def _generate(app: Any, page: str, source: list[str]) -> None:
    if page == "index":
        source[0] = _front_page()
    elif page.startswith("reference/"):
        templates = jinja2.Environment(trim_blocks=True, lstrip_blocks=True)
        templates.filters["plain"] = _plain
        source[0] = templates.from_string(source[0]).render(_facts())


def _docstring(app: Any, what: str, name: str, item: Any, options: Any, lines: list[str]) -> None:
    text = _plain("\n".join(lines))
    # In an attribute's, napoleon would take all before a colon for a type.
    text = text if what in ("attribute", "property") else str(GoogleDocstring(text, Config()))
    lines[:] = [*text.splitlines(), ""]


def _signature(app: Any, what: str, name: str, item: Any, options: Any, *parts: Any) -> Any:
    """Without pybind11's `self`, and without the long ways to spell a type."""
    for long, short in _SPELLINGS:
        parts = tuple(each and re.sub(long, short, each) for each in parts)
    return parts


def setup(app: Any) -> None:
    app.connect("source-read", _generate)
    app.connect("autodoc-process-docstring", _docstring)
    app.connect("autodoc-process-signature", _signature)
