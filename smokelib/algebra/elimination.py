"""Find every non-negative root of polynomials with integer coefficients.

Each face of the orthant is taken in turn, so that all its unknowns are positive. Exact
pseudo-division makes its equations triangular, and their real roots are then isolated.
"""

from collections.abc import Iterator, Sequence
from math import prod
from typing import Any

import mpmath
import sympy as sp
from sympy.polys.rings import PolyElement as Poly

from smokelib.errors import SolverError

DIGITS = 100
MAX_WORK = 60_000  # counted in steps, not seconds, so that every machine gives up at the same step

Point = dict[int, Any]
Chain = list[tuple[int, Poly]]


def one_signed(p: Poly) -> bool:
    """Whether all coefficients have one sign, so that `p` has no positive root."""
    return len({c > 0 for c in p.values()}) == 1


class Elimination:
    """The first `n` unknowns may be zero, and the others are positive."""

    def __init__(self, polys: Sequence[Poly], n: int) -> None:
        self.polys, self.n, self.work = list(polys), n, 0

    def roots(self) -> Iterator[tuple[list[Any], int]]:
        """Yield each root with 0, and one member of each family with the family's dimension."""
        for polys, zero in self.faces(self.polys, set(range(self.n)), set()):
            for chain in self.chains([_reduced(p) for p in polys if p], [], None):
                loose = set(range(self.polys[0].ring.ngens)) - zero - dict(chain).keys()
                for power in sorted(range(-60, 61), key=abs) if loose else [0]:
                    self.spend(len(chain))
                    start = dict.fromkeys(zero, 0) | dict.fromkeys(loose, mpmath.mpf(2) ** power)
                    points = [x for x in _solve(chain, start) if not any(_at(p, x) for p in polys)]
                    yield from (([x[i] for i in range(self.n)], len(loose)) for x in points)
                    if points or not loose:
                        break
                else:
                    raise SolverError("a family of roots may or may not have a positive member.")

    def spend(self, work: int) -> None:
        self.work += work
        if self.work > MAX_WORK:
            raise SolverError("the equations are too large to eliminate.")

    def faces(self, polys: list[Poly], open_: set[int], zero: set[int]) -> Iterator[Any]:
        """Decide which unknowns are zero. Every term of a one-signed equation has to vanish."""
        self.spend(len(polys))
        needs = [{i for i in open_ if term[i]} for p in polys if one_signed(p) for term in p]
        if not all(needs):
            return
        if not open_:
            yield polys, zero
            return
        i = min(sorted(needs or [open_], key=len)[0])
        without = [p.new({term: c for term, c in p.items() if not term[i]}) for p in polys]
        yield from self.faces(without, open_ - {i}, zero | {i})
        yield from self.faces(polys, open_ - {i}, zero)

    def chains(self, polys: list[Poly], nonzero: list[Poly], only: int | None) -> Iterator[Chain]:
        """Yield triangular systems that between them have all positive roots of `polys`."""
        polys = list(dict.fromkeys(p for p in polys if p))
        if any(map(one_signed, polys)) or not all(nonzero):
            return
        if not polys:
            yield []
            return
        pivots = [(i, p) for p in polys for i, d in enumerate(p.degrees()) if d]
        i, p = min([x for x in pivots if x[0] == only] or pivots, key=lambda x: _cost(x, pivots))
        degree, others = p.degree(i), [q for q in polys if q is not p]
        lead = p.coeff_wrt(i, degree)
        tail = p - lead * p.ring.gens[i] ** degree
        if not one_signed(lead):  # the leading coefficient may vanish
            yield from self.chains([*others, *self.cleared([lead, tail], nonzero)], nonzero, None)
        known = [self.remainder(q, p, i) for q in [*nonzero, lead, tail]]
        known = [q for q in dict.fromkeys(known) if len(q) != 1]
        if not all(known):
            return
        changed = [self.remainder(q, p, i) for q in others if q.degree(i)]
        rest = [q for q in others if not q.degree(i)] + self.cleared(changed, known)
        if any(q.degree(i) > 0 for q in rest):
            yield from self.chains([p, *rest], known, i)
        else:
            yield from ([*chain, (i, p)] for chain in self.chains(rest, known, None))

    def remainder(self, q: Poly, p: Poly, i: int) -> Poly:
        if q.degree(i) >= p.degree(i):
            self.spend(len(q) * len(p) * q.degree(i) * (1 + _bits(p, q) // 500) // 10)
            q = q.prem(p, i)
        return _reduced(q)

    def cleared(self, polys: list[Poly], nonzero: list[Poly]) -> list[Poly]:
        """Divide out the factors that are known not to vanish."""
        result = []
        for p in map(_reduced, filter(None, polys)):
            for q in nonzero:
                while len(q) > 1 and not (p.is_linear or one_signed(p)):
                    # SymPy packs both polynomials into integers of about this many bits.
                    bits = _bits(p, q) * prod(
                        max(d) + 1 for d in zip(p.degrees(), q.degrees(), strict=True)
                    )
                    self.spend(len(p) + len(q) + bits // 400 + (bits // 10_000) ** 2)
                    q, p, _ = p.cofactors(q)
            result.append(p)
        return result


def _cost(pivot: tuple[int, Poly], pivots: Chain) -> tuple[Any, ...]:
    i, p = pivot
    degree = p.degree(i)
    lead = p.coeff_wrt(i, degree)
    growth = sum(len(p) ** q.degree(i) * len(q) for j, q in pivots if j == i and q is not p)
    return degree, not lead.is_ground, not one_signed(lead), growth, -i


def _bits(p: Poly, q: Poly) -> int:
    return int(max(p.max_norm(), q.max_norm())).bit_length()


def _reduced(p: Poly) -> Poly:
    """Divide by the common monomial and the common integer."""
    if not p:
        return p
    return p.quo_term((p.tail_degrees(), p.content()))


def _at(p: Poly, x: Point) -> Any:
    """Evaluate `p`, as zero if its terms cancel to rounding error."""
    # With python-flint installed, SymPy's integers do not multiply with mpmath's numbers.
    terms = [
        int(c) * mpmath.fprod(x[i] ** k for i, k in enumerate(term) if k) for term, c in p.items()
    ]
    total = mpmath.fsum(terms)
    return total if abs(total) > 1e-45 * mpmath.fsum(terms, absolute=True) else mpmath.mpf(0)


def _solve(chain: Chain, x: Point) -> Iterator[Point]:
    if not chain:
        yield x
        return
    i, p = chain[0]
    a = [_at(p.coeff_wrt(i, k), x) for k in range(p.degree(i), -1, -1)]
    if not a[0]:
        return
    if len(a) == 2:
        roots = [-a[1] / a[0]]
    elif sum(map(bool, p.degrees())) == 1:
        roots = _positive_roots([int(p.coeff_wrt(i, k).LC) for k in range(p.degree(i), -1, -1)])
    else:  # rounding can hide a double root, which is also a root of the derivative
        slope = [c * k for k, c in enumerate(reversed(a))][:0:-1]
        roots = _positive_roots(a) + [r for r in _positive_roots(slope) if not _at(p, x | {i: r})]
    for root in roots:
        if root > 0:
            yield from _solve(chain[1:], x | {i: root})


def _positive_roots(a: list[Any]) -> list[Any]:
    exact = [sp.Rational(sp.Float(c, DIGITS) if isinstance(c, mpmath.mpf) else c) for c in a]
    p = sp.Poly(exact, sp.Dummy()).sqf_part()
    found = p.intervals(inf=0, eps=sp.Rational(1, 10**DIGITS), fast=True, sqf=True)
    return [mpmath.mpf(high.p) / high.q for _, high in found]
