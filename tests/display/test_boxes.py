import re
from dataclasses import replace

import pytest

import smokelib as sl
from smokelib.claims.ledger import MIME_TYPE, Claim
from smokelib.display import audit, boxes

HOLDS = Claim("p/t1", "p", "Theorem 1", "$E$ is stable.", "", "", "exact", "confirmed")
FAILS = replace(HOLDS, verdict="misprint", correction="It needs $R > 1$. Then it is true.")


def closed(claim):
    return re.sub("<[^>]+>", "", boxes.box(claim).partition("</summary>")[0])


def test_a_closed_box_says_what_is_wrong():
    line = closed(replace(FAILS, finding="p/t1", effect="hypothesis"))
    assert line == r"+ missing hypothesis Theorem 1. We find: It needs \(R &gt; 1\)."
    assert "Then it is true." in boxes.box(FAILS) and "is stable." in boxes.box(FAILS)


def test_with_no_correction_the_line_gives_the_counterexample():
    line = closed(replace(HOLDS, verdict="refuted", derived_text="growth at Table 2"))
    assert line.endswith(r"This does not hold: \(E\) is stable. We find growth at Table 2.")


def test_a_repeated_claim_points_to_its_cause():
    assert '<a href="#p/r0">r0</a>' in boxes.box(replace(FAILS, finding="p/r0"))


@pytest.mark.parametrize("claim", [HOLDS, FAILS])
def test_a_box_gives_the_formal_statement_and_the_rule(claim):
    shown = boxes.box(replace(claim, rule="locally stable", formal="For all $x < 1$."))
    assert "rule: locally stable" in shown and r"\(x &lt; 1\)" in shown


def test_text_stays_text():
    tag = "<img src=x>"
    words = dict.fromkeys(["location", "statement", "correction", "formal", "rule"], tag)
    assert "<img" not in boxes.box(replace(FAILS, **words, finding=f'p/"{tag}'))


@pytest.mark.parametrize(
    "first", ["See Eq. (4) of Xiao et al. (2018).", "Read $a. B$ for $b$.", "It is 0.5, i.e. Low."]
)
def test_the_first_sentence(first):
    assert boxes.first_sentence(f"{first} More.") == (first, "More.")


def test_a_cell_shows_its_routine_claims_in_one_line_and_records_each(monkeypatch):
    shown = {}

    def publish(bundle, display_id=None, update=False):
        assert update == (display_id in shown)
        shown[display_id or len(shown)] = bundle

    monkeypatch.setattr(audit, "publish", publish)
    monkeypatch.setattr(audit, "running_cell", lambda: "cell")
    judge = sl.Audit("p")
    for id, printed in {"a": "1.0", "b": "2.0", "c": "1.0"}.items():
        judge.number(id, at="Table 1", printed=printed, derived=1)
    assert [x[MIME_TYPE]["id"] for x in shown.values()] == ["p/a", "p/b", "p/c"]
    anchors = [re.findall(r'<details id="([^"]+)"', x["text/html"]) for x in shown.values()]
    assert anchors == [["p/a", "p/c"], ["p/b"], []]
