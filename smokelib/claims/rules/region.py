"""The values that meet some hypotheses, and what can be proved about all of them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

import sympy as sp

from smokelib.algebra.signs import proves
from smokelib.claims.checks import Check, holds

T = TypeVar("T")
Option = TypeVar("Option")


class NoProof(Exception):
    """A step could not be shown. That refutes nothing."""


def first_proof(attempt: Callable[[Option], T], options: Iterable[Option], otherwise: str) -> T:
    """Return what `attempt` makes of the first option on which it succeeds."""
    for option in options:
        try:
            return attempt(option)
        except NoProof:
            continue
    raise NoProof(otherwise)


def signed(expr: sp.Expr, sign: int, *, strict: bool = True) -> sp.Rel:
    """Return the relation that gives an expression a sign: 1, -1 or 0."""
    kinds = {1: sp.Gt, -1: sp.Lt} if strict else {1: sp.Ge, -1: sp.Le}
    return kinds.get(sign, sp.Eq)(expr, 0, evaluate=False)


def substituted(relation: sp.Rel, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Rel:
    """Substitute in both sides, and keep a relation even if both become numbers."""
    return relation.func(*(side.xreplace(values) for side in relation.args), evaluate=False)


@dataclass(frozen=True)
class Region:
    """All positive values of the symbols that meet the `hypotheses`.

    Some symbols may stand for an equilibrium. A proof first treats them as free, which is cheap and
    often enough, and then puts in their `solution`, under its `conditions`.
    """

    hypotheses: tuple[sp.Rel, ...]
    solution: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict, hash=False)
    conditions: tuple[sp.Rel, ...] = ()

    def where(self, *more: sp.Rel) -> "Region":
        """Return the part of the region that meets more hypotheses."""
        return replace(self, hypotheses=(*more, *self.hypotheses))

    def _provable_form(self, relation: sp.Rel) -> tuple[sp.Rel, list[sp.Rel]] | None:
        if proves(relation, self.hypotheses):
            return relation, list(self.hypotheses)
        if self.solution:
            solved = substituted(relation, self.solution)
            given = [*self.conditions, *(substituted(h, self.solution) for h in self.hypotheses)]
            if proves(solved, given):
                return solved, given
        return None

    def proves(self, relation: sp.Rel) -> bool:
        """Say whether a proof is found."""
        return self._provable_form(relation) is not None

    def sign(self, expr: sp.Expr, *, strict: bool = True) -> int | None:
        """Return 1 or -1 if the expression provably keeps that sign."""
        return next((s for s in (1, -1) if self.proves(signed(expr, s, strict=strict))), None)

    def show(self, relation: sp.Rel, what: str) -> Check:
        """Return the check that proves a relation, or raise `NoProof`."""
        if (form := self._provable_form(relation)) is None:
            raise NoProof(f"this step was not shown: {what}")
        check = holds(form[0], what, given=form[1])
        # The statement gives the hypotheses once, so its steps do not repeat them.
        brief = check.printed.text.partition(" when ")[0]
        return replace(check, printed=replace(check.printed, text=brief))

    def show_sign(self, expr: sp.Expr, what: str) -> tuple[int, Check]:
        """Return the strict sign of an expression with its proof, or raise `NoProof`."""
        if (sign := self.sign(expr)) is None:
            raise NoProof(f"this sign was not found: {what}")
        return sign, self.show(signed(expr, sign), what)
