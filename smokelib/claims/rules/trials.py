"""Parameter values at which to test a statement: the paper's first, and then further afield."""

import math
import random
from collections.abc import Iterator, Mapping, Sequence

import sympy as sp

from smokelib.algebra.signs import Point, true_at
from smokelib.claims.checks import point_text
from smokelib.errors import Undecided
from smokelib.models.model import Model, Values

DRAWS = 1_500
_FACTORS = ("2", "1/2", "10", "1/10", "100", "1/100")


def tables(model: Model) -> dict[str, Values]:
    """Return the model's values and those of its sets, each under its place in the paper."""
    found = {}
    for name, chosen in model.sets.items():
        own = {p: chosen.parameters.get(p, value) for p, value in model.values.items()}
        readings = {p: v for p in own if isinstance(v := chosen.reading.get(p.name), sp.Expr)}
        place = chosen.at.split(";")[0].replace("$", "＄")  # or it would be taken for LaTeX
        found[place or f"the set {name}"] = own | readings
    current = next((at for at in found if found[at] == model.values), "the model's values")
    return {current: model.values} | found


def _changes(point: Values, table: Values) -> Point:
    return {x: value for x, value in point.items() if table.get(x) != value}


def nearest(point: Values, model: Model) -> tuple[str, Values]:
    """Return the table that shares most values with a point, and its name."""
    return min(tables(model).items(), key=lambda item: len(_changes(point, item[1])))


def described(point: Values, model: Model) -> str:
    """Name a point by the nearest table, and give only the values that differ from it."""
    name, table = nearest(point, model)
    changes = _changes(point, table)
    if len(changes) == len(point):
        return point_text(point)
    return f"{name} with {point_text(changes)}" if changes else name


def further_afield(start: Values, bounds: Mapping[str, tuple[float, float]]) -> Iterator[Point]:
    """Change one value by a round factor, and then, at random, ever more values by ever more."""
    symbols = sorted(start, key=str)
    for factor in _FACTORS:
        yield from ({**start, p: start[p] * sp.Rational(factor)} for p in symbols)
    rng = random.Random(0)

    def draw(p: sp.Symbol, decades: float) -> sp.Expr:
        low, high = bounds.get(p.name, (0, math.inf))
        if math.isfinite(high - low):
            return sp.Rational(f"{rng.uniform(low, high):.2g}")
        return sp.Rational(f"{float(start[p]) * 10 ** rng.uniform(-decades, decades):.2g}")

    for attempt in range(DRAWS):
        changed = rng.sample(symbols, min(len(symbols), 2 + attempt // 25))
        yield {**start} | {p: draw(p, 1 + attempt % 3) for p in changed}


def fitted(point: Point, hypotheses: Sequence[sp.Rel]) -> Iterator[Point]:
    """Yield the point if it meets the hypotheses, after moving a value to fit each equation."""
    try:
        unmet = [h for h in hypotheses if not true_at(h, point)]
    except Undecided:  # a pole
        return
    if not unmet and all(value.is_positive for value in point.values()):
        yield point
    for equation in [h for h in unmet if h.rel_op == "=="][:1]:
        gap = sp.numer(sp.together(equation.lhs - equation.rhs))
        settled = sp.Tuple(*(h for h in hypotheses if h.rel_op == "==" and h not in unmet))
        for p in sorted(gap.free_symbols - settled.free_symbols, key=str):
            line = gap.xreplace({x: value for x, value in point.items() if x != p})
            if (slope := line.diff(p)).is_number and slope != 0:
                yield from fitted(point | {p: -line.subs(p, 0) / slope}, hypotheses)
