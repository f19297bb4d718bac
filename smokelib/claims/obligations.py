"""The obligations behind a claim, as the records that a notebook's output carries."""

from collections.abc import Iterator, Sequence
from typing import TypedDict

import sympy as sp

from smokelib.algebra.smtlib import NotPolynomial, to_smtlib
from smokelib.claims.checks import Check

MIME_TYPE = "application/vnd.smokelib.obligations+json"


class Record(TypedDict):
    """One obligation of a claim's check. With no `script`, `missing` says why."""

    claim: str
    check: str
    script: str
    missing: str


def records(claim: str, checks: Sequence[Check]) -> list[Record]:
    """Return each distinct script behind the exact checks, and each gap among them."""
    found: dict[str | int, Record] = {}
    for place, check in enumerate(checks, 1):
        label = " ".join(f"check {place}: {check.what}".split()).removesuffix(":")
        for script, missing in _scripts(check) if check.method == "exact" else ():
            record = Record(claim=claim, check=label, script=script, missing=missing)
            found.setdefault(script or place, record)
    return list(found.values())


def _scripts(check: Check) -> Iterator[tuple[str, str]]:
    if not check.obligations:
        yield "", "it rests on interval arithmetic, a count or a shape, or only names a point"
        return
    # Most entries of a matrix are the same on both sides, letter for letter: one stands for all.
    telling = [x for x in check.obligations if x.relation.lhs != x.relation.rhs]
    for obligation in telling or [max(check.obligations, key=lambda x: sp.count_ops(x.relation))]:
        try:
            yield to_smtlib(obligation), ""
        except NotPolynomial as part:
            yield "", f"polynomial arithmetic cannot express its {part}"
