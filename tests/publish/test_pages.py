"""The generated pages and downloads, from small made-up ledgers and notebooks."""

import re
import sys
from dataclasses import asdict, replace

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

import smokelib as sl
from smokelib import plots
from smokelib.claims.ledger import MIME_TYPE, Claim, Result
from smokelib.display import boxes
from smokelib.publish import chapters, downloads, findings, reference, theme


def claim(id, verdict="confirmed", cause=None, at="Section 1", **fields):
    finding = cause and f"habte/{cause}"
    return Claim(
        f"habte/{id}", "habte", at, id, "", "", "exact", verdict, finding=finding, **fields
    )


LEDGER = [
    claim("holds"),
    claim("unread", "unverifiable"),
    claim("typo", "misprint", "typo", effect="slip"),
    claim("follows", "refuted", "typo", effect="result"),
    claim("gap", "refuted", "gap", effect="proof"),
]


def test_one_cause_counts_once_under_its_own_effect(monkeypatch):
    monkeypatch.setattr(findings, "about", lambda _: {"label": "", "main_results": ["holds"]})
    assert findings.totals(LEDGER) == (
        "We checked **5 claims**, 5 of them exactly: 1 hold and 1 cannot be decided. "
        "The 3 that fail come down to 2 distinct findings: 1 gap in a proof and 1 typo."
    )
    assert re.findall(r"#habte/(\w+)", findings.score("habte", LEDGER)) == ["gap", "typo"]
    marks = re.findall(r'data-finding="(\w*)"', findings.claims_table(LEDGER))
    assert marks == ["", "", "slip", "", "proof"]


def test_an_errata_sheet_lists_a_repeat_under_its_cause():
    entries = re.findall("<li>.*?</li>", findings.errata("habte", LEDGER, "version 1"))
    assert [re.findall(r"#habte/(\w+)", x) for x in entries] == [["gap"], ["typo", "follows"]]


def test_the_share_of_theorems_counts_the_undecided_and_no_step_of_a_proof():
    claims = [
        claim("ruled", at="Theorem 1; Abstract", kind="theorem", rule="bounded"),
        claim("free", at="Lemma 2", kind="theorem"),
        claim("unread", "unverifiable", at="Lemma 3", kind="illegible"),
        claim("step", at="Theorem 1, proof", kind="theorem", rule="bounded"),
        claim("remark", at="Remark 4", kind="theorem", rule="bounded"),
    ]
    text = findings.by_rule(claims)
    assert text.startswith("A rule decides 1 of the 3 ")
    assert re.findall(r"#habte/(\w+)", text) == ["free", "unread"]


def test_our_results_are_marked_and_linked():
    table = findings.results_table([Result("oscillation/waves", "oscillation", "", "observed")])
    assert "0 proved and 1 observed" in table
    assert 'href="../notebooks/oscillation.html#oscillation/waves"' in table


def test_a_result_keeps_an_anchor_in_the_table_of_claims_but_has_no_row():
    table = findings.claims_table(LEDGER, [Result("habte/ours", "habte", "", "proved")])
    assert 'id="habte/ours"' in table and table.count("<tr id=") == len(LEDGER)


def test_routine_claims_fold_across_the_cells_of_a_section(claims):
    def cell(record):
        data = {"text/html": boxes.box(record), MIME_TYPE: asdict(record)}
        return new_code_cell("check()", outputs=[new_output("display_data", data)])

    cells = [new_markdown_cell("# Title"), cell(claim("a")), cell(LEDGER[2]), cell(claim("b"))]
    cells += [cell(replace(claim("theorem"), kind="theorem"))]
    cells += [new_markdown_cell("## Next"), cell(claim("c"))]
    page = chapters.as_page("habte", new_notebook(cells=cells, metadata={"papermill": {}}), claims)
    shown = [re.findall(r'id="habte/(\w+)"', x.data["text/html"]) for x in chapters.outputs(page)]
    assert shown == [["typo"], ["a", "b"], ["theorem"], ["c"]]


def test_the_api_page_lists_every_public_name():
    listed = set(re.findall(r"^`([\w.]+)[^\n]*\n: \S", reference.markdown(), re.MULTILINE))
    assert {*sl.__all__, *(f"plots.{name}" for name in plots.__all__), "Audit.ours"} <= listed


@pytest.mark.parametrize("text", ["name = 'β\\n'\n", "name = '''β'''\n", "name = 'β'"])
def test_a_download_writes_its_model_file_once(tmp_path, monkeypatch, text):
    (tmp_path / "empty").mkdir()
    monkeypatch.chdir(tmp_path / "empty")
    for name in ("used", "other"):
        (tmp_path / f"{name}.toml").write_text(text, "utf-8")
    notebook = new_notebook(cells=[new_code_cell("file = 'used.toml'")])
    code = downloads.standalone(notebook, tmp_path, "https://gitlab.com/OWNER/NAME").cells[0].source
    exec(code, {})
    (written,) = (tmp_path / "empty").iterdir()
    assert written.read_text("utf-8") == text
    written.write_text("the reader's own")
    exec(code, {})
    assert written.read_text() == "the reader's own"

    monkeypatch.setitem(sys.modules, "smokelib", None)
    with pytest.raises(ModuleNotFoundError, match=r"%pip install git\+https://gitlab.com/OWNER/"):
        exec(code, {})


def test_only_static_files_that_a_page_reaches_are_kept(tmp_path):
    files = {
        "page.html": '<link href="_static/used.css?v=1">',
        "_static/used.css": "url(fonts/a.woff2) /*# sourceMappingURL=used.css.map */",
        "_static/fonts/a.woff2": "",
        "_static/used.css.map": "",
        "_static/spare/unused.css": "url(b.png)",
        "_static/spare/b.png": "",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    theme.prune(tmp_path)
    left = {path.name for path in tmp_path.rglob("*")}
    assert left == {"page.html", "_static", "used.css", "fonts", "a.woff2"}
