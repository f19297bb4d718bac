"""A listed claim that an equilibrium is locally stable, or unstable."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import sympy as sp

from smokelib.algebra.forms import POSITIVE, signs_by_form
from smokelib.claims.ledger import Claim
from smokelib.claims.listed.case import Case
from smokelib.claims.rules.existence import Exists
from smokelib.claims.rules.local import EIGENVALUES, LocallyStable, Unstable
from smokelib.claims.rules.statement import Statement
from smokelib.errors import Undecided
from smokelib.models.notation import tex

_KINDS = {"stable": (LocallyStable, "locally stable"), "unstable": (Unstable, "unstable")}


def says(case: Case) -> str:
    """Put the claim in words."""
    parts = [
        f"the equilibrium with {_listing(case, case.entry[kind])} positive is {words}"
        for kind, (_, words) in _KINDS.items()
        if kind in case.entry
    ]
    given = case.context.listing(case.given)
    text = f"if {given}, " * bool(given) + ", and ".join(parts)
    return f"{text[0].upper()}{text[1:]}."


def _listing(case: Case, names: Any) -> str:
    if len(names) in (0, len(case.model.states)):
        return "every state" if names else "no state"
    return "only " + ", ".join(f"${tex(sp.Symbol(x))}$" for x in names)


def decide(case: Case, earlier: Any) -> Claim:
    """Return the verdict, or raise `Undecided`."""
    claim = _verdict(case, _statements(case, where_it_exists=False))
    if not claim.failed:
        return claim
    if not claim.printed_text.startswith(EIGENVALUES):
        # The equilibrium is missing there. Is the claim right wherever it is not?
        with suppress(Undecided):
            narrower = _verdict(case, _statements(case, where_it_exists=True))
            if narrower.failed:
                return _explained(replace(narrower, formal=claim.formal))
            text = (
                "It holds wherever the equilibrium exists, but the hypotheses do not ensure that. "
                f"{_missing(claim)} If the paper rules out such values, add that under `assume`."
            )
            mended: Any = {"correction": text, "correction_evidence": narrower.evidence}
            return replace(claim, verdict="misprint", effect="hypothesis", **mended)
    return _explained(claim)


def _explained(claim: Claim) -> Claim:
    text = f"A counterexample: {claim.derived_text}."
    if not claim.printed_text.startswith(EIGENVALUES):
        text = f"The equilibrium need not exist. {_missing(claim)}"
    return replace(claim, correction=text)


def _missing(claim: Claim) -> str:
    """Say what the equilibrium lacks at the counterexample."""
    what, _, needed = claim.printed_text.rpartition(": ")
    if what.endswith("needs"):
        return f"It needs {needed}, but that is {claim.derived_text}."
    return f"{what} is {claim.derived_text}."


def _verdict(case: Case, statements: list[Statement]) -> Claim:
    (judge := case.judge()).claim(case.id, statements, at=case.at)
    return replace(judge.claims[0], kind="theorem")


def _statements(case: Case, *, where_it_exists: bool) -> list[Statement]:
    found: list[Statement] = []
    for kind, (statement, _) in _KINDS.items():
        if kind in case.entry:
            present = _present(case, case.entry[kind])
            found.append(
                statement(present, given=[*case.given, *[Exists(present)] * where_it_exists])
            )
    return found


def _present(case: Case, names: Any) -> list[sp.Symbol]:
    """Return the positive states. A list that no equilibrium could fit is the file's fault."""
    model = case.settling
    zeros = {x: sp.S.Zero for x in model.states if x.name not in names}
    for flow in model.flows:
        if (
            flow.target in zeros
            and signs_by_form(model.expand(flow.rate).xreplace(zeros)) == POSITIVE
        ):
            raise Undecided(
                f"{flow.target} has an inflow there, so list it among the positive states."
            )
    return [x for x in model.states if x not in zeros]
