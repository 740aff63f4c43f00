"""Find Chromium, for `make pdf` and the browser tests."""

import os
import shutil
from collections.abc import Iterator

from playwright.sync_api import sync_playwright

ADVICE = (
    "install it (apt install chromium, or .venv/bin/playwright install chromium), "
    "or set CHROMIUM to its path"
)


def find() -> str | None:
    """Return the path of Chromium or Chrome, if there is one."""
    return next(filter(None, map(shutil.which, _places())), None)


def _places() -> Iterator[str]:
    """Yield the places to look. The last costs a second to ask for."""
    if "CHROMIUM" in os.environ:
        yield os.environ["CHROMIUM"]
        return
    yield "chromium-headless-shell"  # Having no windows to make, it is the quickest.
    yield from ("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        own = playwright.chromium.executable_path
    yield own
