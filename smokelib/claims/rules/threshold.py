"""The threshold theorem of van den Driessche and Watmough, with its hypotheses checked.

If F ≥ 0 and V is a non-singular M-matrix, all eigenvalues of F − V have negative real part where
the spectral radius of FV⁻¹ is below 1, and one has positive real part where it is above 1.
"""

import sympy as sp

from smokelib.claims.checks import Check, equal
from smokelib.claims.rules.existence import AtEquilibrium
from smokelib.claims.rules.hurwitz import decays
from smokelib.claims.rules.reduction import positivity
from smokelib.claims.rules.region import NoProof, Region, signed
from smokelib.claims.rules.sites import Coordinates
from smokelib.dynamics.freestate import FreeState
from smokelib.dynamics.reproduction import Generations
from smokelib.dynamics.standard import standard_form

_NAME = "The threshold theorem"


def threshold_steps(rule: AtEquilibrium, kept: list[sp.Symbol], J: sp.Matrix) -> list[Check]:
    """Show that the equilibrium exists and that the theorem applies there, or raise `NoProof`.

    `J` is the Jacobian in the `kept` states, with the empty ones at zero.
    """
    model, form = rule.model, standard_form(rule.model)
    if form.cautions or not {*model.infected} <= {*kept}:
        raise NoProof("R₀ is not that of these states")
    generations = Generations(FreeState(form.model))
    state = dict.fromkeys(model.states, sp.S.Zero) | generations.free.formulas
    checks = _is_the_equilibrium(rule, state)

    F, V = generations.matrices()
    rows = [kept.index(x) for x in form.model.infected]
    columns = rows + [i for i in range(len(kept)) if i not in rows]
    wanted = (F - V).row_join(sp.zeros(len(rows), len(kept) - len(rows)))
    what = f"{_NAME}: the infected rows of the Jacobian hold $F - V$ and zeros"
    if not (splits := equal(J.extract(rows, columns).xreplace(state), wanted, what)):
        raise NoProof("the Jacobian is not F − V")
    return [*checks, splits, *_signs(F, V, rule.region)]


def _is_the_equilibrium(rule: AtEquilibrium, state: dict[sp.Symbol, sp.Expr]) -> list[Check]:
    """Show that the statement speaks of the state at which R₀ is taken, and of no other."""
    site, region = rule.site, rule.region
    if {x for x in state if state[x] != 0} != {*site.present}:
        raise NoProof("R₀ is taken at another state")
    what = "It is the state at which $R_0$ is taken"
    if isinstance(site, Coordinates):
        gaps, checks = [site.state[x] - state[x] for x in site.present], site.existence()
    else:
        gaps = [f.xreplace(state) for f in site.equations]
        checks = site.existence(unique=True)
        checks += positivity({x: state[x] for x in site.present}, region)
    return checks + [region.show(signed(gap, 0), what) for gap in gaps]


def _signs(F: sp.Matrix, V: sp.Matrix, region: Region) -> list[Check]:
    def not_negative(entries: list[sp.Expr], what: str) -> list[Check]:
        needed = (signed(x, 1, strict=False) for x in entries if x != 0)
        return [region.show(x, f"{_NAME}: {what}") for x in needed]

    checks = not_negative(list(F), "an entry of $F$")
    checks += not_negative(list(sp.diag(*V.diagonal()) - V), "a link in $-V$")
    for rows in V.strongly_connected_components():
        checks += decays(-V.extract(rows, rows), region, f"{_NAME}: a block of $-V$")
    return checks
