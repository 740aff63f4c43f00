"""Options, the browser, and the books that it opens."""

import browser_path
import pytest
import sample_book
from playwright.sync_api import sync_playwright

NO_BROWSER = f"the browser tests need Chromium: {browser_path.ADVICE}"


def pytest_addoption(parser):
    parser.addoption("--require-browser", action="store_true", help="fail without Chromium")
    parser.addoption("--thorough", action="store_true", help="repeat slow tests at other settings")
    parser.addoption("--installs", action="store_true", help="install into clean environments")


def pytest_runtest_setup(item):
    if item.get_closest_marker("thorough") and not item.config.option.thorough:
        pytest.skip("a slow test at a further setting: ARGS=--thorough")


@pytest.fixture(scope="session")
def chromium(request):
    """The browser's path. The books depend on it, so that none is built for skipped tests."""
    path = browser_path.find()
    if path is None:
        (pytest.fail if request.config.option.require_browser else pytest.skip)(NO_BROWSER)
    return path


# Playwright's event loop must not outlive the module: other tests run loops of their own.
@pytest.fixture(scope="module")
def browser(chromium):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


# A worker takes whole files, and each book serves one file, so neither is built twice.
@pytest.fixture(scope="session")
def built_book(chromium):
    """The book's pages, brought up to date. That takes seconds after `make book`."""
    return sample_book.build(sample_book.ROOT).pages


@pytest.fixture(scope="session")
def built_sample(chromium, tmp_path_factory):
    """The pages of a small book with the real configuration, for tests to copy and break."""
    return sample_book.build(sample_book.write(tmp_path_factory.mktemp("sample"))).pages
