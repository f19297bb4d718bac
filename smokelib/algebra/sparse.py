"""Multiply, factor and cancel sparse polynomials over the integers, in SymPy's rings."""

from bisect import insort
from collections import Counter, defaultdict
from functools import lru_cache
from math import gcd, prod
from random import Random
from typing import Any

MANY_PRODUCTS = 1_000  # of terms; below this, packing costs more than it saves


def times(p: Any, q: Any) -> Any:
    """Return p·q. In a long product, a term's powers are packed as the bytes of one integer."""
    if len(p) * len(q) < MANY_PRODUCTS or max(map(max, p)) + max(map(max, q)) > 255:
        return p * q
    left, right = ([(int.from_bytes(powers), c) for powers, c in x.items()] for x in (p, q))
    terms: dict[int, int] = defaultdict(int)
    for i, a in left:
        for j, b in right:
            terms[i + j] += a * b
    return p.new({tuple(key.to_bytes(p.ring.ngens)): c for key, c in terms.items() if c})


def without_common_factors(top: Any, below: Counter[Any]) -> tuple[Any, list[Any]]:
    """Cancel all but numbers between a polynomial and the factors of its denominator."""
    left = []
    for part in below.elements():
        for factor in irreducibles(part) if _share_a_factor(top, part) else [part]:
            if _share_a_factor(top, factor) and (rest := _quotient(top, factor)) is not None:
                top = rest
            else:
                left.append(factor)
    return top, left


def _quotient(p: Any, q: Any) -> Any:
    """Return p/q, or `None` if there is a remainder. SymPy searches all of p at each step."""
    ring, rest, found = p.ring, dict(p), {}
    (leading, divisor), *others = sorted(q.items(), reverse=True)
    pending = sorted(rest)
    while pending:
        if c := rest.pop(highest := pending.pop()):
            if (powers := ring.monomial_div(highest, leading)) is None or c % divisor:
                return None
            found[powers] = c // divisor
            for own, b in others:
                if (key := ring.monomial_mul(powers, own)) not in rest:
                    insort(pending, key)
                rest[key] = rest.get(key, 0) - found[powers] * b
    return p.new(found)


def irreducibles(p: Any) -> list[Any]:
    """Return irreducible polynomials and numbers whose product is p."""
    if p.is_ground:
        return [p]
    ring = p.ring
    number, p = p.primitive()
    lowest = p.tail_degrees()
    found = [ring(number), *(x for x, n in zip(ring.gens, lowest, strict=True) for _ in range(n))]
    p = p.quo_term((lowest, 1))
    if 1 not in (degrees := p.degrees()):
        sign, factors = p.factor_list() if any(degrees) else (p, [])
        return [*found, ring(sign), *(f for f, n in factors for _ in range(n))]
    # One factor of a·x + b holds x. The others divide both a and b.
    a, b = (p.coeff_wrt(degrees.index(1), n) for n in (1, 0))
    if not _share_a_factor(a, b):
        return [*found, p]
    common = a.gcd(b)
    return [*found, _quotient(p, common), *irreducibles(common)]


def _share_a_factor(p: Any, q: Any) -> bool:
    """Say whether two polynomials of one ring seem to have a common factor that is no number.

    At a point of huge integers such a factor is huge, and divides both values. A wrong answer
    is very unlikely, and could only waste time or leave a correct result unsimplified.
    """
    return gcd(_far_out(p), _far_out(q)) > 2**32


@lru_cache(maxsize=64)
def _far_out(polynomial: Any) -> int:
    rng = Random(0)
    point = [rng.getrandbits(64) for _ in polynomial.ring.gens]
    return sum(
        c * prod(x**n for x, n in zip(point, powers, strict=True) if n)
        for powers, c in polynomial.items()
    )
