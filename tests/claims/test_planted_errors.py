"""The checks can fail: true formulas, numbers and theorems of the book, with errors planted."""

import re
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest
import sympy as sp

import smokelib as sl
from smokelib.claims import ledger
from smokelib.publish import SOURCE

CONFIRMED = [c for c in ledger.read(SOURCE / "book/claims.json") if c.verdict == "confirmed"]
FORMULAS = [claim for claim in CONFIRMED if claim.kind in ("formula", "matrix")]
NUMBERS = [claim for claim in CONFIRMED if claim.kind == "number"]


def entries(text):
    names = {name: sp.Symbol(f"x_{name}") for name in re.findall(r"\b[^\W\d]\w*\b(?!\()", text)}
    parsed = sp.sympify(re.sub(r"\b[^\W\d]\w*\b(?!\()", r"x_\g<0>", text), names)
    return sp.flatten([parsed])


def verdict(method, printed, derived):
    audit = sl.Audit("planted")
    getattr(audit, method)("claim", at="here", printed=printed, derived=derived)
    return audit.claims[0].verdict


def with_a_wrong_sign(expr):
    first, *rest = expr.as_ordered_terms()
    return sp.Add(-first, *rest)


def with_a_wrong_symbol(expr):
    return expr.subs(min(sp.cancel(expr).free_symbols, key=str), sp.Symbol("stranger"))


@pytest.mark.parametrize("claim", FORMULAS, ids=lambda claim: claim.id)
@pytest.mark.slow
def test_a_formula_loses_its_verdict_to_an_error_and_keeps_it_when_rewritten(claim):
    printed, derived = entries(claim.printed), entries(claim.derived)
    for rewrite in (sp.expand, sp.together):
        assert verdict("formula", [rewrite(x) for x in printed], derived) == "confirmed"
    places = [i for i, x in enumerate(printed) if sp.cancel(x).free_symbols]
    if not places:  # the claim is that something vanishes
        assert verdict("formula", [sp.Symbol("stranger"), *printed[1:]], derived) == "refuted"
        return
    for i in {places[0], places[-1]}:
        for plant in (with_a_wrong_sign, with_a_wrong_symbol):
            wrong = [*printed[:i], plant(printed[i]), *printed[i + 1 :]]
            assert verdict("formula", wrong, derived) == "refuted"


@pytest.mark.parametrize("claim", NUMBERS, ids=lambda claim: claim.id)
def test_a_number_loses_its_verdict_to_a_last_digit_or_a_sign(claim):
    printed = [Decimal(x.replace("−", "-")) for x in np.atleast_1d(claim.printed)]
    derived = np.atleast_1d(claim.derived)
    assert verdict("number", [f"{x:e}" for x in printed], derived) == "confirmed"
    for i, x in enumerate(printed):
        unit = Decimal(1).scaleb(x.as_tuple().exponent).copy_sign(x)
        # One neighbour can be the other of rounding and truncating, which also agrees.
        away = unit if abs(x) >= Decimal(str(abs(derived[i]))) else -unit
        for wrong in {x + away, -x} - {x}:
            planted = [*printed[:i], wrong, *printed[i + 1 :]]
            assert verdict("number", list(map(str, planted)), derived) == "not_reproduced"


@pytest.mark.parametrize("error", ["sign", "symbol"])
def test_a_lyapunov_proof_does_not_survive_an_error(sir, error):
    P, S, _ = sir.states
    beta, gamma, mu = sir.symbols("beta gamma mu")

    def prove(V, condition):
        audit = sl.Audit("planted")
        slope = sp.collect(sp.expand(sl.derivative_along(sir, V)), S, sp.factor)
        audit.statement("claim", sl.holds(slope <= 0, given=[condition]), at="here")
        return audit.claims[0].verdict

    V = P - sp.log(P) + S
    assert prove(V, beta < gamma + mu) == "confirmed"
    planted = (V - 2 * S, beta < gamma + mu) if error == "sign" else (V, beta < gamma + P)
    assert prove(*planted) == "refuted"


HUO_LIGHT = {"P": "(d2 + mu)/beta1", "L": "b/(d2 + mu) - (d1 + mu)/beta1"}
HUO_V = "P - P_star*log(P) + L - L_star*log(L) + S + R + Q"
HUO_GIVEN = [f"{HUO_LIGHT['L']} > 0", f"beta2*({HUO_LIGHT['L']}) <= d3 + mu"]
XIAO_V = "P_N - q*log(P_N) + P_E - (1 - q)*log(P_E) + S + alpha/(mu + eta + alpha)*Q_t"
THEOREMS = {
    "huo2013": sl.GloballyStable(HUO_LIGHT, lyapunov=HUO_V, given=HUO_GIVEN),
    "xiao2018": sl.GloballyStable({"P_N": "q", "P_E": "1 - q"}, lyapunov=XIAO_V, given=["R0 <= 1"]),
}


def planted_in(theorem, model, error):
    *kept, last = theorem.given
    quitting = next(f for f in model.flows if str(f.source) == "S" and f.target)
    flows = [  # quitting now drains the quitters into smoking
        replace(f, source=f.target, target=f.source) if f is quitting else f for f in model.flows
    ]
    changes = {
        "none": {},
        "flipped flow": {"model": replace(model, flows=tuple(flows))},
        "dropped": {"given": kept},
        "reversed": {"given": [*kept, last.replace("<=", ">")]},
        "other equilibrium": {"equilibrium": model.states},
        "spoiled function": {"lyapunov": theorem.lyapunov.replace("+ S", "+ 2*S")},
    }
    return replace(theorem, **changes[error])


@pytest.mark.slow
@pytest.mark.parametrize("paper", THEOREMS)
@pytest.mark.parametrize(
    "error",
    ["none", "dropped", "reversed", "other equilibrium", "spoiled function", "flipped flow"],
)
def test_a_global_theorem_of_the_book_does_not_survive_an_error(paper, error):
    audit = sl.Audit(paper)
    with suppress(sl.Undecided):
        audit.claim("claim", planted_in(THEOREMS[paper], sl.load(paper), error), at="here")
    assert ("confirmed" in [claim.verdict for claim in audit.claims]) == (error == "none")
