"""The hypotheses of Hopf's theorem, as checks. Interval arithmetic makes each of them a proof."""

import sympy as sp

from smokelib.algebra.intervals import Interval, certain_sign, enclose, midpoint
from smokelib.claims.checks import Check, Side, drift
from smokelib.dynamics.hopf import HopfPoint
from smokelib.errors import Undecided
from smokelib.models.expressions import exact
from smokelib.models.notation import tex


def _has_sign(value: Interval, sign: int, name: str, what: str) -> Check:
    if (found := certain_sign(value)) is None:
        raise Undecided(f"{what}: cannot tell {name} from zero.")
    relation, rounded = ">" if sign > 0 else "<", float(f"{midpoint(value):.6g}")
    asserted = Side(f"{name} {relation} 0", f"${name} {relation} 0$")
    derived = Side(rounded, f"${tex(rounded)}$, in interval arithmetic")
    return Check(found == sign, "exact", False, what, asserted, derived, drift(rounded))


def holds_there(point: HopfPoint, relation: sp.Rel, what: str = "At the Hopf point") -> Check:
    """Check a strict inequality in the states and the parameter, such as `S > 0`."""
    if not isinstance(relation, sp.StrictGreaterThan | sp.StrictLessThan):
        raise TypeError(f"expected a strict inequality in symbols, got {relation!r}.")
    gap = exact(relation.gts) - exact(relation.lts)
    return _has_sign(enclose(gap, point.box), 1, tex(gap), what)


def loses_stability(point: HopfPoint, *, rising: bool) -> list[Check]:
    """Check that the equilibrium loses its stability here, as the parameter rises or else falls.

    The pair ±iω crosses the axis at a speed that is not zero. All other eigenvalues have negative
    real part, so the pair is simple and the equilibrium moves smoothly with the parameter.
    """
    speed = rf"\mathrm{{d}} \operatorname{{Re}} \lambda / \mathrm{{d}} {tex(point.parameter)}"
    return [
        _has_sign(point.frequency, 1, r"\operatorname{Im} \lambda", "A pair lies on the axis"),
        *(
            _has_sign(minor, 1, rf"\Delta_{{{k}}}", "Routh–Hurwitz for the other eigenvalues")
            for k, minor in enumerate(point.minors, 1)
        ),
        _has_sign(point.speed, 1 if rising else -1, speed, "The pair crosses the axis"),
    ]


def bears_cycles(point: HopfPoint, *, rising: bool, stable: bool) -> list[Check]:
    """Check `loses_stability`, and that the small cycles born here are stable, or else unstable.

    By Hopf's theorem there is then one for each value close enough to the point. Stable cycles lie
    on the side where the equilibrium is unstable, and unstable cycles on the other.
    """
    sign = -1 if stable else 1
    coefficient = _has_sign(point.lyapunov, sign, r"\ell_1", "The first Lyapunov coefficient")
    return [*loses_stability(point, rising=rising), coefficient]
