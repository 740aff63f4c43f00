"""Keep punctuation on the line of the formula before it; browsers would break between the two."""

import re
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the extension."""
    app.connect("doctree-resolved", _tie)
    return {"parallel_read_safe": True}


def _tie(_app: Sphinx, doctree: nodes.document, _docname: str) -> None:
    for formula in list(doctree.findall(nodes.math)):
        after = formula.next_node(descend=False, siblings=True)
        if isinstance(after, nodes.Text) and (marks := re.match(r"[.,;:?)]+", after)):
            parent, tied = formula.parent, nodes.inline(classes=["pe-tied"])
            place = parent.index(formula)
            parent[place : place + 2] = [tied, nodes.Text(after[marks.end() :])]
            tied.extend([formula, nodes.Text(marks.group())])
