"""Decide the claims that a model file lists."""

import re
import warnings
from contextlib import suppress
from dataclasses import replace

from smokelib.claims.audit import Judge
from smokelib.claims.ledger import Claim
from smokelib.claims.listed import points, stability, threshold
from smokelib.claims.listed.case import Case, in_time
from smokelib.claims.listed.population import only_where, resting_sizes
from smokelib.dynamics.standard import AT_TIME_ZERO, IN_PROPORTIONS
from smokelib.errors import ModelError, SmokelibError
from smokelib.models.fields import place
from smokelib.models.model import Model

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
    # A number may follow from a wrong formula, so the formulas go first.
    with warnings.catch_warnings():  # each verdict carries its own caution
        for caution in (AT_TIME_ZERO, IN_PROPORTIONS):
            warnings.filterwarnings("ignore", re.escape(caution))
        for case in sorted(cases, key=lambda case: case.is_numerical):
            earlier = [(x, verdicts[x.id]) for x in cases if x.id in verdicts]
            verdicts[case.id] = _decided(case, earlier)
    return [verdicts[case.id] for case in cases]


def _decided(case: Case, earlier: list[tuple[Case, Claim]]) -> Claim:
    kind = _KINDS[case.kind]
    says = case.entry.get("says") or kind.says(case)
    try:
        claim = kind.decide(case, earlier)
    except SmokelibError as error:
        return _undecided(case, says, str(error))
    if claim.failed and case.form.cautions:
        return _undecided(
            case, says, f"The paper may mean another quantity. {case.form.cautions[0]}"
        )
    if case.form.cautions:
        claim = replace(claim, consequence=case.form.cautions[0])
    elif claim.verdict == "refuted" and case.kind != "r0":  # which also tries repairs with it
        claim = in_time(lambda: _if_balanced(case, claim)) or claim
    return replace(claim, statement=says)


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
    judge.unverifiable(
        case.id, at=case.at, says=says, because="undecided", why=why[0].upper() + why[1:]
    )
    return judge.claims[0]
