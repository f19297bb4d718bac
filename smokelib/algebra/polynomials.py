"""Write equations with numbers for coefficients as polynomials, for exact elimination."""

from collections.abc import Iterator, Sequence
from typing import Any

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from smokelib.algebra.elimination import Elimination, one_signed
from smokelib.errors import SolverError

IRRATIONAL_DIGITS = 30
NEGLIGIBLE = sp.Float("1e-200")  # such as the far tail of a pulse, whose digits would fill pages


class Polynomials:
    """Expressions in `unknowns`, where each part that is not a polynomial has a name of its own."""

    def __init__(self, exprs: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]) -> None:
        self.unknowns = list(unknowns)
        self.names: dict[sp.Expr, sp.Symbol] = {}
        rewritten = [self._rewritten(expr) for expr in exprs]
        self.ring = sp.ring([*unknowns, *self.names.values()], sp.QQ)[0]
        self.polys = [self.ring(expr) for expr in rewritten]

    def _rewritten(self, expr: sp.Expr) -> sp.Expr:
        if expr.is_Symbol or expr.is_Rational:
            return expr
        if expr.is_Add or expr.is_Mul:  # round inside them, so that p and 1 − p still add up to 1
            return expr.func(*map(self._rewritten, expr.args))
        if expr.is_Pow and expr.exp.is_Integer:
            base = self._rewritten(expr.base)
            if expr.exp > 0 or base.is_number:
                return base**expr.exp
            return self._name(sp.Pow(base, -1, evaluate=False)) ** -expr.exp
        if expr.is_number:
            rounded = expr.evalf(IRRATIONAL_DIGITS)
            return sp.Rational(str(rounded)) if abs(rounded) > NEGLIGIBLE else sp.S.Zero
        return self._name(expr)

    def _name(self, part: sp.Expr) -> sp.Symbol:
        return self.names.setdefault(part, sp.Symbol(f"part {len(self.names)}"))

    def cancel(self, rows: Sequence[int]) -> bool:
        """Whether these polynomials add up to zero, but for the rounding of irrational numbers."""
        rest = sum((self.polys[i] for i in rows), self.ring.zero)
        return all(
            abs(c) * 10 ** (IRRATIONAL_DIGITS - 5)
            < max(abs(self.polys[i].get(term, 0)) for i in rows)
            for term, c in rest.items()
        )

    def relations(self) -> sp.Matrix:
        """Return a basis of the weights, a row each, with which the polynomials add up to zero."""
        terms = sorted({term for p in self.polys for term in p}) or [()]
        rows = [[p.get(term, sp.QQ.zero) for p in self.polys] for term in terms]
        return DomainMatrix.from_list(rows, sp.QQ).nullspace().to_Matrix()

    def terms(self) -> list[list[sp.Expr]]:
        """Return the terms of each polynomial, with the named parts written out."""
        written: dict[sp.Symbol, sp.Expr] = {}
        for part, name in self.names.items():
            written[name] = part.xreplace(written)
        return [[t.xreplace(written) for t in sp.Add.make_args(p.as_expr())] for p in self.polys]

    def roots(self) -> Iterator[tuple[list[Any], int]]:
        """Yield every non-negative root, as `Elimination.roots` does, or raise `SolverError`."""
        inverses = []
        for part, name in self.names.items():
            if not (part.is_Pow and part.exp == -1 and one_signed(self.ring(part.base))):
                raise SolverError("these are not ratios of polynomials with positive denominators.")
            inverses.append(self.ring(name * part.base - 1))
        integers = self.ring.clone(domain=sp.ZZ)
        polys = [p.clear_denoms()[1].set_ring(integers) for p in self.polys + inverses]
        return Elimination(polys, len(self.unknowns)).roots()
