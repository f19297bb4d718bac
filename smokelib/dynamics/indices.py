"""The sensitivity of R₀ to each parameter: a derivative, checked against a difference each way."""

from dataclasses import replace
from math import isfinite, nan
from typing import NamedTuple

import numpy as np
import sympy as sp

from smokelib.dynamics.freestate import FreeState
from smokelib.dynamics.reproduction import Generations
from smokelib.dynamics.stability import largest
from smokelib.dynamics.standard import standard_model
from smokelib.errors import SmokelibError
from smokelib.models.model import Model

TINY = 1e-20  # Im f(x + i·TINY)/TINY is a derivative with no cancellation
STEP = 1e-6  # of a difference, as a share of the parameter
TOLERANCE = 1e-3


class Index(NamedTuple):
    """(p/R₀) ∂R₀/∂p, which is NaN unless the differences `below` and `above` p agree."""

    value: float
    below: float
    above: float


def sensitivity(model: Model) -> dict[str, float]:
    """Return (p/R₀) ∂R₀/∂p for each parameter p, at the model's values, to nine decimals.

    The infection-free state moves with p. Where p = 0 or R₀ = 0 the index is given as 0.
    Where R₀ has no derivative, as when two strains tie, it is NaN.
    """
    found = indices(Generations(FreeState(standard_model(model))))
    return {name: index.value for name, index in found.items()}


def indices(generations: Generations) -> dict[str, Index]:
    """Return the index of each parameter."""
    model, number = generations.model, generations.r0
    used = sp.Tuple(*generations.F, *generations.V, *generations.free.equations).free_symbols
    exponents = {
        p
        for power in model.rhs.atoms(sp.Pow)
        if power.base.has(*model.infected)
        for p in power.exp.free_symbols
    }
    found = dict.fromkeys((p.name for p in model.values), Index(0.0, 0.0, 0.0))
    for i, (p, value) in enumerate(model.values.items()):
        if number and value and p in exponents:
            found[p.name] = _agreed(nan, *(_solved_anew(generations, p, h) for h in (-STEP, STEP)))
        elif number and value and p in used:
            derivative = _derivative(generations, i)
            step = STEP / max(1, abs(derivative) if isfinite(derivative) else 1)
            differences = (_difference(generations, i, h) for h in (-step, step))
            found[p.name] = _agreed(derivative, *differences)
    return found


def _agreed(derivative: float, below: float, above: float) -> Index:
    mean = (below + above) / 2
    margin = TOLERANCE * max(1, abs(mean))
    if not abs(above - below) <= margin:
        return Index(nan, below, above)
    value = round(derivative, 9) if abs(derivative - mean) <= margin else round(mean, 6)
    return Index(float(value) + 0.0, below, above)


def _derivative(generations: Generations, i: int) -> float:
    free, values = generations.free, generations.values.astype(complex)
    values[i] *= 1 + 1j * TINY
    with np.errstate(all="ignore"):
        F, V = generations.numbers(free.at(values), values)
        K = F @ np.linalg.inv(V)
    K, change = K.real, K.imag / TINY
    if not np.isfinite(change).all():
        return nan
    entries = abs(K) > 1e-12 * K.max()
    step = 1e-5 / max(1, abs(change[entries] / K[entries]).max(initial=0))
    return (largest(K + step * change) - largest(K - step * change)) / (2 * step * generations.r0)


def _difference(generations: Generations, i: int, step: float) -> float:
    values = generations.values.copy()
    values[i] *= 1 + step
    return (generations.r0_at(values) / generations.r0_at(generations.values) - 1) / step


def _solved_anew(generations: Generations, p: sp.Symbol, step: float) -> float:
    """F and V hold the value of an exponent, and not its name, so they are derived again."""
    model = generations.model
    values = {**model.values, p: model.values[p] * (1 + sp.Rational(str(step)))}
    try:
        moved = Generations(FreeState(replace(model, values=values, bounds={}))).r0
    except SmokelibError:
        return nan
    return (moved / generations.r0 - 1) / step
