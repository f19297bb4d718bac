import pytest
import sympy as sp

import smokelib as sl
from smokelib.display import boxes

beta, delta, omega, d, mu, x = sp.symbols("beta delta omega d mu x")
PRINTED, DERIVED = beta * (1 - delta) / (d + omega), beta * (1 - omega) / (d + mu)


def decided(method, *args, **options):
    audit = sl.Audit("paper")
    getattr(audit, method)("claim", *args, at="Theorem 1", **options)
    (claim,) = audit.claims
    return claim


@pytest.mark.parametrize(
    ("printed", "repair", "verdict"),
    [
        (sp.expand(DERIVED), None, "confirmed"),
        (DERIVED, {omega: delta}, "confirmed"),
        (PRINTED, {delta: omega, d + omega: d + mu}, "misprint"),
        (PRINTED, {delta: omega, omega: mu}, "misprint"),
        (PRINTED, ("Two letters.", DERIVED), "misprint"),
        (PRINTED, {delta: omega}, "refuted"),
        (PRINTED, None, "refuted"),
    ],
)
def test_formula(printed, repair, verdict):
    claim = decided("formula", printed=printed, derived=DERIVED, repair=repair)
    assert (claim.id, claim.verdict, claim.method) == ("paper/claim", verdict, "exact")
    assert (claim.correction is None) == (verdict == "confirmed")


def test_a_matrix_is_repaired_by_its_entry():
    sides = {"printed": [[1, x], [0, 1]], "derived": sp.Matrix([[1, -x], [0, 1]])}
    assert decided("matrix", **sides, repair={(1, 2): -x}).verdict == "misprint"
    assert decided("matrix", **sides, repair={(2, 1): -x}).verdict == "refuted"


def test_number():
    assert decided("number", printed="0.333", derived=1 / 3).verdict == "confirmed"
    claim = decided("number", printed="0.340", derived=1 / 3)
    assert (claim.verdict, claim.printed, claim.derived) == ("not_reproduced", "0.340", 0.333333)


def test_a_result_shows_its_failing_check():
    claim = decided("result", [sl.measured(1, ">", 2), sl.measured(3, ">", 2)])
    assert (claim.verdict, claim.derived) == ("not_reproduced", 1)


def test_theorem():
    assert decided("theorem", proof=sl.holds(x + 1 / x >= 2)).verdict == "confirmed"
    witness = sl.counterexample(at={x: 1}, hypotheses=[x > 0], conclusion=x + 1 / x > 2)
    claim = decided("theorem", disproof=witness, instead=("Weakly.", sl.holds(x + 1 / x >= 2)))
    assert (claim.verdict, claim.correction) == ("refuted", "Weakly.")


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("theorem", {"proof": sl.holds(x > 1, at={x: 2})}, "example cannot prove"),
        ("theorem", {"proof": sl.measured(2, ">", 1)}, "example cannot prove"),
        ("statement", {"checks": sl.measured(2, ">", 1)}, "example cannot prove"),
        ("theorem", {"proof": sl.holds(x > 1)}, "refutes nothing"),
        ("theorem", {"disproof": sl.holds(x > 0)}, "no disproof"),
        ("statement", {"checks": sl.holds(x > 1), "instead": ("", sl.holds(x > 2))}, "correction"),
    ],
)
def test_weak_evidence_gives_no_verdict(method, options, message):
    with pytest.raises(sl.Undecided, match=message):
        decided(method, **options)


@pytest.mark.parametrize(
    "options",
    [{"proof": True}, {"proof": [True]}, {"proof": []}, {"proof": sl.holds(x > 0), "verdict": ""}],
)
def test_no_call_dictates_a_verdict(options):
    with pytest.raises(TypeError):
        decided("theorem", **options)


def test_unverifiable_says_why():
    claim = decided("unverifiable", says="A value.", because="missing", why="No start is given.")
    assert claim.verdict == "unverifiable"
    assert claim.derived == "An input is missing. No start is given."


def test_rerunning_a_cell_replaces_its_claim():
    audit = sl.Audit("paper")
    for printed in ("2", "1"):
        audit.number("one", at="Table 1", printed=printed, derived=1)
    assert [claim.verdict for claim in audit.claims] == ["confirmed"]


def test_a_box_keeps_text_as_text_and_opens_for_a_main_finding():
    options = {"says": "<script>$a<b$", "printed": "2", "derived": 1}
    box = boxes.box(decided("number", **options, rank=1))
    assert r'&lt;script&gt;<span class="math">\(a&lt;b\)</span>' in box
    assert 'id="paper/claim"' in box and " open>" in box
    assert " open>" not in boxes.box(decided("number", **options))


def test_only_what_the_paper_prints_is_called_printed():
    x = sp.Symbol("x")
    audit = sl.Audit("paper")
    audit.formula(
        "a", at="Equation (1); Equation (2); Figure 1; Figure 3, caption", printed=x, derived=2 * x
    )
    audit.statement("b", sl.holds(x > 1), at="Theorem 1")
    formula, statement = map(boxes.box, audit.claims)
    assert "Printed" in formula and "Printed" not in statement
    assert "Equations (1), (2); Figure 1; Figure 3, caption" in formula


def test_a_long_sum_wraps_only_outside_its_brackets():
    long = sum(sp.symbols("a1:30"))
    audit = sl.Audit("paper")
    audit.formula("sum", at="here", printed=long, derived=long)
    audit.formula("product", at="here", printed=x * long, derived=x * long)
    summed, multiplied = (boxes.box(claim).count('class="math"') for claim in audit.claims)
    assert summed > multiplied == 2


@pytest.mark.slow
def test_a_decay_rate_that_is_a_sum_keeps_its_brackets():
    total = sl.load("plsq_education").using("figure-2-total")
    audit = sl.Audit("paper", total, assuming=["b < d + mu"])
    audit.claim("bound", sl.Bounded(by=0, rate="mu + d - b"), at="Lemma 1")
    assert r"e^{- t \left(d + \mu - b\right)}" in audit.claims[0].formal
