"""Decide the claims that a model file lists."""

import re
import warnings
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from smokelib.algebra.deadline import within
from smokelib.claims.audit import Judge
from smokelib.claims.context import R0
from smokelib.claims.ledger import Claim
from smokelib.claims.listed import points, stability, threshold
from smokelib.claims.listed.case import Case, in_time, other_r0
from smokelib.claims.listed.population import only_where, resting_sizes
from smokelib.dynamics.standard import AT_TIME_ZERO, IN_PROPORTIONS
from smokelib.errors import ModelError, SmokelibError
from smokelib.models.fields import place
from smokelib.models.model import Model

CLAIM_SECONDS = 45
_KINDS = {"r0": threshold, "equilibrium": points, "stable": stability, "unstable": stability}


def check(model: Model, name: str) -> list[Claim]:
    """Return a verdict on each of the model's claims. Their ids begin with `name`, as a slug."""
    if not model.claims:
        raise ModelError(
            'it lists no claims. Add, above the first table, claims = [{ id = "r0", r0 = "…" }].'
        )
    slug = re.sub(r"[^a-z0-9_.-]+", "-", name.lower()).strip("-._") or "paper"
    cases = []
    for entry in model.claims:  # a typing error stops the run before any work is done
        with place(f"claim {entry['id']}"):
            cases.append(Case(model, entry, slug))
    verdicts: dict[str, Claim] = {}
    # A number may follow from a wrong formula, and any claim may use the paper's own R₀.
    with warnings.catch_warnings():  # each verdict carries its own caution
        for caution in (AT_TIME_ZERO, IN_PROPORTIONS):
            warnings.filterwarnings("ignore", re.escape(caution))
        for case in sorted(cases, key=lambda case: (case.is_numerical, case.kind != "r0")):
            earlier = [(x, verdicts[x.id]) for x in cases if x.id in verdicts]
            verdicts[case.id] = _decided(case, earlier)
    return [verdicts[case.id] for case in cases]


def _decided(case: Case, earlier: list[tuple[Case, Claim]]) -> Claim:
    kind = _KINDS[case.kind]
    says = case.entry.get("says") or kind.says(case)
    try:
        claim = within(CLAIM_SECONDS, "the check", lambda: kind.decide(case, earlier))
    except SmokelibError as error:
        return _undecided(case, says, str(error).removesuffix(" Simplify the model."))
    if claim.failed and _leans_on_r0(case) and (other := other_r0(earlier)):
        why = f"It fails with our $R_0$, but the paper has its own ({other.id})."
        return _undecided(case, says, f"{why} In `given`, write that formula in place of R0.")
    if claim.failed and case.form.cautions:
        return _undecided(
            case, says, f"The paper may mean another quantity. {case.form.cautions[0]}"
        )
    if case.form.cautions:
        claim = replace(claim, consequence=case.form.cautions[0])
    elif claim.verdict == "refuted" and case.kind != "r0":  # which also tries repairs with it
        claim = in_time(lambda: _if_balanced(case, claim)) or claim
    if claim.rule and not claim.failed and case.granted:
        granted = f"This takes for granted that {case.context.listing(case.granted)}."
        claim = replace(claim, consequence=f"{claim.consequence or ''} {granted}".strip())
    return replace(claim, statement=says)


def _leans_on_r0(case: Case) -> bool:
    """Whether a hypothesis asks more of R₀ than its side of 1, on which all conventions agree."""
    sides = ({*map(case.context.read, h.args)} for h in case.context.as_typed(case.given))
    return any(pair != {R0, sp.S.One} and any(x.has(R0) for x in pair) for pair in sides)


def _if_balanced(case: Case, claim: Claim) -> Claim | None:
    """Return a misprint if the claim is right where births balance deaths."""
    with suppress(SmokelibError):
        if sizes := resting_sizes(case.form.model):
            source = replace(case.source, assumptions=(*case.source.assumptions, *sizes))
            mended = _KINDS[case.kind].decide(Case(source, case.entry, case.paper), [])
            if not mended.failed:
                return replace(
                    claim,
                    verdict="misprint",
                    effect="hypothesis",
                    correction=f"It holds if also {only_where(sizes)}.",
                    correction_evidence=mended.evidence,
                )
    return None


def _undecided(case: Case, says: str, why: str) -> Claim:
    why = re.sub("^[a-z ]+: found", "we found", why.removeprefix(f"{case.id}: "))
    judge = Judge(case.paper, case.model)
    if why.split()[0] not in {x.name for x in case.context.known}:  # y and Y may both be states
        why = why[0].upper() + why[1:]
    judge.unverifiable(case.id, at=case.at, says=says, because="undecided", why=why)
    return judge.claims[0]
