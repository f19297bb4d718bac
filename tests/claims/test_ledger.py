import json
from dataclasses import replace

import pytest

from smokelib import SmokelibError
from smokelib.claims import ledger

ROW = {
    "id": "paper/r0",
    "paper": "paper",
    "location": "Theorem 1, proof; Table 12",
    "statement": "R₀ is 2.",
    "printed": "2.0",
    "derived": [2.0, 3.0],
    "method": "numerical",
    "verdict": "confirmed",
    "correction": None,
}
CLAIM = ledger.Claim(**ROW, tolerance=[0.001, 0.1])


def test_format_1_opens_with_or_without_further_fields(tmp_path):
    path = tmp_path / "claims.json"
    path.write_text(json.dumps({"format": 1, "claims": [ROW | {"added_later": 1}]}))
    assert ledger.read(path) == [ledger.Claim(**ROW)]
    path.write_text(ledger.to_json([CLAIM]), "utf-8-sig")
    assert ledger.read(path) == [CLAIM]


@pytest.mark.parametrize("text", ['{"format": 2, "claims": []}', "[", "[]", '{"format": 1}'])
def test_a_wrong_ledger_is_named(tmp_path, text):
    (tmp_path / "claims.json").write_text(text)
    with pytest.raises(SmokelibError, match="claims.json"):
        ledger.read(tmp_path / "claims.json")


@pytest.mark.parametrize(
    ("change", "reported"),
    [
        ({"derived": [2.0005, 3.05]}, None),
        ({"statement": "Reworded."}, None),
        ({"derived": [2.05, 3.0]}, "derived value"),
        ({"derived": 2.0}, "derived value"),
        ({"derived": "x", "tolerance": None}, "derived value"),
        ({"verdict": "refuted"}, "was confirmed and is now refuted"),
    ],
)
def test_differences(change, reported):
    found = ledger.differences([CLAIM], [replace(CLAIM, **change)])
    assert [line.startswith("paper/r0") and reported in line for line in found] == (
        [True] if reported else []
    )


def test_new_and_lost_claims_are_differences():
    assert len(ledger.differences([CLAIM], [replace(CLAIM, id="paper/other")])) == 2


CAUSE = replace(CLAIM, verdict="misprint", finding="paper/r0", effect="slip")
REPEAT = replace(CLAIM, id="paper/value", verdict="refuted", finding="paper/r0", effect="result")
RESULT = ledger.Result("paper/ours", "paper", "A cycle exists.", "observed")


def test_results_are_kept_apart_from_claims(tmp_path):
    path = tmp_path / "claims.json"
    path.write_text(ledger.to_json([CLAIM], [RESULT]), "utf-8")
    assert (ledger.read(path), ledger.read_results(path)) == ([CLAIM], [RESULT])
    path.write_text(json.dumps({"format": 1, "claims": [ROW]}))
    assert ledger.read_results(path) == []


def test_a_failure_with_no_recorded_cause_is_a_finding():
    old = replace(CLAIM, id="paper/old", verdict="not_reproduced")
    assert ledger.findings([CLAIM, CAUSE, REPEAT, old]) == [CAUSE, old]
    assert old.grade == "numbers"


def test_a_changed_effect_or_status_is_a_difference():
    assert "effect was slip" in ledger.differences([CAUSE], [replace(CAUSE, effect="proof")])[0]
    assert "now proved" in ledger.differences([RESULT], [replace(RESULT, status="proved")])[0]
    assert ledger.differences([replace(CAUSE, effect=None, finding=None)], [CAUSE]) == []


@pytest.mark.parametrize(
    ("claims", "fault"),
    [
        ([CLAIM, REPEAT], "its finding"),
        ([CAUSE, REPEAT, replace(REPEAT, id="paper/third", finding=REPEAT.id)], "its finding"),
        ([replace(CAUSE, effect="grave")], "the effect must be"),
        ([replace(CLAIM, effect="slip")], "only a failure"),
        ([replace(CLAIM, id=RESULT.id)], "share this id"),
    ],
)
def test_records_that_do_not_fit_together(claims, fault):
    assert ledger.faults([CAUSE, REPEAT], [RESULT]) == []
    (found,) = ledger.faults(claims, [RESULT])
    assert fault in found


def test_a_claim_covers_whole_items_only():
    assert CLAIM.covers("Theorem 1") and CLAIM.covers("Table 12")
    assert not CLAIM.covers("Table 1")


@pytest.mark.parametrize(
    ("verdicts", "expected"),
    [
        ("confirmed misprint unverifiable", ("full", 2, 2)),
        ("confirmed refuted not_reproduced", ("partial", 1, 3)),
        ("confirmed refuted refuted refuted", ("failed", 1, 4)),
    ],
)
def test_outcome(verdicts, expected):
    claims = [replace(CLAIM, id=f"p/{i}", verdict=v) for i, v in enumerate(verdicts.split())]
    assert ledger.outcome(claims, [str(i) for i in range(len(claims))]) == expected


def test_a_main_result_with_no_claim_is_named():
    with pytest.raises(SmokelibError, match="theorem-9"):
        ledger.outcome([CLAIM], ["r0", "theorem-9"])
