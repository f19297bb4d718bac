"""LaSalle's step: only the equilibrium can stay where the derivative of V is zero."""

from collections.abc import Mapping, Sequence

import sympy as sp

from smokelib.algebra.factors import factored
from smokelib.algebra.signs import Point
from smokelib.claims.checks import Check, equal
from smokelib.claims.rules.flow import never_zero
from smokelib.claims.rules.region import NoProof, Region, first_proof, signed
from smokelib.models.notation import tex


def only_the_point(
    vanishing: Sequence[sp.Expr],
    rates: Mapping[sp.Symbol, sp.Expr],
    centre: Point,
    positive: set[sp.Symbol],
    region: Region,
) -> list[Check]:
    """Show that a solution along which the expressions stay zero rests at `centre`.

    Each expression that fixes a state gives a new one, since that state must then stay fixed.
    The states in `positive` are known not to vanish, and any other may.
    """
    pending, may_vanish = list(vanishing), centre.keys() - positive
    fixed: Point = {}
    checks: list[Check] = []
    while len(fixed) < len(centre):
        loose = [x for x in centre if x not in fixed]
        x, value, steps = first_proof(
            lambda expr, loose=loose: _fixes(expr, loose, may_vanish, region),  # type: ignore[misc]
            sorted((factored(expr.xreplace(fixed)) for expr in pending), key=sp.count_ops),
            f"solutions might stay where V′ = 0 with {loose[0]} away from the equilibrium",
        )
        fixed = {y: factored(old.subs(x, value)) for y, old in fixed.items()} | {x: value}
        pending.append(rates[x] - sum(value.diff(y) * rates[y] for y in loose))
        checks += steps
    for x, value in fixed.items():
        if value != centre[x]:
            what = f"That value of ${tex(x)}$ is the equilibrium's"
            checks.append(region.show(sp.Eq(value, centre[x], evaluate=False), what))
    return checks


def _fixes(
    expr: sp.Expr, loose: list[sp.Symbol], may_vanish: set[sp.Symbol], region: Region
) -> tuple[sp.Symbol, sp.Expr, list[Check]]:
    """Return a state that `expr = 0` fixes, its value, and the proof."""
    if not expr.has(*loose):
        raise NoProof("it holds no state")
    checks, zeros = [], []
    for factor in sp.Mul.make_args(sp.numer(expr)):
        base = factor.as_base_exp()[0]
        try:
            checks += [] if base.is_number else never_zero(base, may_vanish, region)[1]
        except NoProof:
            zeros.append(base)
    if len(zeros) != 1:
        raise NoProof("more than one factor may vanish")
    (zero,) = zeros

    def solved_for(x: sp.Symbol) -> tuple[sp.Symbol, sp.Expr, list[Check]]:
        slope, offset = zero.diff(x), zero.subs(x, 0)
        if slope == 0 or slope.has(x):
            raise NoProof("it is not linear")
        sign, steps = (1, []) if slope == 1 else never_zero(slope, may_vanish, region)
        value = factored(-offset / slope)
        what = f"LaSalle: staying in $V' = 0$ needs ${tex(x)} = {tex(value)}$"
        steps.append(equal(sp.cancel(expr / zero) * slope * (x - value), expr, what))
        if (
            value != 0
            and x in may_vanish
            and region.proves(same := signed(offset, sign, strict=False))
        ):
            steps.append(region.show(same, f"That is not positive, so ${tex(x)} = 0$"))
            value = sp.S.Zero
        return x, value, checks + steps

    return first_proof(solved_for, loose, "it fixes no state")
