"""Two repairs to the scripts that the theme puts on a page."""

import base64
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

DOWNLOAD = """document.addEventListener("DOMContentLoaded", () => Object.assign(
  document.querySelector(".btn-download-source-button"),
  {{ download: "{name}", target: "", href: "data:application/x-ipynb+json;base64,{content}" }}));"""


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the extension."""
    app.connect("html-page-context", _without_thebe, priority=900)
    app.connect("html-page-context", _download_notebook)
    return {"parallel_read_safe": True}


def _without_thebe(_app: Sphinx, _page: str, _template: str, context: Any, _tree: Any) -> None:
    """The book does not use Thebe, whose script is added twice and fails."""
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename} {script.attributes.get('body')}"
    ]


def _download_notebook(app: Sphinx, page: str, *_: Any) -> None:
    """Make the download button save the notebook; as a plain link it shows the raw JSON."""
    source = Path(app.srcdir, f"{page}.ipynb")
    if source.exists():
        content = base64.b64encode(source.read_bytes()).decode()
        app.add_js_file(None, body=DOWNLOAD.format(name=source.name, content=content))
