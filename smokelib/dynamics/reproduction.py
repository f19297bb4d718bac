"""The infection-free state, the next-generation matrices, R₀ and its sensitivity.

The numbers never wait for a closed form: `r0` and `sensitivity` work where `r0_formula` gives up.
"""

from dataclasses import replace
from functools import lru_cache
from itertools import combinations
from math import gcd
from typing import Any

import numpy as np
import sympy as sp
from scipy.sparse.csgraph import shortest_path

from smokelib.dynamics.steady import Balance
from smokelib.errors import ModelError, SolverError
from smokelib.models.model import Model, compiled
from smokelib.models.notation import by_name, tidy

MAX_OPERATIONS = 600  # a longer formula tells a reader nothing
ROUNDING = 1e-3  # how far a number typed in [free] may be from the equilibrium that it means


def free_point(model: Model) -> tuple[Balance, dict[str, float]]:
    """Return the equations with no infected state, and the solution at which R₀ is taken."""
    balance = Balance(model, model.infected)
    for x, f in zip(model.states, model.rhs, strict=True):
        if x in model.infected and _without_cases(model, f).xreplace(model.values) != 0:
            raise ModelError(
                f"there is no infection-free state, and so no R₀: {x} changes even when every "
                "infected state is empty. Check `infected`, and the flows into it."
            )
    if balance.pivots and not model.free:
        balance = _sized(model, balance)
    found = balance.solve()
    choices = " or ".join(_listed(e.state) for e in found[:4]) or "none that is non-negative"
    if model.free:
        given = {x: model.expand(model.free.get(x, sp.S.Zero)) for x in balance.states}
        given = {x: value.xreplace(model.values) for x, value in given.items()}
        point = {x.name: float(value) for x, value in given.items()}
        if not any(f.xreplace(model.values).xreplace(given) != 0 for f in balance.rhs):
            return balance, point
        for e in found:
            if np.allclose(list(point.values()), list(e.state.values()), ROUNDING, 0):
                return balance, e.state
        raise ModelError(
            f"[free]: {_listed(point)} is not an equilibrium. With no infected state the model has "
            f"{choices}. Correct or remove [free], or make births balance deaths."
        )
    if len(found) > 1:  # as under logistic growth: take the state where the population settles
        found = [e for e in found if e.stable and any(e.state.values())]
    if len(found) != 1 or not (found[0].isolated or balance.pivots and found[0].stable):
        raise ModelError(
            f"there is no single infection-free state: the model has {choices}. "
            "Check its births and deaths, or choose a state with a [free] table."
        )
    return balance, found[0].state


def _sized(model: Model, balance: Balance) -> Balance:
    """Give each closed population its size in [initial], where the infected count too."""
    whole = Balance(model).totals() if model.initial else []
    sizes = {_without_cases(model, total): size for total, size in whole}
    initial = {}
    for i, total in zip(balance.pivots, balance.laws * sp.Matrix(balance.states), strict=True):
        if total not in sizes:
            size = float(sum(model.initial.values()) or 1000)
            raise ModelError(
                f"the infection-free state is not unique: nothing fixes {total}. Add a [free] "
                f"table, such as {balance.states[i]} = {size:.12g}."
            )
        initial[balance.states[i]] = sizes[total]
    return Balance(replace(model, initial=initial), model.infected)


def _listed(state: dict[str, float]) -> str:
    return f"({by_name(state)})"


def _without_cases(model: Model, expr: sp.Expr) -> sp.Expr:
    return expr.xreplace(dict.fromkeys(model.infected, sp.S.Zero))


def free_state(model: Model) -> dict[sp.Symbol, sp.Expr]:
    """Return the equilibrium with no infected state, in terms of the parameters.

    Of several, it is the one that [free] names, or else the one that is stable and not empty.
    """
    balance, point = free_point(model)
    empty = dict.fromkeys(model.states, sp.S.Zero)
    given = empty | {x: model.expand(value) for x, value in model.free.items()}
    equations = (*balance.rhs, *(total - size for total, size in balance.totals()))
    for solution in [*_solutions(equations, tuple(balance.states)), given]:
        state = empty | solution
        numbers = [
            solution.get(x, x).xreplace(model.values).evalf(chop=1e-90) for x in balance.states
        ]
        if all(v.is_Number for v in numbers) and np.allclose(
            np.array(numbers, float), list(point.values()), 1e-8, 0
        ):
            return state
    raise SolverError("the infection-free state has no closed form.")


@lru_cache(maxsize=64)
def _solutions(equations: tuple[sp.Expr, ...], unknowns: tuple[sp.Symbol, ...]) -> list[Any]:
    try:
        found = sp.solve(equations, unknowns, dict=True, simplify=False, check=False)
    except NotImplementedError:
        return []
    return [{x: _compact(value) for x, value in solution.items()} for solution in found]


@lru_cache(maxsize=64)
def _split(flows: Any, rates: Any, infected: Any) -> tuple[sp.Matrix, sp.Matrix]:
    F, V = sp.zeros(len(infected)), sp.zeros(len(infected))
    for flow, rate in zip(flows, rates, strict=True):
        slope = sp.Matrix([rate]).jacobian(infected).xreplace(dict.fromkeys(infected, sp.S.Zero))
        if flow.source in infected:
            V[infected.index(flow.source), :] += slope
        if flow.target in infected and flow.new:
            F[infected.index(flow.target), :] += slope
        elif flow.target in infected:
            V[infected.index(flow.target), :] -= slope
    return F, V


def _linearised(model: Model) -> tuple[sp.Matrix, sp.Matrix]:
    """Return F and V in terms of the parameters and the states that are not infected."""
    return _split(model.flows, tuple(model.expand(f.rate) for f in model.flows), model.infected)


def next_generation(model: Model) -> tuple[sp.Matrix, sp.Matrix]:
    """Return F (new cases) and V (all other transfers) at the infection-free state."""
    free = free_state(model)
    F, V = (
        M.applyfunc(lambda x: _compact(x.xreplace(free)) if x.has(*free) else x)
        for M in _linearised(model)
    )
    return F, V


@lru_cache(maxsize=1024)
def _compact(expr: sp.Expr) -> sp.Expr:
    """Return the shortest of a few forms. Factoring expands first, so it is for short ones only."""
    forms = [sp.factor_terms(expr), expr, sp.factor_terms(sp.together(expr))]
    names = len(expr.free_symbols)
    if names <= 16 and sp.count_ops(expr) <= (250 if names <= 10 else 40):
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
    rng, symbols = np.random.default_rng(0), sorted(K.free_symbols, key=str)
    sample = K.xreplace({x: sp.Float(rng.uniform(0.1, 0.3)) for x in symbols})
    A = np.array(sample, complex)
    A /= abs(A).max(axis=1, keepdims=True)
    rank = np.linalg.matrix_rank(A / abs(A).max(axis=0), tol=1e-11)
    if rank == 1:
        return _compact(K.trace())
    # If every cycle of infection has a length divisible by `period`, that power of K splits.
    steps = shortest_path(A != 0, unweighted=True, indices=0).astype(int)
    period = gcd(*(steps[i] + 1 - steps[j] for i, j in np.argwhere(A)))
    if period > 1:
        rows = np.flatnonzero(steps % period == 0).tolist()
        power = sp.Matrix(np.linalg.matrix_power(np.array(K), period))  # nothing is expanded
        return sp.root(spectral_radius(power.extract(rows, rows)), period)
    if rank > 2:
        raise SolverError("R₀ has no closed form.")
    K = K.applyfunc(_compact)
    if K.rows == 2:
        return (K.trace() + sp.sqrt((K[0, 0] - K[1, 1]) ** 2 + 4 * K[0, 1] * K[1, 0])) / 2
    minors = sum(K[i, i] * K[j, j] - K[i, j] * K[j, i] for i, j in combinations(range(K.rows), 2))
    return (K.trace() + sp.sqrt(K.trace() ** 2 - 4 * minors)) / 2


def r0_formula(model: Model) -> sp.Expr:
    """Return R₀ in terms of the parameters, or raise `SolverError` if no short formula is found."""
    r0(model)  # its errors name the cause
    F, V = (M.applyfunc(_compact) for M in next_generation(model))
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
    return spectral_radius(-M)


def _matrices(model: Model, states: list[sp.Symbol], arguments: Any) -> Any:
    F, V = _linearised(model)
    with np.errstate(all="ignore"):
        entries = compiled((*F, *V), (*states, *model.values))(*arguments)
    return np.reshape(entries, (2, *F.shape))


def _checked(model: Model) -> tuple[Balance, Any, Any]:
    """Return the free equations, their solution followed by the values, and K = F V⁻¹ there."""
    balance, point = free_point(model)
    arguments = np.array([*point.values(), *model.values.values()], float)
    undefined = any(M.has(sp.nan, sp.zoo) for M in _linearised(model))
    if undefined or not np.isfinite(both := _matrices(model, balance.states, arguments)).all():
        raise ModelError(
            f"a rate has no finite slope at the infection-free state {_listed(point)}, so R₀ is "
            "undefined. Look for a population of zero, or an infected state to a power below 1."
        )
    F, V = both
    if (F < 0).any():
        raise ModelError("a rate of new cases is negative. Check the flows with `new = true`.")
    if np.linalg.eigvals(V).real.min() <= 1e-14 * abs(V).max():
        stuck = [x.name for i, x in enumerate(model.infected) if V[i, i] <= 0]
        raise ModelError(
            f"V is singular or unstable: {', '.join(stuck) or 'the infected states'} would not "
            "empty even with no new cases. Add a way out, take a final state off `infected`, or "
            "mark every infection with `new = true`."
        )
    return balance, arguments, F @ np.linalg.inv(V)


def _largest(K: Any) -> float:
    return float(abs(np.linalg.eigvals(K)).max())


def r0(model: Model) -> float:
    """Return R₀ at the model's values."""
    return _largest(_checked(model)[2])


def sensitivity(model: Model) -> dict[str, float]:
    """Return (p/R₀) ∂R₀/∂p for each parameter p, at the model's values, to nine decimals.

    The infection-free state moves with p. Where p = 0 or R₀ = 0 the index is given as 0.
    """
    balance, arguments, K = _checked(model)
    R0, n, h = _largest(K), len(balance.states), 1e-20
    indices = dict.fromkeys((p.name for p in model.values), 0.0)
    if not (indices and R0):
        return indices
    equations = (*balance.rhs, *(total - size for total, size in balance.totals()))
    f = compiled(equations, (*balance.states, *model.values))
    # Im f(x + ih)/h is a derivative with no cancellation.
    steps = np.diag([*(x or 1 for x in arguments[:n]), *arguments[n:]])
    slopes = np.array([np.imag(f(*(arguments + 1j * h * step))) / h for step in steps]).T
    slopes /= abs(slopes[:, :n]).sum(axis=1, keepdims=True) + 1e-300
    moves = -np.linalg.pinv(slopes[:, :n]) @ slopes[:, n:]
    for name, step, move in zip(indices, steps[n:], moves.T, strict=True):
        F, V = _matrices(model, balance.states, arguments + 1j * h * (step + move @ steps[:n]))
        dK = np.imag(F @ np.linalg.inv(V)) / h
        if dK.any():
            size = 1e-5 / max(1, abs(dK[K > 0] / K[K > 0]).max(initial=0))
            change = _largest(K + size * dK) - _largest(K - size * dK)
            indices[name] = round(float(change / (2 * size * R0)), 9) + 0.0
    return indices
