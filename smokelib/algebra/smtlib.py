"""Write an obligation as SMT-LIB, in real arithmetic on polynomials.

Nothing is expanded or cancelled here, so the solver does all the algebra. Only the fractions are
put over a common denominator, since solvers are poor at division.
"""

import re
from collections import Counter
from collections.abc import Iterable
from functools import reduce
from operator import or_

import sympy as sp

from smokelib.algebra.obligation import Obligation
from smokelib.algebra.signs import declared_signs, proves, substituted

Ratio = tuple[str, Counter[str]]  # a numerator, and the factors of its denominator
HIGHEST_POWER = 200
_AGAINST_ZERO = {(1,): ">", (0, 1): ">=", (-1,): "<", (-1, 0): "<=", (0,): "=", (-1, 1): "distinct"}


class NotPolynomial(Exception):
    """The obligation holds something, such as a logarithm, that the logic cannot express."""


def to_smtlib(obligation: Obligation) -> str:
    """Return a script whose `:status` is the answer that a solver should give.

    For a proof it asks for a counterexample (`unsat`). Otherwise it asks for the point (`sat`).
    """
    if obligation.true and obligation.point is None:
        obligation = _generalised(obligation)
    script = _Script(obligation)
    given = [script.formula(g) for g in obligation.given]
    claim = script.formula(obligation.relation)
    confirms_point = obligation.true and obligation.point is not None
    status = "unsat" if obligation.true and not confirms_point else "sat"
    sections = {
        "The symbols, and the parts that the formulas share.": script.lines,
        "No denominator is zero.": [f"(assert (distinct {x} 0))" for x in script.denominators],
        "The hypotheses.": [f"(assert {g})" for g in given],
        "The conclusion holds.": [f"(assert {claim})"] * confirms_point,
        "The conclusion fails.": [f"(assert (not {claim}))"] * (not confirms_point),
    }
    body = [line for title, lines in sections.items() if lines for line in (f"; {title}", *lines)]
    return "\n".join(["(set-logic QF_NRA)", f"(set-info :status {status})", *body, "(check-sat)\n"])


def _generalised(proved: Obligation) -> Obligation:
    """Put an unknown for each exponential and logarithm, if the proof needs no more of them."""
    relations = [proved.relation, *proved.given]
    unknowns = {
        x: sp.Dummy("exp", positive=True) if isinstance(x, sp.exp) else sp.Dummy("log", real=True)
        for x in sp.ordered(set().union(*(r.atoms(sp.exp, sp.log) for r in relations)))
    }
    if not unknowns:
        return proved
    relation, *given = (substituted(r, unknowns) for r in relations)
    return Obligation(relation, tuple(given)) if proves(relation, given) else proved


def _number(x: sp.Rational) -> str:
    size = str(abs(x.p)) if x.q == 1 else f"(/ {abs(x.p)} {x.q})"
    return f"(- {size})" if x.p < 0 else size


def _joined(operator: str, terms: Iterable[str], empty: str = "") -> str:
    terms = [x for x in terms if x != empty] or [empty]
    return terms[0] if len(terms) == 1 else f"({operator} {' '.join(terms)})"


def _times(*factors: str) -> str:
    return _joined("*", factors, "1")


class _Script:
    """The declarations and definitions that some formulas need."""

    def __init__(self, obligation: Obligation) -> None:
        self.point = obligation.point or {}
        self.lines: list[str] = []
        self.denominators: dict[str, None] = {}
        self._ratios: dict[sp.Expr, Ratio] = {}
        self._roots: dict[tuple[sp.Expr, int], sp.Symbol] = {}
        self._parts: dict[str, str] = {}
        self._stems: Counter[str] = Counter()
        self._positive: set[str] = set()  # terms built by + and × from positive ones

    def formula(self, relation: sp.Rel) -> str:
        """Compare two sides by the sign of the numerator of their difference."""
        (left, under), (right, below) = map(self._ratio, relation.args)
        common = under | below
        left = _times(left, *(common - under).elements())
        right = _times(right, *(common - below).elements())
        operator = {"==": "=", "!=": "distinct"}.get(relation.rel_op, relation.rel_op)
        unsigned = [x for x, n in common.items() if n % 2 and x not in self._positive]
        if operator in ("=", "distinct") or not unsigned:
            return f"({operator} {left} {right})"
        turned = _joined("xor", (f"(< {x} 0)" for x in unsigned))
        return f"(ite {turned} ({operator} {right} {left}) ({operator} {left} {right}))"

    def _ratio(self, x: sp.Expr) -> Ratio:
        if x not in self._ratios:
            self._ratios[x] = self._translated(x)
        return self._ratios[x]

    def _translated(self, x: sp.Expr) -> Ratio:
        if x.is_Rational:
            self._positive.update([_number(x)] if x > 0 else [])
            return _number(x), Counter()
        if x.is_Symbol:
            return self._symbol(x), Counter()
        if x.is_Pow and x.exp.is_Rational and max(abs(x.exp.p), x.exp.q) <= HIGHEST_POWER:
            base = x.base if x.exp.is_Integer else self._root(x.base, x.exp.q)
            return self._power(self._ratio(base), x.exp.p)
        if not (x.is_Add or x.is_Mul):
            return self._ratio(self._implicit(x))
        parts = [self._ratio(arg) for arg in x.args]
        if x.is_Mul:
            below = sum((below for _, below in parts), Counter[str]())
            return self._part("*", [top for top, _ in parts]), below
        common = reduce(or_, (below for _, below in parts))
        terms = [self._part("*", [top, *(common - below).elements()]) for top, below in parts]
        return self._part("+", terms), common

    def _power(self, base: Ratio, n: int) -> Ratio:
        top, below = base
        if n < 0:
            self.denominators[top] = None
            top, below = self._part("*", list(below.elements())), Counter([top])
        return self._part("*", [top] * abs(n)), Counter({x: k * abs(n) for x, k in below.items()})

    def _part(self, operator: str, terms: list[str]) -> str:
        """Return a sum or a product: as it stands if it is short, and otherwise by a name."""
        text = _joined(operator, terms, "1" if operator == "*" else "0")
        if len(text) > 60:
            if text not in self._parts:
                self._parts[text] = self._name("part")
                self.lines.append(f"(define-fun {self._parts[text]} () Real {text})")
            text = self._parts[text]
        if self._positive.issuperset(terms):
            self._positive.add(text)
        return text

    def _name(self, stem: str) -> str:
        """Return a new name. The dot keeps it apart from SMT-LIB's own words."""
        stem = re.sub(r"\W|^(?=\d)", "_", stem, flags=re.ASCII)
        self._stems[stem] += 1
        return f"{stem}.{self._stems[stem] - 1 or ''}"

    def _symbol(self, x: sp.Symbol) -> str:
        name, value = self._name(x.name), self.point.get(x)
        if value is not None and value.is_Rational:
            self.lines.append(f"(define-fun {name} () Real {_number(value)})")
            return name
        self.lines.append(f"(declare-const {name} Real)")
        self._ratios[x] = name, Counter()
        if value is not None:
            self._require(sp.Eq, x, value)
        elif operator := _AGAINST_ZERO.get(tuple(sorted(declared_signs(x)))):
            self.lines.append(f"(assert ({operator} {name} 0))")
            self._positive.update([name] if operator == ">" else [])
        return name

    def _require(self, kind: type[sp.Rel], left: sp.Expr, right: sp.Expr) -> None:
        self.lines.append(f"(assert {self.formula(kind(left, right, evaluate=False))})")

    def _root(self, base: sp.Expr, n: int) -> sp.Symbol:
        if (base, n) not in self._roots:
            self._roots[base, n] = root = sp.Dummy("root", nonnegative=True)
            self._require(sp.Eq, root**n, base)
        return self._roots[base, n]

    def _implicit(self, x: sp.Expr) -> sp.Symbol:
        """Return a new unknown that some assertions tie to the value of `x`."""
        unknown = sp.Dummy(type(x).__name__.lower(), real=True)
        if isinstance(x, sp.Abs):
            return self._root(x.args[0] ** 2, 2)
        if isinstance(x, sp.Max | sp.Min):
            for arg in x.args:
                self._require(sp.Ge if isinstance(x, sp.Max) else sp.Le, unknown, arg)
            self._require(sp.Eq, sp.Mul(*(unknown - arg for arg in x.args)), sp.S.Zero)
        elif isinstance(x, sp.CRootOf) and x.is_real:
            width = sp.Rational(1, 10**30)
            centre = x.eval_rational(width / 2)
            self._require(sp.Eq, x.poly.as_expr(unknown), sp.S.Zero)
            self._require(sp.Gt, unknown, centre - width)
            self._require(sp.Lt, unknown, centre + width)
        else:
            raise NotPolynomial("exponent" if x.is_Pow else type(x).__name__)
        return unknown
