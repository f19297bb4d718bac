"""What the book promises about its ledger and its notebooks."""

import nbformat
import pytest

import smokelib as sl
from smokelib.claims import ledger
from smokelib.models.modelfile import PAPERS
from smokelib.publish import SOURCE
from smokelib.publish.findings import totals

NOTEBOOKS = sorted([*SOURCE.glob("notebooks/*.ipynb"), *SOURCE.glob("book/*.ipynb")])


@pytest.mark.parametrize("paper", PAPERS)
def test_every_numbered_item_has_a_claim(paper, claims):
    own = [claim for claim in claims if claim.paper == paper]
    items = sl.load(paper).paper["items"]
    assert len(items) >= 10
    assert [item for item in items if not any(claim.covers(item) for claim in own)] == []


@pytest.mark.parametrize("paper", PAPERS)
def test_a_chapter_opens_with_the_outcome_that_its_claims_give(paper, claims):
    own = [claim for claim in claims if claim.paper == paper]
    word, _, _ = ledger.outcome(own, sl.load(paper).paper["main_results"])
    opening = nbformat.read(SOURCE / f"notebooks/{paper}.ipynb", 4).cells[0].source
    assert f"**Outcome: {word} replication" in opening
    ranks = sorted(claim.rank for claim in own if claim.rank)
    assert ranks == list(range(1, len(ranks) + 1))


def test_the_audit_is_wide_and_mostly_exact(claims):
    assert len(claims) >= 150
    assert sum(claim.method == "exact" for claim in claims) >= 0.6 * len(claims)


def test_every_failure_says_what_holds_instead(claims):
    for claim in claims:
        if claim.verdict in ("misprint", "refuted", "not_reproduced"):
            assert claim.correction and claim.consequence, claim.id
        if claim.verdict in ("misprint", "refuted"):
            assert claim.correction_evidence, claim.id
        if claim.verdict == "not_reproduced":
            assert claim.slips, claim.id


def test_no_theorem_is_confirmed_by_numbers(claims):
    general = [claim for claim in claims if claim.kind in ("theorem", "statement")]
    assert {claim.method for claim in general if claim.verdict == "confirmed"} == {"exact"}


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_are_committed_without_outputs(path):
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)


def test_the_readme_gives_the_totals_of_the_ledger(claims):
    assert totals(claims) in " ".join((SOURCE / "README.md").read_text("utf-8").split())
