"""Find the non-negative equilibria of a model at its values, and judge their stability."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from math import inf
from typing import Any, NamedTuple

import mpmath
import numpy as np
import sympy as sp
from sympy.polys.polyerrors import HeuristicGCDFailed

from smokelib.algebra import pieces
from smokelib.algebra.deadline import within
from smokelib.algebra.elimination import DIGITS
from smokelib.algebra.polynomials import Polynomials
from smokelib.dynamics.conservation import populations, size_of
from smokelib.dynamics.search import search
from smokelib.dynamics.standard import standard_model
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
    A state that only counts has no say: it is given as `inf` where it keeps rising, or else as 0.
    """
    found, _ = Balance(standard_model(model, proportions=False)).solve()
    return [replace(e, state=_with_counters(model, e.state)) for e in found]


def _with_counters(model: Model, state: dict[str, float]) -> dict[str, float]:
    if len(state) == len(model.states):
        return state
    point = {**model.values, **{x: sp.Float(state.get(x.name, 0)) for x in model.states}}
    return {
        x.name: state.get(x.name, 0.0 if rate.xreplace(point).is_zero else inf)
        for x, rate in zip(model.states, model.rhs, strict=True)
    }


class Root(NamedTuple):
    """A solution, which is a member of a family of them if `dimension` is not 0."""

    point: Sequence[Any]
    dimension: int

    @property
    def occupied(self) -> frozenset[int]:
        return frozenset(i for i, x in enumerate(self.point) if x)


class Balance:
    """The equations "each state's rate of change is zero", with the `absent` states held at zero.

    `rates` has those rates for the other `states`. Each row of `laws` weights the states in a total
    that never changes. Such a total fixes one `dependent` state, given by its position.
    """

    def __init__(self, model: Model, absent: Sequence[sp.Symbol] = ()) -> None:
        self.model = model
        self.states = tuple(x for x in model.states if x not in absent)
        self.rates = tuple(
            pieces.at_zero(pieces.with_exponents(rate, absent, model.values), absent)
            for x, rate in zip(model.states, model.rhs, strict=True)
            if x not in absent
        )
        if any(pieces.is_undefined(rate.xreplace(model.values)) for rate in self.rates):
            where = " when every infected state is empty" if absent else " at these values"
            raise ModelError(f"a rate divides by zero{where}.")
        self.kinks = pieces.kinks(self.rates, self.states)
        self.laws, self.dependent = self._conservation_laws(whole=not absent)

    def totals(self) -> list[tuple[sp.Expr, sp.Expr]]:
        """Pair each conserved total with its size, from [free] or else from [initial]."""
        totals = self.laws * sp.Matrix(len(self.states), 1, self.states)
        return [(total, size_of(total, self.model)) for total in totals]

    def equations(self) -> tuple[sp.Expr, ...]:
        """Return one equation a state: its rate, or for a dependent state the size of its total."""
        sizes = dict(zip(self.dependent, self.totals(), strict=True))
        return tuple(
            sizes[i][0] - sizes[i][1] if i in sizes else rate for i, rate in enumerate(self.rates)
        )

    def solve(self, seconds: float = inf) -> tuple[list[Equilibrium], str]:
        """Return the equilibria and the method: elimination, or a search if that fails.

        Elimination also fails once it has taken `seconds`.
        """
        if not self.states:  # a model in fractions may have infected states only
            return [Equilibrium({}, (), True)], "exact"
        roots: list[Root] = []
        with mpmath.workdps(DIGITS), np.errstate(all="ignore"):
            try:
                within(seconds, "elimination", lambda: self._eliminate(roots))
                method = "exact"
            except (SolverError, HeuristicGCDFailed):
                roots += self._search()
                method = "numerical"
            return self._listed(roots, method), method

    def judge(self, root: Root, method: str) -> Equilibrium:
        """Read stability from the eigenvalues of the Jacobian, within the conserved totals."""
        state = {x.name: float(value) for x, value in zip(self.states, root.point, strict=True)}
        jacobian = self._jacobian_at(root.point)
        if jacobian is None:
            return Equilibrium(state, (), False, not self.dependent, method)
        spectrum = _spectrum(self._within_totals(jacobian), precise=method == "exact")
        along_family = min(root.dimension, spectrum.count(0))
        stable = bool(sum(z.real >= 0 for z in spectrum) == along_family)
        isolated = not (along_family or self.dependent)
        spectrum += [0j] * len(self.dependent)
        spectrum.sort(key=lambda z: (-z.real, -z.imag))
        return Equilibrium(state, tuple(spectrum), stable, isolated, method)

    def cases_at(self, point: Sequence[Any]) -> list[pieces.Case]:
        """Return the pieces of min and max that hold just inside the orthant, at a point."""
        inside = [x or 1e-30 * (max(point) or 1) for x in point]
        return pieces.cases_at(self.kinks, self._named(inside)) if self.kinks else [{}]

    def _named(self, point: Sequence[Any]) -> dict[sp.Symbol, sp.Expr]:
        numbers = (sp.Float(x, DIGITS) for x in point)
        return {**self.model.values, **dict(zip(self.states, numbers, strict=True))}

    def _conservation_laws(self, whole: bool) -> tuple[sp.Matrix, list[int]]:
        """Return the totals that are conserved at the model's values, and the dependent states."""
        if not self.states:
            return sp.zeros(0, 0), []
        rates = Polynomials([rate.xreplace(self.model.values) for rate in self.rates], self.states)
        # Whole populations come first: an outbreak also conserves odd mixtures, which would hide
        # some of its ends.
        closed = [
            [int(x in group) for x in self.states]
            for group in (populations(self.model) if whole else [])
            if rates.cancel([self.states.index(x) for x in group])
        ]
        laws = sp.Matrix(closed) if closed else rates.relations()
        # Where births only happen to balance deaths, it is the births that keep up the total.
        born = {flow.target for flow in self.model.flows if flow.source is None}
        order = sorted(range(len(self.states)), key=lambda i: self.states[i] not in born)
        reduced, pivots = laws[:, order].rref()
        return reduced[:, np.argsort(order).tolist()], [order[i] for i in pivots]

    def _polynomials(self, case: pieces.Case) -> Polynomials:
        """Return the rates, then the totals. Spare equations help to rule out faces."""
        exprs = [pieces.in_case(rate, case) for rate in self.rates]
        exprs += [total - size for total, size in self.totals()]
        system = Polynomials([expr.xreplace(self.model.values) for expr in exprs], self.states)
        for law, i in zip(self.laws.tolist(), self.dependent, strict=True):
            # Rounding an irrational number must not break a law.
            weighted = zip(law, system.polys, strict=False)
            system.polys[i] -= sum(p * system.ring(weight) for weight, p in weighted)
        return system

    def _eliminate(self, roots: list[Root]) -> None:
        """Add the roots one by one, so that they are kept if the rest takes too long."""
        for case in pieces.cases(self.kinks):
            for root in map(Root._make, self._polynomials(case).roots()):
                if not case or pieces.holds_at(case, self._named(root.point)):
                    roots.append(root)
                elif root.dimension:
                    raise SolverError("another member of the family may lie in this case.")

    def _search(self) -> list[Root]:
        infected = [x in self.model.infected for x in self.states]
        size = float(sum(self.model.initial.values())) or 1.0
        found = search(self._polynomials({}).terms(), self.states, infected, size)
        return list(map(Root._make, found))

    def _listed(self, roots: list[Root], method: str) -> list[Equilibrium]:
        """Judge each root once. A family is shown by its ends if it has any, or by one member."""
        families = [root for root in roots if root.dimension]
        found: list[Equilibrium] = []
        ends: list[frozenset[int]] = []
        for root in sorted(roots, key=_emptiest_first):
            if any(is_at(e, root.point) for e in found):
                continue
            if root.dimension and any(end <= root.occupied for end in ends):
                continue
            around = [other.dimension for other in families if root.occupied <= other.occupied]
            found.append(self.judge(Root(root.point, max(around, default=0)), method))
            if around and found[-1].eigenvalues.count(0) > len(self.dependent):
                ends.append(root.occupied)
        return found

    def _jacobian_at(self, point: Sequence[Any]) -> Any:
        """Return the Jacobian, or `None` where a rate such as √I or min(I, 5) has no derivative."""
        values, found = self.model.values, []
        numbers = [*map(mpmath.mpf, point), *(mpmath.mpf(v.evalf(DIGITS)) for v in values.values())]
        for case in self.cases_at(point):
            rates = (pieces.in_case(rate, case) for rate in self.rates)
            smooth = tuple(pieces.with_exponents(rate, self.states, values) for rate in rates)
            entries = compiled(_jacobian(smooth, self.states), (*self.states, *values), "mpmath")
            try:
                found.append(np.array(entries(*numbers), object).reshape(len(point), -1))
            except ZeroDivisionError:
                return None
        agree = all(np.allclose(J.astype(float), found[0].astype(float), 1e-9, 0) for J in found)
        return found[0] if found and agree else None

    def _within_totals(self, jacobian: Any) -> Any:
        """Write each dependent state in terms of the others, and drop its row and column."""
        for law, i in zip(self.laws.tolist(), self.dependent, strict=True):
            weights = [mpmath.mpf(weight.p) / weight.q for weight in law]
            jacobian = jacobian - np.outer(jacobian[:, i], weights)
        kept = [i for i in range(len(self.states)) if i not in self.dependent]
        return jacobian[np.ix_(kept, kept)]


def is_at(equilibrium: Equilibrium, point: Sequence[Any]) -> bool:
    return bool(np.allclose(np.array(point, float), list(equilibrium.state.values()), 1e-6, 0))


@lru_cache(maxsize=64)
def _jacobian(rates: tuple[sp.Expr, ...], states: tuple[sp.Symbol, ...]) -> tuple[sp.Expr, ...]:
    return tuple(rate.diff(x) if rate.has(x) else sp.S.Zero for rate in rates for x in states)


def _emptiest_first(root: Root) -> tuple[Any, ...]:
    return len(root.occupied), [not x for x in root.point], [-float(x) for x in root.point]


def _spectrum(A: Any, precise: bool) -> list[complex]:
    """Return eigenvalues, with a real part of exactly 0 where it is only rounding error."""
    z = np.linalg.eigvals(A.astype(float))
    noise = 1e-12 * abs(z).max(initial=0)
    if precise and 1 < len(A) <= 15 and abs(z.real).min() < 1e5 * noise:
        with mpmath.workdps(60):
            z, noise = np.array(mpmath.eig(mpmath.matrix(A), right=False), complex), 1e-13 * noise
    parts = np.where(abs(np.array([z.real, z.imag])) > max(noise, 1e-40), [z.real, z.imag], 0)
    return [complex(real, imag) for real, imag in parts.T]
