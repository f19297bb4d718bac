"""Short closed forms for a next-generation matrix and its largest eigenvalue."""

from functools import lru_cache
from itertools import combinations
from math import gcd

import numpy as np
import sympy as sp
from scipy.sparse.csgraph import shortest_path

from smokelib.errors import SolverError
from smokelib.models.notation import tidy

MAX_OPERATIONS = 600  # a longer formula tells a reader nothing


@lru_cache(maxsize=1024)
def compact(expr: sp.Expr) -> sp.Expr:
    """Return the shortest of a few forms. Factoring expands first, so it is for short ones only."""
    # SymPy would factor inside a maximum, and take exp(−900) for a power of degree 900.
    if parts := expr.atoms(sp.Max, sp.Min, sp.Piecewise, sp.exp):
        names = {part: sp.Dummy() for part in sorted(parts, key=str)}
        return compact(expr.xreplace(names)).xreplace({x: part for part, x in names.items()})
    forms = [sp.factor_terms(expr), expr, sp.factor_terms(sp.together(expr))]
    count = len(expr.free_symbols)
    if count <= 16 and sp.count_ops(expr) <= (250 if count <= 10 else 40):
        forms.insert(0, tidy(expr))
    best = min(forms, key=lambda form: sp.count_ops(form) + 6 * _stacked(form))
    return best.replace(lambda x: x.is_Mul and x.could_extract_minus_sign(), _turned)


def _turned(product: sp.Expr) -> sp.Expr:
    """Write c(b − a), not −c(a − b)."""
    for factor in product.args:
        if factor.is_Add and any(term.could_extract_minus_sign() for term in factor.args):
            return sp.Mul(*(-x if x is factor else x for x in product.args), -1)
    return product


def _stacked(expr: sp.Expr) -> int:
    """Count the fractions that stand inside a denominator."""
    below = [p for p in expr.atoms(sp.Pow) if p.exp.is_negative]
    return sum(p.base.has(q) for p in below for q in below)


def spectral_radius(K: sp.Matrix) -> sp.Expr:
    """Return the largest eigenvalue of a non-negative matrix in closed form.

    Each irreducible block must have rank one or two, or be a cycle of such blocks.
    """
    K = sp.Matrix(K)
    blocks = [K.extract(rows, rows) for rows in K.strongly_connected_components()]
    radii = list(dict.fromkeys(_radius(block) for block in blocks if any(block))) or [sp.S.Zero]
    return sp.Max(*radii, evaluate=False)


def _radius(K: sp.Matrix) -> sp.Expr:
    rng = np.random.default_rng(0)
    # max(1, a) counts as a name of its own, or it would be 1 in every sample.
    names = sorted(K.free_symbols | K.atoms(sp.Max, sp.Min, sp.Piecewise), key=str)
    sample = K.xreplace({x: sp.Float(rng.uniform(0.1, 0.3)) for x in names})
    A = np.array(sample, complex)
    A /= abs(A).max(axis=1, keepdims=True)
    rank = np.linalg.matrix_rank(A / abs(A).max(axis=0), tol=1e-11)
    if rank == 1:
        return compact(K.trace())
    # If every cycle of infection has a length divisible by `period`, that power of K splits.
    steps = shortest_path(A != 0, unweighted=True, indices=0).astype(int)
    period = gcd(*(steps[i] + 1 - steps[j] for i, j in np.argwhere(A)))
    if period > 1:
        rows = np.flatnonzero(steps % period == 0).tolist()
        power = sp.Matrix(np.linalg.matrix_power(np.array(K), period))  # nothing is expanded
        return sp.root(spectral_radius(power.extract(rows, rows)), period)
    if rank > 2:
        raise SolverError("R₀ has no closed form.")
    K = K.applyfunc(compact)
    if K.rows == 2:
        return (K.trace() + sp.sqrt((K[0, 0] - K[1, 1]) ** 2 + 4 * K[0, 1] * K[1, 0])) / 2
    minors = sum(K[i, i] * K[j, j] - K[i, j] * K[j, i] for i, j in combinations(range(K.rows), 2))
    return (K.trace() + sp.sqrt(K.trace() ** 2 - 4 * minors)) / 2


def generation_matrix(F: sp.Matrix, V: sp.Matrix) -> sp.Matrix:
    """Return F V⁻¹ for the states that new cases enter, or raise `SolverError` if it is long."""
    # Remove the states one at a time from [[V, I], [F, 0]]: what is left is −F V⁻¹.
    n, rows = F.rows, [i for i in range(F.rows) if any(F.row(i))]
    M = sp.Matrix([[V, sp.eye(n)[:, rows]], [F[rows, :], sp.zeros(len(rows))]]) if rows else V
    for k in reversed(range(n)):
        for i, j in np.ndindex(M.shape):
            if k not in (i, j) and M[i, k] != 0 and M[k, j] != 0:
                M[i, j] -= M[i, k] * M[k, j] / M[k, k]
                if sp.count_ops(M[i, j]) > MAX_OPERATIONS:
                    raise SolverError("R₀ has no short closed form.")
        M.row_del(k)
        M.col_del(k)
    return -M
