"""A pytest plugin for the chapters: which are run, a last cell for each, and their order.

A run of the whole suite takes the notebooks from an unpacked notebooks.zip, away from the checkout,
in place of their sources. `pytest book` runs the sources.

`pyproject.toml` loads it. The hooks of `tests/conftest.py` would not reach the files in `book/`.
"""

import os
import re
import shutil
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import nbformat
import pytest
import unpacked_edition
import yaml
from nbval.plugin import IPyNbCell

ROOT = Path(__file__).resolve().parents[2]
EXPLORER_CHECKS = Path(__file__).with_name("explorer_checks.py")
# These start before the chapters. The first may have to build the book, which fills the memo.
SLOW_FILES = (
    "test_pages",
    "test_floors",
    "test_page_checks",
    "test_lab",
    "test_rebuild",
    "test_reading",
)
FOLDER_VARIABLE = "PE_UNPACKED_EDITION"

# Chapters call the pe-core command by name.
os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])


def is_whole_suite(config):
    return config.args_source == pytest.Config.ArgsSource.TESTPATHS


def pytest_configure(config):
    if not is_whole_suite(config):
        return
    if not hasattr(config, "workerinput"):  # Workers inherit the folder.
        scratch = Path(tempfile.mkdtemp(prefix="edition-"))
        config.add_cleanup(lambda: shutil.rmtree(scratch))
        folder = unpacked_edition.unpack(scratch)
        if config.option.thorough:
            unpacked_edition.add_doubled(folder)
        os.environ[FOLDER_VARIABLE] = str(folder)
    config.args.append(os.environ[FOLDER_VARIABLE])


def pytest_ignore_collect(collection_path, config):
    if not is_whole_suite(config):
        return None
    if collection_path.suffix == ".ipynb":
        return collection_path.is_relative_to(ROOT) or None
    # The edition's modules are copies, whose doctests run in the checkout.
    return collection_path.parent == Path(os.environ[FOLDER_VARIABLE]) or None


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    """After a chapter's last cell, work its explorers in the kernel that nbval already has."""
    report = yield
    is_doubled = collector.path.name.endswith(unpacked_edition.DOUBLED)
    if report.result and isinstance(report.result[-1], IPyNbCell) and not is_doubled:
        source = EXPLORER_CHECKS.read_text(encoding="utf-8")
        cell = IPyNbCell.from_parent(
            collector,
            name="explorers_draw_at_both_ends_of_every_control",
            cell_num=len(report.result),
            cell=nbformat.v4.new_code_cell(f"exec({source + 'check_all()'!r}, {{}})"),
            options=defaultdict(bool, check=False),
        )
        report.result.append(cell)
    return report


def pytest_collection_modifyitems(items):
    """Put long files first: workers take one file at a time, and should finish together."""
    config = yaml.safe_load((ROOT / "_config.yml").read_text(encoding="utf-8"))
    chapters = config["sphinx"]["config"]["chapter_order"]
    first = [*SLOW_FILES, *(Path(chapter).name for chapter in chapters)]
    places = {name: place for place, name in enumerate(first)}

    def place(item):
        name = re.sub(r"^(\d\d[a-z]?|[A-Z])_", "", item.path.name).split(".")[0]
        return places.get(name, len(first)), item.path.suffix != ".ipynb"

    items.sort(key=place)
