"""Find the non-negative equilibria of a model at its values, and judge their stability."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from math import inf
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from sympy.polys.matrices import DomainMatrix
from sympy.polys.polyerrors import HeuristicGCDFailed
from sympy.utilities.iterables import connected_components

from smokelib.algebra.deadline import within
from smokelib.algebra.elimination import DIGITS, Elimination, one_signed
from smokelib.errors import ModelError, SolverError
from smokelib.models.model import Model, compiled


@dataclass(frozen=True)
class Equilibrium:
    """A `state` by name, with its `eigenvalues` (largest real part first).

    If it is not `isolated`, `stable` ignores the zero eigenvalues along its family. `method` is
    "exact" when the list that holds it is complete, and "numerical" when a search made the list.
    """

    state: dict[str, float]
    eigenvalues: tuple[complex, ...]
    stable: bool
    isolated: bool = True
    method: str = "exact"

    @property
    def verdict(self) -> str:
        """Stable, unstable, or undecided with the reason."""
        if self.stable:
            return "stable"
        if not self.eigenvalues:
            return "undecided (a rate has no derivative here)"
        if self.eigenvalues[0].real > 0:
            return "unstable"
        return "undecided (an eigenvalue has real part 0)"


def equilibria(model: Model) -> list[Equilibrium]:
    """Return every non-negative equilibrium, those with the fewest occupied states first.

    Each has a `state` (`{name: float}`), its `eigenvalues`, and whether it is `stable`.
    A conserved total, such as a closed population, is held at its value in [free] or [initial].
    States at which a rate is undefined, such as N = 0 under standard incidence, are left out.
    """
    return Balance(model).solve()


class Balance:
    """The equations rhs = 0 at a model's values, with the `absent` states held at zero."""

    def __init__(self, model: Model, absent: Sequence[sp.Symbol] = ()) -> None:
        self.model, self.method = model, "exact"
        self.states = [x for x in model.states if x not in absent]
        rhs = [f for x, f in zip(model.states, model.rhs, strict=True) if x not in absent]
        self.rhs = tuple(f.xreplace(dict.fromkeys(absent, sp.S.Zero)) for f in rhs)
        self.parts: dict[sp.Expr, sp.Symbol] = {}
        rhs = [self._polynomial(f.xreplace(model.values)) for f in self.rhs]
        inverses = [u * part.base - 1 for part, u in self.parts.items() if _is_inverse(part)]
        self.ring = sp.ring([*self.states, *self.parts.values()], sp.QQ)[0]
        self.polys, self.inverses = list(map(self.ring, rhs)), list(map(self.ring, inverses))
        # Each row of `laws` weights the states in a total that never changes. Whole populations
        # come first: an outbreak also conserves odd mixtures, which would hide some of its ends.
        links = [(f.source, f.target) for f in model.flows if f.source and f.target]
        groups = [] if absent else connected_components((self.states, links))
        closed = [g for g in groups if not sum(self.polys[self.states.index(x)] for x in g)]
        if closed:
            laws = DomainMatrix.from_list(
                [[g.count(x) for x in self.states] for g in closed], sp.QQ
            )
        else:
            terms = sorted({term for p in self.polys for term in p}) or [()]
            rows = [[p.get(term, sp.QQ.zero) for p in self.polys] for term in terms]
            laws = DomainMatrix.from_list(rows, sp.QQ).nullspace()
        laws, self.pivots = laws.rref()
        self.laws = laws.to_Matrix()

    def _polynomial(self, expr: sp.Expr) -> sp.Expr:
        """Give a name of its own to each part that is not a polynomial."""
        if expr.is_number:
            return expr if expr.is_Rational else sp.Rational(str(expr.evalf(30)))
        if expr.is_Symbol:
            return expr
        if expr.is_Add or expr.is_Mul:
            return expr.func(*map(self._polynomial, expr.args))
        if expr.is_Pow and expr.exp.is_Integer:
            base = self._polynomial(expr.base)
            if expr.exp < 0:
                base = self.parts.setdefault(sp.Pow(base, -1, evaluate=False), self._name())
            return base ** abs(expr.exp)
        return self.parts.setdefault(expr, self._name())

    def _name(self) -> sp.Symbol:
        return sp.Symbol(f"part {len(self.parts)}")

    def totals(self) -> list[tuple[sp.Expr, sp.Expr]]:
        """Pair each conserved total with its value, from [free] or else from [initial]."""
        given = self.model.free or self.model.initial
        totals = self.laws * sp.Matrix(self.states)
        if totals and not given:
            raise ModelError(f"{totals[0]} never changes. Give its size in [free] or [initial].")
        level = {x: self.model.expand(given.get(x, sp.S.Zero)) for x in self.states}
        return [(total, total.xreplace(level)) for total in totals]

    def solve(self, seconds: float = inf) -> list[Equilibrium]:
        """Eliminate, or search if that fails or takes more than `seconds`."""
        if not self.states:  # a model in fractions may have infected states only
            return [Equilibrium({}, (), True)]
        totals = [(x - size).xreplace(self.model.values) for x, size in self.totals()]
        polys = self.polys + [self.ring(self._polynomial(total)) for total in totals]
        roots: list[tuple[Any, int]] = []
        with mpmath.workdps(DIGITS), np.errstate(all="ignore"):
            try:
                within(seconds, "elimination", lambda: self._eliminate(polys, roots))
            except (SolverError, HeuristicGCDFailed):
                self.method = "numerical"
                roots += self._search(polys)
            families = {frozenset(np.flatnonzero(x)): size for x, size in roots if size}
            found: list[Equilibrium] = []
            ends: list[set[Any]] = []
            for x, size in sorted(roots, key=lambda root: _order(root[0])):
                face, point = set(np.flatnonzero(x)), np.array(x, float)
                if any(np.allclose(point, list(e.state.values()), 1e-6, 0) for e in found):
                    continue
                # A family is shown by its ends where it has any, or else by one member.
                if not (size and any(end <= face for end in ends)):
                    around = max((d for other, d in families.items() if face <= other), default=0)
                    found.append(self.judge(x, around))
                    if around and found[-1].eigenvalues.count(0) > len(self.pivots):
                        ends.append(face)
        return found

    def _eliminate(self, polys: list[Any], roots: list[tuple[Any, int]]) -> None:
        denominators = [p + 1 for p in self.inverses]
        if len(denominators) < len(self.parts) or not all(map(one_signed, denominators)):
            raise SolverError("the rates are not ratios of polynomials with positive denominators.")
        integers = self.ring.clone(domain=sp.ZZ)
        polys = [p.clear_denoms()[1].set_ring(integers) for p in polys + self.inverses]
        for root in Elimination(polys, len(self.states)).roots():
            roots.append(root)  # one by one, to keep them if the rest takes too long

    def _search(self, polys: list[Any]) -> list[tuple[Any, int]]:
        """Run Newton's method on log(gains/losses) in log(state), from seeded starts."""
        written: dict[sp.Symbol, sp.Expr] = {}
        for part, name in self.parts.items():
            written[name] = part.xreplace(written)
        terms = [(i, t) for i, p in enumerate(polys) for t in sp.Add.make_args(p.as_expr())]
        f = compiled(tuple(t.xreplace(written) for _, t in terms), tuple(self.states))
        owner = np.equal.outer([i for i, _ in terms], range(len(polys))).astype(float)

        def flows(x: Any) -> tuple[Any, Any]:
            t = np.stack(np.broadcast_arrays(x[..., 0], *f(*np.moveaxis(x, -1, 0)))[1:], axis=-1)
            return (t * (t.real > 0)) @ owner, -(t * (t.real < 0)) @ owner

        n, rng = len(self.states), np.random.default_rng(0)
        m = int(np.clip(300_000 // (n * len(terms)), 30, 300))
        size = float(sum(self.model.initial.values())) or 1.0
        scale = np.where(rng.random((m, 1)) < 0.7, size, 10 ** rng.uniform(-6, 9, (m, 1)))
        start = scale * 10 ** (rng.uniform(-5, 0.5, (m, n)) * rng.random((m, 1)))
        x = start * (rng.random((m, n)) < np.linspace(0, 1.2, m)[:, None] ** 2)
        x[1::10] = start[1::10] * [s not in self.model.infected for s in self.states]
        for _ in range(n):  # a state that is fed cannot stay empty
            x = np.where(flows(np.where(x > 0, x, 1e-300))[0][:, :n] > 1e-100, start, x)
        roots = []
        for _ in range(60):
            gains, losses = flows(x[:, None] * (1 + 1e-20j * np.eye(n)))  # complex-step derivative
            g = np.where((gains == 0) & (losses == 0), 0, np.log(gains / losses))
            alive = np.isfinite(g).all(axis=(1, 2))
            x, error, slope = x[alive], g[alive, 0].real, g[alive].imag * 1e20
            step = np.einsum("me,mei->mi", error, np.linalg.pinv(slope, rcond=1e-12))
            done = (abs(error).max(axis=1) < 1e-13) & (abs(step).max(axis=1) < 1e-6)
            for y, J in zip(x[done], slope[done], strict=True):
                roots.append((y, np.count_nonzero(y) - np.linalg.matrix_rank(J, tol=1e-11)))
            x = (x * np.exp(-step / np.maximum(1, abs(step).max(axis=1)[:, None] / 3)))[~done]
        # A search that creeps towards a face finds that face's equilibrium a second time.
        Y = np.reshape([y for y, _ in roots], (-1, n))
        return [(x, dimension) for x, dimension in roots if not _nears_face(x, Y)]

    def judge(self, x: list[Any], dimension: int) -> Equilibrium:
        n, values = len(x), self.model.values
        J = compiled(_jacobian(self.rhs, tuple(self.states)), (*self.states, *values), "mpmath")
        spectrum = None  # stays so where a rate such as √I has no derivative
        with suppress(ZeroDivisionError):
            entries = J(
                *map(mpmath.mpf, x), *(mpmath.mpf(v.evalf(DIGITS)) for v in values.values())
            )
            A = np.array(entries, dtype=object).reshape(n, n)
            for law, i in zip(self.laws.tolist(), self.pivots, strict=True):
                A = A - np.outer(A[:, i], [mpmath.mpf(w.p) / w.q for w in law])
            kept = [i for i in range(n) if i not in self.pivots]
            spectrum = _spectrum(A[np.ix_(kept, kept)], precise=self.method == "exact")
        state = {s.name: float(v) for s, v in zip(self.states, x, strict=True)}
        if spectrum is None:
            return Equilibrium(state, (), False, not self.pivots, self.method)
        dimension = min(dimension, spectrum.count(0))
        stable = bool(sum(z.real >= 0 for z in spectrum) == dimension)
        spectrum = sorted(spectrum + [0j] * len(self.pivots), key=lambda z: (-z.real, -z.imag))
        isolated = not (dimension or self.pivots)
        return Equilibrium(state, tuple(spectrum), stable, isolated, self.method)


def _is_inverse(part: sp.Expr) -> bool:
    return bool(part.is_Pow and part.exp == -1)


@lru_cache(maxsize=64)
def _jacobian(rhs: tuple[sp.Expr, ...], states: tuple[sp.Symbol, ...]) -> tuple[sp.Expr, ...]:
    return tuple(f.diff(x) for f in rhs for x in states)


def _order(x: Any) -> tuple[Any, ...]:
    return np.count_nonzero(x), [not v for v in x], [-float(v) for v in x]


def _nears_face(x: Any, Y: Any) -> bool:
    """Whether `x` is all but equal to a row of `Y` that has more empty states."""
    near = abs(x - Y) <= np.where(Y > 0, 1e-6 * Y, 1e-10 * Y.max(axis=1, keepdims=True))
    return bool(np.any(near.all(axis=1) & ((Y > 0).sum(axis=1) < (x > 0).sum())))


def _spectrum(A: Any, precise: bool) -> list[complex]:
    """Return eigenvalues, with a real part of exactly 0 where it is only rounding error."""
    z = np.linalg.eigvals(A.astype(float))
    noise = 1e-12 * abs(z).max(initial=0)
    if precise and 1 < len(A) <= 15 and abs(z.real).min() < 1e5 * noise:
        with mpmath.workdps(60):
            z, noise = np.array(mpmath.eig(mpmath.matrix(A), right=False), complex), 1e-13 * noise
    parts = np.where(abs(np.array([z.real, z.imag])) > max(noise, 1e-40), [z.real, z.imag], 0)
    return [complex(real, imag) for real, imag in parts.T]
