"""The values that meet some hypotheses, and what can be proved about all of them."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import sympy as sp

from smokelib.algebra.forms import signs_by_form
from smokelib.algebra.rational import symbols_of
from smokelib.algebra.signs import ALLOWED, Point, examples_of, proves, substituted
from smokelib.claims.checks import Check, holds
from smokelib.claims.rules.screen import plainly_false

T = TypeVar("T")
Option = TypeVar("Option")
LONGEST_STEP = 300  # characters of LaTeX; the obligations hold a longer step in full
_IN_WORDS = {
    ">": "is positive",
    ">=": "is not negative",
    "<": "is negative",
    "<=": "is not positive",
    "==": "is zero",
}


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


def reworded(check: Check, asserted: str) -> Check:
    """Return a check with other words for what it asserts."""
    return replace(check, printed=replace(check.printed, text=asserted))


def signed(expr: sp.Expr, sign: int, *, strict: bool = True) -> sp.Rel:
    """Return the relation that gives an expression a sign: 1, -1 or 0."""
    kinds = {1: sp.Gt, -1: sp.Lt} if strict else {1: sp.Ge, -1: sp.Le}
    return kinds.get(sign, sp.Eq)(expr, 0, evaluate=False)


@dataclass(frozen=True)
class Region:
    """All positive values of the symbols that meet the `hypotheses`.

    Some symbols may stand for an equilibrium. A proof first treats them as free, which is cheap and
    often enough, and then puts in their `solution`, under its `conditions`.
    """

    hypotheses: tuple[sp.Rel, ...]
    solution: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict, hash=False)
    conditions: tuple[sp.Rel, ...] = ()
    spare: frozenset[sp.Rel] = frozenset()  # hypotheses that few proofs need
    examples: tuple[Point, ...] = field(default=(), compare=False)  # nearly in the region

    def where(self, *more: sp.Rel) -> "Region":
        """Return the part of the region that meets more hypotheses."""
        return replace(self, hypotheses=(*self.hypotheses, *more))

    @cached_property
    def box(self) -> "Region":
        """The wider region in which only the plain bounds hold, such as q < 1."""
        return Region(tuple(h for h in self._useful if sp.count_ops(h) <= 1))

    @property
    def _useful(self) -> tuple[sp.Rel, ...]:
        return tuple(h for h in self.hypotheses if h not in self.spare)

    def _forms(self, relation: sp.Rel) -> Iterator[tuple[sp.Rel, tuple[sp.Rel, ...]]]:
        """Yield the relation under ever more of what is known. Each hypothesis slows a proof."""
        bounds, useful = self.box.hypotheses, self._useful
        singly = [(*bounds, h) for h in useful if h not in bounds]
        at_equilibrium = symbols_of(relation) & self.solution.keys()
        yield from ((relation, given) for given in ((), bounds))
        if not at_equilibrium:
            yield from ((relation, given) for given in (*singly, useful, self.hypotheses))
            return
        yield from ((relation, given) for given in singly if symbols_of(given[-1]) & at_equilibrium)
        solved = substituted(relation, self.solution)
        yield solved, bounds
        for given in (bounds, useful, self.hypotheses):
            yield solved, (*(substituted(h, self.solution) for h in given), *self.conditions)

    def _provable_form(self, relation: sp.Rel) -> tuple[sp.Rel, tuple[sp.Rel, ...]] | None:
        if signs_by_form(relation.lhs - relation.rhs) <= ALLOWED[relation.rel_op]:
            return relation, ()
        if plainly_false(relation, self.hypotheses, self.examples or examples_of(self.hypotheses)):
            return None
        return next((form for form in dict.fromkeys(self._forms(relation)) if proves(*form)), None)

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
        if len(brief) > LONGEST_STEP or "$" not in brief:
            brief = f"a long expression {_IN_WORDS[relation.rel_op]}"
        return reworded(check, brief)

    def show_sign(self, expr: sp.Expr, what: str) -> tuple[int, Check]:
        """Return the strict sign of an expression with its proof, or raise `NoProof`."""
        if (sign := self.sign(expr)) is None:
            raise NoProof(f"this sign was not found: {what}")
        return sign, self.show(signed(expr, sign), what)
