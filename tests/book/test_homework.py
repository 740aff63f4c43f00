"""The homework as students and lecturers get it. The cells run in this process."""

import contextlib
import functools
import io
import re

import nbformat
import pytest
import sample_book
import solution_text
import solve_homework
from edition import archive, contents, files, homework
from edition.notebooks import EVAL
from nbformat.v4 import new_code_cell, new_markdown_cell
from sample_book import ROOT

from pe_core.display.homework import RIGHT, WRONG

SOURCES = sorted((ROOT / homework.SOURCES).glob("*.ipynb"))
CHAPTERS = [source.stem.removesuffix(homework.UNSOLVED) for source in SOURCES]
each_chapter = pytest.mark.parametrize("chapter", CHAPTERS)


@functools.cache
def blocks_of(chapter, *, solved):
    source = ROOT / homework.SOURCES / f"{chapter}{homework.UNSOLVED}.ipynb"
    return homework.Homework(source, None, "", solved=solved).blocks


def run(blocks, old="", new=""):
    """Run the cells and the text's numbers with `old` replaced, and return each check's lines."""
    variables, checks = {}, []
    for block in blocks:
        if block.kind != "code":
            for expression in EVAL.findall(block.source):
                eval(expression, variables)
            continue
        with contextlib.redirect_stdout(io.StringIO()) as output:
            exec(block.source.replace(old, new), variables)
        if block.tags == ("check",):
            checks.append(output.getvalue().splitlines())
    return checks


@each_chapter
@pytest.mark.parametrize("seed", [1, pytest.param(2, marks=pytest.mark.thorough)])
def test_every_solution_passes_its_check(chapter, seed):
    checks = run(blocks_of(chapter, solved=True), "default_rng(1)", f"default_rng({seed})")
    assert len(checks) in (2, 3) and all(checks)
    assert [line for lines in checks for line in lines if not line.startswith(RIGHT)] == []


@each_chapter
def test_every_starter_runs_and_fails_its_check(chapter):
    checks = run(blocks_of(chapter, solved=False))
    assert len(checks) in (2, 3) and all(checks)
    assert [line for lines in checks for line in lines if not line.startswith(WRONG)] == []


# A mistake is made in the solution's code, so the value that the key expects of it is tested too.
MISTAKES = {
    "entropy": [
        ("* porosity * bulk_volume", "* bulk_volume", "counted the grains"),
        (" - np.log(sampling_volume)", "", "sampling volume is missing"),
        ("differential - np.log(sampling_volume)", "np.log2(filled / 50)", "in bits"),
        ("first.sum() / second.sum())\n", "first.max() / second.max())\n", "whole fall"),
        ("(after**2 - before**2)", "after**2", "not a point"),
        ("(x[1] - x[0]) * ", "", "needs the spacing of the samples"),
        ("np.cov(behind, aweights=c)", "np.average(behind**2, weights=c)", "about the plume's"),
    ],
    "pt_vs_mtpt": [
        ("np.sqrt(2 * dispersivity", "np.sqrt(dispersivity", "check the 2"),
        ("dispersivity * velocity * dt", "dispersivity * dt", "not yet D"),
        ("rng.standard_normal(len(x))", "rng.uniform(-0.5, 0.5, len(x))", "Uniform random"),
        ("8 * D * step", "4 * D * step", "Both particles"),
        ("/ kernel.sum()", "/ (kernel.sum() - 1)", "counts itself"),
        ("0.5 * kernel", "kernel", "does not swap"),
    ],
    "adaptive_kernels": [
        ("(2 / (4 * np.pi", "(1 / (4 * np.pi", "factor d"),
        ("norm.cdf(y / h)", "norm.cdf(2**0.5 * y / h)", "between erf"),
        ("(1.1**2 - 1)", "0.1", "not of the variance"),
    ],
    "partitioning": [
        ("2 * (1 - eta) * D", "2 * D", "walk has all of D"),
        ("diffusion=eta * D", "diffusion=D", "Transfer has all of D"),
        ("(2 * half_time)", "half_time", "variance that halves"),
    ],
    "comic_fd": [
        ("np.log(2**3)", "np.log(2)", "all three sides"),
        (" + np.log(2**3)", "", "charge for ΔV is missing"),
        ("-price / n_wells", "-price / 2", "as if they were two"),
        ("2 * np.log(mse)", "np.log(mse)", "One factor of two"),
        ("np.mean((surveys - fitted) ** 2, axis=0)", "noise**2", "true variance"),
        ("** 2, axis=0)", "** 2, axis=0) * 12 / 8", "SSE/n"),
    ],
    "comic_particles": [
        ("well_error**2", "well_error", "takes the variance"),
        ("np.log(", "np.log10(", "not base 10"),
        (" + np.log(10)", "", "charge for the particles is missing"),
    ],
    "shear_flow": [
        ("z + drift * dt", "z - drift * dt", "points the wrong way"),
        ("effective / delivered", "effective * delivered", "shorten the plume"),
        ("dispersivity * slope * dt + ", "", "needs its drift"),
    ],
}


@pytest.mark.parametrize(
    ("chapter", "old", "new", "hint"),
    [(chapter, *mistake) for chapter, mistakes in MISTAKES.items() for mistake in mistakes],
)
def test_a_typical_mistake_gets_its_hint(chapter, old, new, hint):
    blocks = [block for block in blocks_of(chapter, solved=True) if block.kind == "code"]
    changed = next(place for place, block in enumerate(blocks) if old in block.source)
    data = [block for block in blocks[:changed] if block.tags == ("data",)]
    (lines,) = run(data + blocks[changed : changed + 2], old, new)
    assert any(line.startswith(WRONG) and hint in line for line in lines), lines


@each_chapter
def test_no_check_shows_its_answers(chapter):
    blocks = blocks_of(chapter, solved=False)
    for block in blocks:
        if block.tags == ("check",):
            without_tolerances = re.sub(r"'tolerance': [\d.]+", "", block.source)
            assert re.findall(r"\d\.\d|Answer", without_tolerances) == []


class TestTheSolutionsStayHidden:
    def test_the_students_zip_and_its_wheel_have_the_homework_but_no_solution(self, tmp_path):
        made = files.make(ROOT)
        archive.write(tmp_path / "notebooks.zip", made, ROOT)
        assert len([name for name in made if homework.UNSOLVED in name]) == 7
        assert solution_text.leaks(ROOT, {"a.zip": (tmp_path / "notebooks.zip").read_bytes()}) == {}

    def test_the_search_finds_every_solution_in_the_lecturers_edition(self):
        made = files.make(ROOT, solved=True)
        solved = {name: content for name, content in made.items() if homework.SOLVED in name}
        assert solution_text.leaks(ROOT, solved).keys() == solution_text.secrets(ROOT).keys()

    def test_a_build_publishes_none_in_its_pages_sources_or_search_index(self, tmp_path):
        solution = cell("solution", "area = sum(side for row in range(side))  # by xylotomy")
        root = book_with(tmp_path, DATA, solution, KEY)
        published = [path for path in sample_book.build(root).pages.rglob("*") if path.is_file()]
        assert {"searchindex.js", "one.ipynb"} <= {path.name for path in published}
        assert [path for path in published if b"xylotom" in path.read_bytes()] == []


def cell(tag, source):
    return new_code_cell(source, metadata={"tags": [tag] if tag else []})


def book_with(root, *cells, name="one_homework"):
    """Write a book whose one chapter has homework of these cells."""
    sample_book.write(root, {page: [new_markdown_cell(f"# {page}")] for page in ("intro", "one")})
    (root / "_toc.yml").write_text(
        "format: jb-book\nroot: book/intro\nparts: [{numbered: true, chapters: [{file: book/one}]}]"
    )
    (root / homework.SOURCES).mkdir()
    title = new_markdown_cell("# Homework\n\n[Read](../one.ipynb)")
    sample_book.write_chapter(root / homework.SOURCES / f"{name}.ipynb", title, *cells)
    return root


DATA = cell("data", "side = 7")
KEY = cell(
    "key", "from pe_core.display.homework import Answer\nkey = {'area': Answer(side**2, 'No.')}"
)


def test_homework_follows_its_chapter_and_is_no_page_of_the_book(tmp_path):
    root = book_with(tmp_path, DATA, cell("starter", "area = ..."), KEY)
    made = files.make(root)
    assert list(made) == ["00_intro.ipynb", "01_one.ipynb", "01h_one_homework.ipynb"]
    assert b"Next: [Homework](01h_one_homework.ipynb)" in made["01_one.ipynb"]
    assert b"[Read](01_one.ipynb)" in made["01h_one_homework.ipynb"]
    assert len(contents.read(root)) == 2


@pytest.mark.parametrize(
    ("faulty", "message"),
    [
        (cell("soluton", "area = 49"), "needs exactly one of the tags"),
        (cell(None, "area = 49"), "needs exactly one of the tags"),
        (new_markdown_cell("It is 49.", metadata={"tags": ["answer"]}), "needs exactly one"),
        (cell("key", "keys = {}"), "must set key"),
    ],
)
def test_a_cell_that_might_give_a_solution_away_is_refused(tmp_path, faulty, message):
    with pytest.raises(ValueError, match=f"one_homework.ipynb: .*{message}"):
        files.make(book_with(tmp_path, DATA, faulty))


def test_homework_for_no_chapter_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"two_homework\.ipynb must be named"):
        files.make(book_with(tmp_path, DATA, name="two_homework"))


def test_the_lecturer_gets_notebooks_that_have_been_run(tmp_path):
    root = book_with(tmp_path, DATA, cell("solution", "area = side * side"), KEY)
    solve_homework.write(root, root / "solutions")
    check = nbformat.read(root / "solutions/01h_one_solved.ipynb", 4).cells[-2]
    assert check.outputs[0].text == f"{RIGHT} area = 49 is right.\n"


def test_a_solution_that_fails_its_check_stops_the_lecturers_command(tmp_path):
    root = book_with(tmp_path, DATA, cell("solution", "area = side"), KEY)
    with pytest.raises(SystemExit, match="area = 7 is not right"):
        solve_homework.write(root, root / "solutions")
    assert not (root / "solutions").exists()
