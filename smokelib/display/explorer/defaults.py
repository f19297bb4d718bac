"""A start and a length of run, for a model file that gives neither."""

from dataclasses import replace

import numpy as np
import sympy as sp

from smokelib.dynamics.simulation import simulate
from smokelib.errors import SmokelibError
from smokelib.models.model import Model

LENGTHS = np.outer(10.0 ** np.arange(4), [1, 2, 5]).ravel()
USUAL_LENGTH = 100.0


def with_start(model: Model) -> tuple[Model, str]:
    """Supply the initial values that a model lacks. The text says which, if any."""
    missing = [x for x in model.states if x not in model.initial]
    if not missing:
        return model, ""
    known = {x: model.expand(value).xreplace(model.values) for x, value in model.free.items()}
    size = max([*known.values(), *model.initial.values(), 0]) or sp.S.One
    start = {}
    for x in missing:
        guess = size / 100 if x in model.infected else known.get(x, size)
        low, high = model.bounds.get(x.name, (0, np.inf))
        start[x] = sp.Rational(str(float(np.clip(float(guess), low, high))))
    names = ", ".join(x.name for x in missing)
    note = f"The file gives no initial value for {names}, so the start is arbitrary."
    return replace(model, initial={**model.initial, **start}), note


def horizon(model: Model) -> float:
    """Return a round length of run that holds most of what the states do."""
    for end in (LENGTHS[-1], USUAL_LENGTH):
        try:
            run = simulate(model, np.r_[0, np.geomspace(end / 1e5, end, 300)], rtol=1e-6)
        except SmokelibError:
            continue
        shares = run.values / np.maximum(abs(run.values).max(axis=0), 1e-300)
        travel = abs(np.diff(shares, axis=0)).sum(axis=1).cumsum()
        mostly_done = run.t[1:][np.searchsorted(travel, 0.85 * travel[-1])]
        return float(LENGTHS[LENGTHS.searchsorted(mostly_done)]) if travel[-1] else USUAL_LENGTH
    return USUAL_LENGTH
