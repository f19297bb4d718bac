"""The smoking-free state, the next-generation matrices, R₀ and its sensitivity."""

import numpy as np
import sympy as sp

from smokelib.errors import ModelError, SolverError
from smokelib.model import Model
from smokelib.notation import tidy


def free_state(model: Model) -> dict[sp.Symbol, sp.Expr]:
    """Return the equilibrium with no infected state, in terms of the parameters."""
    state = dict.fromkeys(model.states, sp.S.Zero)
    if model.free:
        return state | model.free
    others = [x for x in model.states if x not in model.infected]
    balance = model.rhs.subs(dict.fromkeys(model.infected, 0))
    found = sp.solve([x for x in balance if x != 0], others, dict=True)
    if len(found) != 1 or set(found[0]) != set(others):
        raise ModelError("the smoking-free state is not unique. Fix it with a [free] table.")
    return state | found[0]


def next_generation(model: Model) -> tuple[sp.Matrix, sp.Matrix]:
    """Return F (new cases) and V (all other transfers) at the smoking-free state."""
    new = [sum(f.rate for f in model.flows if f.new and f.target == x) for x in model.infected]
    cases = model.expand(sp.Matrix(new))
    transfers = cases - sp.Matrix([model.rhs[model.states.index(x)] for x in model.infected])
    free = free_state(model)
    F, V = (terms.jacobian(model.infected).xreplace(free) for terms in (cases, transfers))
    return F, V


def spectral_radius(K: sp.Matrix) -> sp.Expr:
    """Return the largest eigenvalue of a non-negative matrix in closed form."""
    rows = [i for i in range(K.rows) if any(K.row(i))]
    K = K.extract(rows, rows)
    if K.rows <= 1:
        return tidy(K.trace())
    if K.rows == 2:
        return (K.trace() + sp.sqrt(sp.factor(K.trace() ** 2 - 4 * K.det()))) / 2
    raise SolverError("R₀ has no closed form.")


def r0_formula(model: Model) -> sp.Expr:
    """Return R₀ in terms of the parameters."""
    F, V = next_generation(model)
    return spectral_radius(F * V.inv())


def r0(model: Model) -> float:
    """Return R₀ at the model's values."""
    F, V = (np.array(M.xreplace(model.values), dtype=float) for M in next_generation(model))
    return float(max(abs(np.linalg.eigvals(F @ np.linalg.inv(V)))))


def sensitivity(model: Model) -> dict[str, float]:
    """Return (p/R₀) ∂R₀/∂p for each parameter p, at the model's values."""
    R0 = r0_formula(model)
    return {p.name: float((p * R0.diff(p) / R0).xreplace(model.values)) for p in model.values}
