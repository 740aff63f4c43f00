"""Run a chapter's code, and keep the outputs until something that it used has changed."""

import hashlib
import json
import os
import re
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient
from traitlets.config import Config

from pe_core.display import full_ensembles
from pe_core.display.notebook import BUILD_VARIABLE

LIBRARIES = ("flopy", "matplotlib", "numba", "numpy", "pandas", "scipy")
SHELL = re.compile(r"^\s*(\w+ = )?!|%%(bash|sh)|subprocess|system\(", re.MULTILINE)

# The first and last cell of every run. Together they list each file that the kernel read.
WATCH = """
import sys as _sys
_opened = set()
_sys.addaudithook(lambda event, args: _opened.add(str(args[0])) if event == "open" else None)
"""
REPORT = """
import json as _json
_opened |= {str(getattr(m, "__dict__", {}).get("__file__")) for m in list(_sys.modules.values())}
print(_json.dumps(sorted(_opened)))
"""


class Run:
    """The code cells of one chapter, with the file that records their outputs."""

    def __init__(self, cells: Sequence[str], folder: Path, record: Path, watched: Sequence[Path]):
        self.cells, self.folder, self.record, self.watched = cells, folder, record, watched
        setting = [cells, full_ensembles(), sys.version, [version(name) for name in LIBRARIES]]
        self.key = _digest(json.dumps(setting).encode() + Path(__file__).read_bytes())

    def recorded(self) -> list[list[Any]] | None:
        """Return each cell's outputs, or None if there are none that can still be trusted."""
        if not self.cells:
            return []
        try:
            record = json.loads(self.record.read_text(encoding="utf-8"))
            unchanged = record["key"] == self.key and all(
                _digest(Path(path).read_bytes()) == digest
                for path, digest in record["files"].items()
            )
        except (OSError, ValueError):
            return None
        return record["outputs"] if unchanged else None

    def execute(self) -> list[list[Any]]:
        """Run the cells in a new kernel, and record and return their outputs."""
        # Read first, so that a file edited during the run counts as changed.
        before = {
            path.resolve(): _digest(path.read_bytes())
            for folder in self.watched
            for path in folder.rglob("*")
            if path.is_file() and "__pycache__" not in path.parts
        }
        cells = [nbformat.v4.new_code_cell(source) for source in (WATCH, *self.cells, REPORT)]
        environment = os.environ | {
            BUILD_VARIABLE: "1",
            "TQDM_DISABLE": "1",
            "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        }
        client = NotebookClient(
            nbformat.v4.new_notebook(cells=cells),
            kernel_name="python3",
            timeout=None,
            config=Config(KernelManager={"transport_encryption": "auto"}),
        )
        client.execute(cwd=str(self.folder), env=environment)
        report = json.loads("".join(output.text for output in cells[-1].outputs))
        used = {Path(os.path.realpath(self.folder / name)) for name in report}
        # What a shell command imports cannot be seen from the kernel.
        shells_out = any(map(SHELL.search, self.cells))
        files = {
            str(path): digest
            for path, digest in before.items()
            if path in used or (shells_out and "pe_core" in path.parts)
        }
        outputs = [cell.outputs for cell in cells[1:-1]]
        self.record.parent.mkdir(parents=True, exist_ok=True)
        record = {"key": self.key, "files": files, "outputs": outputs}
        self.record.write_text(json.dumps(record), encoding="utf-8")
        return outputs


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
