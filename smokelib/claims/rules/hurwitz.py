"""Show where the eigenvalues of a block of formulas lie, by Routh–Hurwitz or as an M-matrix."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import sympy as sp

from smokelib.claims.checks import Check
from smokelib.claims.rules.region import NoProof, Region, signed
from smokelib.claims.spectrum import coefficients_of
from smokelib.dynamics.stability import hurwitz

LARGEST_BLOCK = 5  # beyond it, the Hurwitz determinants have too many terms


def decays(block: sp.Matrix, region: Region, name: str) -> list[Check]:
    """Show that all eigenvalues of a block have negative real part."""
    n = block.rows
    links = [block[i, j] for i in range(n) for j in range(n) if i != j and block[i, j] != 0]
    if n > 2 and all(region.proves(signed(x, 1, strict=False)) for x in links):
        # With no negative link, −J is an M-matrix exactly when its leading minors are positive.
        checks = [region.show(signed(x, 1, strict=False), f"{name}, a link") for x in links]
        minors = (coefficients_of(block[:k, :k])[-1] for k in range(1, n + 1))
        return checks + [
            region.show(signed(x, 1), f"{name}, a leading minor of $-J$") for x in minors
        ]
    if n > LARGEST_BLOCK:
        raise NoProof(f"a block has more than {LARGEST_BLOCK} states")
    return [region.show(signed(x, 1), f"{name}, {title}") for title, x in criteria(block)]


def criteria(block: sp.Matrix, determinant_only: bool = False) -> Iterator[tuple[str, sp.Expr]]:
    """Yield the Liénard–Chipart form of the Routh–Hurwitz conditions: all must be positive."""
    a, n = coefficients_of(block), block.rows
    for k in range(n, n - 1 if determinant_only else 0, -1):
        yield "minus its eigenvalue" if n == 1 else f"coefficient $a_{k}$", a[k]
    for k in range(n - 1, 1, -2) if not determinant_only else []:
        symbols, determinants = _general_hurwitz(n)
        yield (
            rf"Hurwitz determinant $\Delta_{k}$",
            determinants[k - 1].xreplace(dict(zip(symbols, a[1:], strict=True))),
        )


@lru_cache
def _general_hurwitz(n: int) -> tuple[Sequence[sp.Symbol], list[sp.Expr]]:
    symbols = [sp.Dummy() for _ in range(n)]
    return symbols, hurwitz([1, *symbols])
