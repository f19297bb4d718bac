"""The next-generation matrices and R₀.

The number never waits for a closed form: `r0` works where `r0_formula` gives up.
"""

from cmath import isclose
from functools import cached_property, lru_cache
from math import nan
from typing import Any

import numpy as np
import sympy as sp

from smokelib.algebra import pieces
from smokelib.dynamics.formulas import compact, generation_matrix, spectral_radius
from smokelib.dynamics.freestate import FreeState
from smokelib.dynamics.stability import largest, pace
from smokelib.dynamics.standard import standard_model
from smokelib.errors import ModelError, SolverError
from smokelib.models.model import Model, compiled
from smokelib.models.notation import by_name


def free_state(model: Model) -> dict[sp.Symbol, sp.Expr]:
    """Return the equilibrium with no infected state, in terms of the parameters.

    Of several, it is the one that [free] names, or else the one that is stable and not empty.
    A closed population has its size in [initial], with everyone at risk.
    """
    return dict.fromkeys(model.states, sp.S.Zero) | FreeState(standard_model(model)).formulas


def next_generation(model: Model) -> tuple[sp.Matrix, sp.Matrix]:
    """Return F (new cases) and V (all other transfers) at the infection-free state."""
    return Generations(FreeState(standard_model(model))).matrices()


def r0(model: Model) -> float:
    """Return R₀ at the model's values. Rates that depend on time are taken at t = 0."""
    return Generations(FreeState(standard_model(model))).r0


def r0_formula(model: Model) -> sp.Expr:
    """Return R₀ in terms of the parameters, or raise `SolverError` if no short formula is found."""
    return Generations(FreeState(standard_model(model))).formula()


class Generations:
    """The infected states near an infection-free state, where they change at (F − V) times them.

    `model` may mark other flows as new than the one that `free` was found for, or depend on time.
    `F` and `V` are in terms of the parameters and the states that are not infected.
    """

    def __init__(self, free: FreeState, model: Model | None = None) -> None:
        self.free, self.model = free, model or free.model
        self.values = np.array(list(self.model.values.values()), float)
        infected = self.model.infected
        self.F, self.V = sp.zeros(len(infected)), sp.zeros(len(infected))
        for flow in self.model.flows:
            if flow.source not in infected and flow.target not in infected:
                continue
            slopes = self._slopes(self.model.expand(flow.rate))
            if flow.source in infected:
                self.V[infected.index(flow.source), :] += slopes
            if flow.target in infected and flow.new:
                self.F[infected.index(flow.target), :] += slopes
            elif flow.target in infected:
                self.V[infected.index(flow.target), :] -= slopes

    def _slopes(self, rate: sp.Expr) -> sp.Matrix:
        """Return the slope of a rate along each infected state, while the others stay empty."""
        model, state = self.model, self.free.state
        empty = [x for x in model.states if not state[x.name]]
        if switches := pieces.kinks([rate], model.states):
            small = 1e-30 * (max(state.values()) or 1)
            inside = {x: sp.Float(state[x.name] or small, 60) for x in model.states}
            holding = pieces.cases_at(switches, {**model.values, **inside})
            rate = pieces.in_case(rate, holding[0]) if holding else sp.nan
        # In L·S/(L + S) it matters that S is empty, even if it is not listed as infected.
        is_singular = pieces.is_undefined(rate.xreplace(dict.fromkeys(empty, sp.S.Zero)))
        rate = pieces.with_exponents(rate, model.infected, model.values)
        return _axis_slopes(rate, model.infected, tuple(empty) if is_singular else model.infected)

    @cached_property
    def _compiled(self) -> Any:
        time = self.model.time or sp.Symbol("no time")
        return compiled((*self.F, *self.V), (time, *self.free.states, *self.model.values))

    def numbers(self, point: Any, values: Any, time: float = 0) -> Any:
        """Return F and V as arrays, at an infection-free `point` and parameter `values`."""
        with np.errstate(all="ignore"):
            entries = self._compiled(np.float64(time), *point, *values)
        return np.reshape(entries, (2, *self.F.shape))

    @cached_property
    def r0(self) -> float:
        """R₀ at the model's values. Raises `ModelError`, with the cause, where there is none."""
        undefined = pieces.is_undefined(self.F) or pieces.is_undefined(self.V)
        if undefined or not np.isfinite(both := self.numbers(self.free.point, self.values)).all():
            raise ModelError(
                "a rate has no finite slope at the infection-free state "
                f"({by_name(self.free.state)}), so R₀ is undefined. Look for a population of zero, "
                "or an infected state to a power below 1."
            )
        F, V = both
        if (F < 0).any():
            raise ModelError("a rate of new cases is negative. Check the flows with `new = true`.")
        if not drains(V):
            stuck = [x.name for i, x in enumerate(self.model.infected) if V[i, i] <= 0]
            raise ModelError(
                f"V is singular or unstable: {', '.join(stuck) or 'the infected states'} would not "
                "empty even with no new cases. Add a way out, take a final state off `infected`, "
                "or mark every infection with `new = true`."
            )
        return largest(F @ np.linalg.inv(V))

    def r0_at(self, values: Any) -> float:
        """Return R₀ at other parameter values, with the free state following them, or NaN."""
        with np.errstate(all="ignore"):
            F, V = both = self.numbers(self.free.at(values), values)
        return largest(F @ np.linalg.inv(V)) if np.isfinite(both).all() and drains(V) else nan

    def matrices(self) -> tuple[sp.Matrix, sp.Matrix]:
        """Return F and V in terms of the parameters alone."""
        state = self.free.formulas
        F, V = (
            M.applyfunc(lambda x: compact(x.xreplace(state)) if x.has(*state) else x)
            for M in (self.F, self.V)
        )
        return F, V

    def formula(self) -> sp.Expr:
        """Return R₀ in terms of the parameters, once it is seen to give the number."""
        number = self.r0  # its errors name the cause
        formula = spectral_radius(
            generation_matrix(*(M.applyfunc(compact) for M in self.matrices()))
        )
        value = formula.xreplace(self.model.values).evalf(30)
        if pieces.is_undefined(value) or not isclose(
            complex(value), number, rel_tol=1e-6, abs_tol=1e-12
        ):
            raise SolverError("no closed form of R₀ was found that holds at these values.")
        return formula


@lru_cache(maxsize=4096)
def _axis_slopes(
    rate: sp.Expr, infected: tuple[sp.Symbol, ...], empty: tuple[sp.Symbol, ...]
) -> sp.ImmutableMatrix:
    def slope(x: sp.Symbol) -> sp.Expr:
        if not rate.has(x):
            return sp.S.Zero
        along = pieces.at_zero(rate, (other for other in empty if other != x))
        return pieces.at_zero(along.diff(x), [x])

    return sp.ImmutableMatrix([[slope(x) for x in infected]])


def drains(V: Any) -> bool:
    """Whether the states empty when they change at −V times them."""
    return bool(np.linalg.eigvals(V).real.min() > 1e-14 * pace(V))
