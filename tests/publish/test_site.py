import csv
import io
import re
from dataclasses import asdict, replace

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from pypdf import PdfReader

import smokelib as sl
from smokelib.claims import ledger
from smokelib.models.modelfile import PAPERS
from smokelib.publish import SOURCE
from smokelib.publish.chapters import outputs
from smokelib.publish.downloads import to_csv
from smokelib.publish.execute import execute
from smokelib.publish.site import build, contents, stage


def test_the_published_ledger_is_the_committed_one(site, claims):
    published = ledger.read(site / "downloads/claims.json")
    assert [(c.id, c.verdict, c.location, c.method, c.rank) for c in published] == [
        (c.id, c.verdict, c.location, c.method, c.rank) for c in claims
    ]


def test_every_claim_is_an_anchor_in_its_chapter_and_in_the_table(site, claims):
    table = (site / "book/claims.html").read_text("utf-8")
    chapters = {paper: (site / f"notebooks/{paper}.html").read_text("utf-8") for paper in PAPERS}
    for claim in claims:
        assert chapters[claim.paper].count(f'id="{claim.id}"') == 1
        assert f'href="../notebooks/{claim.paper}.html#{claim.id}"' in table


@pytest.mark.parametrize("paper", PAPERS)
def test_errata_list_the_failures_and_nothing_else(site, claims, paper):
    sheet = (site / f"book/errata-{paper}.html").read_text("utf-8")
    own = [claim for claim in claims if claim.paper == paper]
    failed = {claim.id for claim in own if claim.verdict not in ("confirmed", "unverifiable")}
    assert set(re.findall(rf'\.html#({paper}/[^"]+)"', sheet)) == failed


@pytest.mark.parametrize("paper", PAPERS)
def test_downloads(site, paper):
    notebook = nbformat.read(site / f"downloads/{paper}.ipynb", 4)
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    model = sl.load(site / f"downloads/{paper}.toml")
    assert len(list(site.glob(f"downloads/{paper}-*.xml"))) == len(model.sets) > 0
    assert f"{paper}.ipynb" in (site / "book/build.html").read_text("utf-8")


@pytest.mark.parametrize("name", ["primer", "sixth-paper"])
def test_a_downloaded_notebook_runs_in_an_empty_folder(site, tmp_path, name):
    notebook = execute(site / f"downloads/{name}.ipynb", tmp_path / "copy.ipynb")
    assert list(outputs(notebook)) and list(tmp_path.glob("*.toml"))


def test_every_result_is_an_anchor_in_its_chapter_and_on_its_page(site):
    results = ledger.read_results(site / "downloads/claims.json")
    listed = re.findall(r'<tr id="([^"]+)"', (site / "book/results.html").read_text("utf-8"))
    assert listed == [result.id for result in ledger.read_results(SOURCE / "book/claims.json")]
    for result in results:
        chapter = (site / f"notebooks/{result.chapter}.html").read_text("utf-8")
        assert chapter.count(f'id="{result.id}"') == 1


def test_the_site_names_no_local_path_and_no_launch_service(site):
    for path in [*site.rglob("*.html"), *site.rglob("*.ipynb")]:
        text = path.read_text("utf-8")
        assert str(site.parent) not in text and str(SOURCE) not in text, path
        assert "mybinder.org" not in text and "colab.research" not in text, path


def test_csv_holds_every_claim(site, claims):
    raw = (site / "downloads/claims.csv").read_bytes()
    assert raw.startswith(b"\xef\xbb\xbf")
    rows = list(csv.DictReader(io.StringIO(raw.decode("utf-8-sig"), newline="")))
    assert [(row["id"], row["verdict"]) for row in rows] == [(c.id, c.verdict) for c in claims]


@pytest.mark.parametrize("text", ["=1+1", "+x", "-mu", "−mu", "@SUM(A1)", "\t=1"])
def test_csv_keeps_a_formula_as_text(claims, text):
    raw = to_csv([replace(claims[0], printed=text, statement='a, "b"\nc')]).decode("utf-8-sig")
    (row,) = csv.DictReader(io.StringIO(raw, newline=""))
    assert (row["printed"], row["statement"]) == ("'" + text, 'a, "b"\nc')


def test_the_pdf_is_the_whole_book(site, no_browser):
    if no_browser:
        pytest.skip(no_browser)
    pages = PdfReader(site.parent / "book.pdf").pages
    text = " ".join(page.extract_text() for page in pages)
    assert all(f"{paper}/" in text for paper in PAPERS) and "References" in text
    assert "\\(" not in text and "\\[" not in text, "mathematics was left as LaTeX"
    figures = sum(
        (site / f"{page}.html").read_text("utf-8").count('src="../_images/')
        for page in contents(SOURCE)
    )
    assert sum(len(page.images) for page in pages) >= figures > 30

    # If anything is too wide, Chromium shrinks every page. The style sheet asks for a 19 pt title.
    sizes = {}

    def measure(text, matrix, _text_matrix, _font, size):
        sizes[text.strip()] = size * matrix[0]

    pages[0].extract_text(visitor_text=measure)
    assert sizes["Smoking as an epidemic"] == pytest.approx(19, rel=0.05)


@pytest.fixture
def replay(tmp_path, claims):
    """A copy of the book whose notebooks only replay the ledger, and an earlier site."""
    source = stage(SOURCE, tmp_path / "source")
    for path in source.rglob("*.ipynb"):
        rows = [asdict(claim) for claim in claims if claim.paper == path.stem]
        bundles = [{ledger.MIME_TYPE: row, "text/plain": ""} for row in rows]
        write(path, f"display(*{bundles!r}, raw=True)")
    (tmp_path / "out/html/downloads").mkdir(parents=True)
    (tmp_path / "out/html/downloads/claims.json").write_text("the last good book")
    return source


def write(path, code):
    cells = [new_markdown_cell(f"# {path.stem}"), new_code_cell(code)]
    metadata = {"kernelspec": {"name": "python3", "display_name": "Python", "language": "python"}}
    nbformat.write(new_notebook(cells=cells, metadata=metadata), path)


def fails(source, message, **options):
    out = source.parent / "out"
    with pytest.raises(sl.SmokelibError, match=message):
        build(out, source=source, **options)
    assert [path.name for path in out.iterdir()] == ["html"]
    assert (out / "html/downloads/claims.json").read_text() == "the last good book"


def test_a_failing_notebook_is_named_with_its_cell(replay):
    write(replay / "notebooks/habte.ipynb", "1 / 0")
    fails(replay, r"(?s)habte.ipynb failed in cell 2.*1 / 0.*ZeroDivisionError")


def test_a_dead_kernel_is_named(replay):
    write(replay / "notebooks/habte.ipynb", "import os; os._exit(1)")
    fails(replay, "habte.ipynb could not be run")


def test_a_warning_fails_the_build_and_leaves_the_ledger(replay):
    (replay / "book/speed.md").write_text("# Speed\n\n[nowhere](nowhere.md)\n")
    (replay / "book/claims.json").write_text("untouched")
    fails(replay, "(?s)Jupyter Book failed.*speed.md.*nowhere", update=True)
    assert (replay / "book/claims.json").read_text() == "untouched"


def test_a_changed_verdict_fails_until_the_ledger_is_updated(replay, claims):
    first, *rest = claims
    other = "refuted" if first.verdict == "confirmed" else "confirmed"
    path = replay / "book/claims.json"
    path.write_text(ledger.to_json([replace(first, verdict=other), *rest]), "utf-8")
    fails(replay, re.escape(f"{first.id}: the verdict was {other}"))
    site = build(replay.parent / "out", source=replay, update=True)
    assert ledger.read(path) == ledger.read(site / "downloads/claims.json") == claims


def test_a_wrong_repository_is_refused(replay):
    fails(replay, "OWNER/NAME", repository="javascript:alert(1)")


def test_someone_elses_folder_is_never_replaced(tmp_path):
    (tmp_path / "html").mkdir()
    (tmp_path / "html/thesis.html").write_text("mine")
    with pytest.raises(sl.SmokelibError, match="other files"):
        build(tmp_path)
    assert (tmp_path / "html/thesis.html").read_text() == "mine"
