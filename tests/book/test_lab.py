"""The notebook edition and live explorers in a real JupyterLab with its default settings."""

import re
import shutil
import sys

import jupyter_lab as lab
import pytest
import unpacked_edition
from edition import contents, files, folder
from playwright.sync_api import expect
from sample_book import EXPLORER, ROOT, write_chapter

NAMES = {page.path.stem: page.name for page in contents.read(ROOT)}
SOON = 30_000  # ms
# What `make lab` does once the folder is up to date.
START = f"""
import pathlib, sys
sys.path.insert(0, {str(ROOT / "book/_ext")!r})
from edition.start import open_lab
open_lab(pathlib.Path(sys.executable), pathlib.Path({NAMES["intro"]!r}).resolve(), sys.argv[1:])
"""
SOURCE_IN_TEXT = r"""\{\w+(?::\w)?\}|\bf["']|lambda|:::|\\[a-zA-Z]{2,}|\$|Benson_|comic_fd-|Error"""


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """The folder of the edition, with the source of its first page too."""
    path = tmp_path_factory.mktemp("lab")
    folder.update(path, files.make(ROOT))
    shutil.copy(ROOT / "book/intro.ipynb", path / "source.ipynb")
    return path


def lab_page(browser, served, tmp_path_factory, **options):
    command, private = [sys.executable, "-c", START], tmp_path_factory.mktemp("jupyter")
    return lab.started(browser, command, served, private, **options)


# JupyterLab takes seconds to load, so notebooks share a page.
@pytest.fixture(scope="module")
def page(browser, served, tmp_path_factory):
    with lab_page(browser, served, tmp_path_factory) as opened:
        yield opened


@pytest.fixture(scope="module")
def page_with_myst(browser, served, tmp_path_factory):
    with lab_page(browser, served, tmp_path_factory, myst=True) as opened:
        yield opened


@pytest.fixture(
    scope="class", params=["page", pytest.param("page_with_myst", marks=pytest.mark.thorough)]
)
def either_page(request):
    return request.getfixturevalue(request.param)


def check_slider_changes_picture(explorer, timeout=SOON):
    before = explorer.locator("img").first.get_attribute("src")
    explorer.locator(".noUi-handle").first.press("ArrowLeft")
    image = explorer.locator("img").first
    expect(image, "unchanged picture").not_to_have_attribute("src", before, timeout=timeout)
    expect(explorer.locator(".pe-picture")).to_have_count(1)


def check_first_page_runs(page):
    panel = lab.open_notebook(page, NAMES["intro"])
    expect(panel.get_by_text("To start, choose Run")).to_be_in_viewport(timeout=SOON)
    expect(panel.get_by_alt_text("Two plumes")).to_be_in_viewport()
    lab.run_all(page)
    explorer = lab.show_cell(page, 'intro-plumes",').locator(".pe-live")
    check_slider_changes_picture(explorer)
    expect(lab.show_cell(page, "spread by")).to_contain_text(re.compile(r"spread by \d+,"))
    expect(panel.locator("[data-mime-type='application/vnd.jupyter.stderr']")).to_have_count(0)


def test_the_first_page_says_what_to_do_runs_and_plays(page):
    check_first_page_runs(page)
    explorer = lab.show_cell(page, 'intro-plumes",').locator(".pe-live")
    explorer.locator(".noUi-handle").press("Home")
    expect(explorer).to_contain_text("spread is 1.0 times", timeout=SOON)
    explorer.get_by_role("button", name="Play").click()
    expect(explorer.locator(".widget-readout")).to_have_text("20", timeout=2 * SOON)
    expect(explorer).to_contain_text(re.compile(r"spread is 1\d\.\d times"), timeout=SOON)


def test_a_source_with_roles_still_runs_under_the_extension(page_with_myst):
    lab.open_notebook(page_with_myst, "source.ipynb")
    lab.run_all(page_with_myst)
    cell = lab.show_cell(page_with_myst, 'intro-plumes",')
    check_slider_changes_picture(cell.locator(".pe-live"))


class TestWithAndWithoutTheExtension:
    def test_a_link_lands_on_a_section_of_another_chapter(self, either_page):
        lab.open_notebook(either_page, NAMES["intro"])
        cell = lab.show_cell(either_page, "enough neighbours")
        cell.get_by_role("link", name="enough neighbours").click()
        heading = either_page.locator(
            ".jp-NotebookPanel :is(h2, h3)", has_text="Count the neighbours"
        )
        expect(heading.first).to_be_in_viewport(timeout=SOON)

    def test_a_chapter_shows_no_source_before_or_after_a_run(self, either_page):
        panel = lab.open_notebook(either_page, NAMES["comic_fd"])
        with lab.whole_notebook(either_page) as text:
            answer = panel.locator("details").first
            expect(answer.locator("p").first).to_be_hidden()
            answer.locator("summary").click()
            expect(answer.locator("mjx-container").first).to_be_visible(timeout=SOON)
            expect(answer).to_contain_text("…")
            lab.check_nowhere(text, SOURCE_IN_TEXT)
            lab.run_all(either_page)
            caption = text.filter(has_text=re.compile(r"^Fig\.\s\d+\.1 "))
            expect(caption.first).to_be_visible(timeout=SOON)
            # A number alone on its line is one that the extension has given an equation.
            lab.check_nowhere(text, rf"{SOURCE_IN_TEXT}|\w …|To start|^\(\d+\)$")


def test_a_students_own_dx_leaves_the_explorer_right(page):
    lab.open_notebook(page, NAMES["comic_fd"])
    lab.run_all(page)
    lab.run_in_new_cell(page, "dx = np.sqrt(6 * 1e-3 * 0.05 / 7); print('set', 'dx')")
    expect(page.get_by_text("set dx")).to_have_count(1, timeout=SOON)
    explorer = lab.show_cell(page, 'comic_fd-explorer",').locator(".pe-live")
    check_slider_changes_picture(explorer)
    expect(explorer).to_contain_text("with 3000 cells")


@pytest.fixture(scope="class")
def faulty(served, page):
    """Three explorers in one notebook: a dead one, a slow one and one that fails."""
    slow = EXPLORER.replace("drawn.append(n)", "drawn.append(n); time.sleep(2 * (n != 10))")
    cells = {
        "dead": f"{EXPLORER}\ndisplay.notebook.LIVE['noise'].inputs['n'].unobserve_all()",
        "failing": EXPLORER.replace("drawn.append(n)", "assert n >= 10, 'too few points'"),
        "slow": slow.replace('seed {seed}"', 'after {len(drawn)} draws"'),
    }
    write_chapter(served / "faulty.ipynb", *cells.values())
    explorers = lab.open_notebook(page, "faulty.ipynb").locator(".pe-live")
    lab.run_all(page)
    return {name: explorers.nth(place) for place, name in enumerate(cells)}


def check_is_faded(explorer, faded):
    picture, status = explorer.locator(".pe-frame").first, explorer.get_by_text("Recomputing…")
    expect(picture).to_have_css("opacity", "0.15" if faded else "1", timeout=SOON)
    expect(status).to_have_css("opacity", "1" if faded else "0")


class TestFaultyExplorers:
    def test_a_dead_slider_fails_that_check_and_fades_its_picture(self, faulty):
        explorer = faulty["dead"]
        explorer.scroll_into_view_if_needed()
        check_is_faded(explorer, False)
        with pytest.raises(AssertionError, match="unchanged picture"):
            check_slider_changes_picture(explorer, timeout=1000)
        check_is_faded(explorer, True)

    def test_an_error_in_a_callback_is_shown(self, faulty):
        explorer = faulty["failing"]
        explorer.locator(".noUi-handle").press("ArrowLeft")
        expect(explorer.get_by_role("alert")).to_contain_text("too few points", timeout=SOON)
        expect(explorer.locator("img")).to_have_count(0)

    def test_a_drag_skips_the_values_that_went_stale(self, faulty):
        explorer = faulty["slow"]
        handle = explorer.locator(".noUi-handle")
        handle.hover()
        start, mouse = handle.bounding_box(), explorer.page.mouse
        mouse.down()
        mouse.move(1190, start["y"], steps=20)  # past the ten stops from 12 to 100
        mouse.up()
        expect(explorer).to_contain_text("100 points", timeout=2 * SOON)
        assert int(explorer.inner_text().split()[-2]) <= 6
        check_is_faded(explorer, False)

    @pytest.mark.parametrize("button", ["blue", "Another draw"])
    def test_a_slow_redraw_shows_that_it_is_under_way(self, faulty, button):
        faulty["slow"].get_by_role("button", name=button).click()
        check_is_faded(faulty["slow"], True)
        check_is_faded(faulty["slow"], False)

    def test_after_a_restart_each_says_to_run_the_cells_again(self, faulty, page):
        notice = page.get_by_text("run the cells again").last
        expect(notice).to_be_hidden()
        page.evaluate(f"{lab.PANEL}.sessionContext.restartKernel()")
        expect(notice).to_be_visible(timeout=SOON)
        expect(faulty["slow"].locator(".pe-frame").first).to_have_css("opacity", "0.15")


@pytest.mark.skipif("not config.option.installs", reason="downloads packages: ARGS=--installs")
def test_the_zip_installs_and_starts_as_its_readme_says(browser, tmp_path, monkeypatch):
    unpacked = unpacked_edition.unpack(tmp_path)
    (line,) = re.findall(r"^    python (.*)", (unpacked / "README.txt").read_text(), re.MULTILINE)
    monkeypatch.delenv("PYTHONPATH", raising=False)
    command = [sys.executable, *line.split()]
    with lab.started(browser, command, unpacked, tmp_path, patience=5 * lab.PATIENCE) as page:
        check_first_page_runs(page)
        # These need the data, the optional libraries and the command.
        for name in ("own_plume", "performance"):
            panel = lab.open_notebook(page, NAMES[name])
            lab.run_all(page)
            outputs = page.evaluate(f"JSON.stringify({lab.PANEL}.content.model.toJSON())")
            assert not re.search(r'"output_type":"error"|: not found|command not found', outputs)
        lab.run_in_new_cell(page, "import pe_core; print(pe_core.__file__)")
        expect(panel).to_contain_text(str(unpacked / ".venv"), timeout=SOON)
