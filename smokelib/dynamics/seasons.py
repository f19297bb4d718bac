"""The threshold of a model whose rates depend on time: over a period, or once they settle."""

from functools import reduce
from math import isfinite, log
from typing import Any

import numpy as np
import sympy as sp
from scipy.linalg import expm
from scipy.optimize import brentq

from smokelib.algebra.pieces import at_zero, is_undefined, kinks
from smokelib.dynamics.freestate import FreeState
from smokelib.dynamics.reproduction import Generations, drains
from smokelib.dynamics.stability import largest
from smokelib.models.model import Model

SLICES = 512  # of a period, in each of which the rates are held constant
LATE = (1e9, 3.1e10, 7.3e11)  # times at which rates that settle have done so


def long_run_note(timed: Model, free: FreeState) -> str:
    """Say what decides whether infection persists, or why that was not worked out."""
    unknown = "No threshold for the long run is given, since {}. Simulate the model to see it."
    rates = dict(zip(timed.states, timed.rhs, strict=True))
    healthy = [at_zero(rates[x], timed.infected).xreplace(timed.values) for x in free.states]
    there = {
        x: sp.Float(value) if value else sp.S.Zero
        for x, value in zip(free.states, free.point, strict=True)
    }
    if any(rate.xreplace(there).has(timed.time) for rate in healthy):
        return unknown.format("the infection-free state itself moves with time")
    if any(kink.has(timed.time) for kink in kinks(timed.rhs, timed.states)):
        return unknown.format("a rate switches with both the states and time")
    generations = Generations(free, timed)
    entries = sp.Tuple(*generations.F, *generations.V).xreplace(timed.values)
    if is_undefined(entries):
        return unknown.format("a rate has no finite slope")
    if not entries.has(timed.time):
        return "Near the infection-free state time has no effect, so R0 holds at all times."
    if (period := _period(entries, timed.time)) and (number := _periodic_r0(generations, period)):
        return (
            f"The rates repeat with period {period:.6g}. Over a whole period the reproduction "
            f"number is {number:.5g}: this, and not the value at t = 0, is the threshold."
        )
    F, V = _matrices(generations, LATE)
    settled = np.isfinite([F, V]).all() and np.allclose(
        [F[0], V[0]], np.stack([F, V], 1), 1e-6, 1e-12
    )
    if period or not settled or not drains(V[-1]):
        return unknown.format("the rates neither repeat nor settle")
    number = round(largest(F[-1] @ np.linalg.inv(V[-1])), 9)
    fate = "a few cases die out" if number < 1 else "infection can still spread"
    return f"As time goes on the reproduction number tends to {number:.6g}, so in the end {fate}."


def _matrices(generations: Generations, times: Any) -> Any:
    """Return F and V, each at all the times."""
    point, values = generations.free.point, generations.values
    return np.stack([generations.numbers(point, values, time) for time in times], axis=1)


def _period(entries: sp.Tuple, time: sp.Symbol) -> float | None:
    """Return the common period, if time stands only in sines and cosines that have one."""
    waves = [wave for wave in entries.atoms(sp.sin, sp.cos) if wave.has(time)]
    speeds = [abs(wave.args[0].diff(time)) for wave in waves]
    if not waves or entries.xreplace({wave: sp.Dummy() for wave in waves}).has(time):
        return None
    ratios = [speed / speeds[0] for speed in speeds]
    if not speeds[0].is_number or not all(ratio.is_Rational for ratio in ratios):
        return None
    common = reduce(sp.gcd, ratios)
    return float(2 * sp.pi / (speeds[0] * common)) if max(ratios) / common <= 20 else None


def _periodic_r0(generations: Generations, period: float) -> float | None:
    """Return the number by which F must be divided for cases to repeat from period to period.

    This is the R₀ of Bacaër and Guernaoui (2006), and of Wang and Zhao (2008).
    """
    step = period / SLICES
    F, V = _matrices(generations, (np.arange(SLICES) + 0.5) * step)
    if not (np.isfinite([F, V]).all() and drains(V.mean(axis=0))):
        return None

    def growth(number: float) -> float:
        product, logarithm = np.eye(F.shape[1]), 0.0
        for factor in expm((F / number - V) * step):
            product = factor @ product
            size = abs(product).max()
            product, logarithm = product / size, logarithm + log(size)
        return logarithm + log(largest(product))

    guess = largest(F.mean(axis=0) @ np.linalg.inv(V.mean(axis=0)))
    for factor in (1.5, 10, 100) if guess else ():
        with np.errstate(all="ignore"):
            try:
                number = float(brentq(growth, guess / factor, guess * factor, rtol=1e-8))
            except ValueError:  # the root lies further out, or the numbers overflow
                continue
        return number if isfinite(number) else None
    return None
