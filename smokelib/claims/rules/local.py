"""Local stability, from the whole Jacobian."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp

from smokelib.algebra.factors import factored
from smokelib.algebra.signs import Point, substituted
from smokelib.claims.checks import Check, equal, stable, unstable
from smokelib.claims.context import Context
from smokelib.claims.rules.existence import AtEquilibrium
from smokelib.claims.rules.region import NoProof, Region, first_proof, signed
from smokelib.claims.rules.sites import Coordinates, dependents
from smokelib.claims.rules.statement import Rule, Statement
from smokelib.claims.spectrum import coefficients_of
from smokelib.dynamics.conservation import conserved_totals
from smokelib.dynamics.stability import eigenvalues, hurwitz
from smokelib.errors import Undecided
from smokelib.models.model import Model
from smokelib.models.notation import tex

LARGEST_BLOCK = 5  # beyond it, the Hurwitz determinants have too many terms
EIGENVALUES = "The eigenvalues"  # how a counterexample begins, where the equilibrium exists


@dataclass(frozen=True)
class LocallyStable(Statement):
    """The equilibrium exists and is locally asymptotically stable, within any conserved totals."""

    equilibrium: Any
    rule = "locally stable"

    def _judged_in(self, context: Context) -> Rule:
        return _LocallyStable(self, context)


@dataclass(frozen=True)
class Unstable(Statement):
    """The equilibrium exists and is unstable."""

    equilibrium: Any
    rule = "unstable"

    def _judged_in(self, context: Context) -> Rule:
        return _Unstable(self, context)


def within_totals(model: Model, J: sp.Matrix) -> tuple[list[sp.Symbol], sp.Matrix]:
    """Restrict a Jacobian to disturbances that keep each conserved total."""
    fixed = {
        x: x - total / total.diff(x)
        for x, (total, _) in zip(dependents(model), conserved_totals(model), strict=True)
    }
    kept = [x for x in model.states if x not in fixed]
    moves = sp.Matrix([sp.expand(fixed.get(x, x)) for x in model.states]).jacobian(kept)
    return kept, (J * moves)[[model.states.index(x) for x in kept], :]


class Linearised(AtEquilibrium):
    """A rule that an eigenvalue of the wrong sign refutes."""

    @cached_property
    def jacobian(self) -> sp.Matrix:
        """The Jacobian within the conserved totals."""
        J, site = sp.Matrix(self.model.jacobian), self.site
        # An entry that is zero at an irrational point is hard to tell from zero by its digits.
        for i, x in enumerate(self.model.states) if not isinstance(site, Coordinates) else ():
            if x in site.present and _vanishes(J[i, i] - self.model.rhs[i] / x):
                J[i, i] = 0
        return within_totals(self.model, J)[1]

    def eigenvalue_fault(self, values: Point, *, asserts_stable: bool) -> Check | None:
        """Return a failed check if the equilibrium is missing, or its eigenvalues disagree."""
        if (missing := self.site.fault(values)) is not None:
            return missing
        asserted, opposite = (stable, unstable) if asserts_stable else (unstable, stable)
        for state in self.points(values):
            point = values | state
            numbers = self.jacobian.xreplace({x: y.evalf(20) for x, y in point.items()})
            if numbers.has(sp.nan, sp.zoo):
                raise Undecided("a rate has no derivative at the equilibrium.")
            lead = eigenvalues(numbers)[0].real
            if not self.site.solved and abs(lead) < 1e-6 * max(map(abs, numbers)):
                continue  # the point is rounded
            if (lead > 0) == asserts_stable and opposite(self.jacobian, at=point):
                check = asserted(self.jacobian, EIGENVALUES, at=point)
                return check if self.site.solved else replace(check, method="numerical")
        return None

    def forms(self) -> list[tuple[sp.Matrix, list[Check]]]:
        """Return the Jacobian at the equilibrium in several forms, each with its justification.

        Where x′ = 0 we may subtract x′/x from a diagonal entry, which often makes its sign plain.
        """
        model, site = self.model, self.site
        J = model.jacobian.xreplace(site.zeros)
        if J.has(sp.nan, sp.zoo) or J.has(sp.Heaviside, sp.Piecewise):
            raise NoProof("a rate may have no derivative at the equilibrium")
        positive = [x for x in site.present if self._is_positive(x)]
        found = []
        for chosen in dict.fromkeys(
            [tuple(x for x in positive if x in model.infected), tuple(positive), ()]
        ):
            form, checks = sp.Matrix(J), []
            for x in chosen:
                i = model.states.index(x)
                form[i, i] = factored(J[i, i] - site.rates[x] / x)
                what = f"A diagonal entry, rewritten by a multiple of ${tex(x)}' = 0$"
                checks.append(equal(form[i, i] + site.rates[x] / x, J[i, i], what))
            found.append((within_totals(model, form)[1], checks))
        return found

    def _is_positive(self, x: sp.Symbol) -> bool:
        site = self.site
        return not isinstance(site, Coordinates) or self.region.proves(signed(site.state[x], 1))

    def block_options(self, rows: list[int]) -> Iterator[tuple[sp.Matrix, Region, list[Check]]]:
        """Yield forms of one block, first with the states free and then solved for."""
        site = self.site
        region = self.region.where(*(substituted(h, site.zeros) for h in self.on_states))
        blocks = {sp.ImmutableMatrix(J.extract(rows, rows)): checks for J, checks in self._forms}
        if all(map(self._is_positive, site.present)):
            yield from ((block, region, checks) for block, checks in blocks.items())
        for solved in site.regions(region, {x: x for x in site.present}):
            given = [substituted(h, solved.solution) for h in solved.hypotheses]
            for block, checks in reversed(blocks.items()):
                block = block.xreplace(solved.solution).applyfunc(factored)
                hypotheses = (*given, *solved.conditions)
                yield (
                    block,
                    replace(solved, hypotheses=hypotheses, solution={}, conditions=()),
                    checks,
                )

    @cached_property
    def _forms(self) -> list[tuple[sp.Matrix, list[Check]]]:
        return self.forms()

    def blocks(self) -> dict[str, list[int]]:
        """Split the Jacobian into the diagonal blocks that hold its eigenvalues."""
        kept, J = within_totals(self.model, self.model.jacobian.xreplace(self.site.zeros))
        groups = sorted(map(sorted, J.applyfunc(sp.cancel).strongly_connected_components()))
        return {
            f"The block of {', '.join(f'${tex(kept[i])}$' for i in rows)}": rows for rows in groups
        }


class _LocallyStable(Linearised):
    def conclusion(self) -> str:
        return f"{self.subject} is locally asymptotically stable"

    def fault(self, values: Point) -> Check | None:
        return self.eigenvalue_fault(values, asserts_stable=True)

    def proof(self) -> list[Check]:
        checks = self.existence()
        for name, rows in self.blocks().items():
            checks += first_proof(
                lambda option, name=name: option[2] + _decays(option[0], option[1], name),  # type: ignore[misc]
                self.block_options(rows),
                f"{name} was not shown to be stable".replace("The", "the"),
            )
        return list({str(check): check for check in checks}.values())


class _Unstable(Linearised):
    def conclusion(self) -> str:
        return f"{self.subject} is unstable"

    def fault(self, values: Point) -> Check | None:
        return self.eigenvalue_fault(values, asserts_stable=False)

    def proof(self) -> list[Check]:
        options = (
            (region, criterion, f"{name}, {title}", checks)
            for name, rows in self.blocks().items()
            for block, region, checks in self.block_options(rows)
            for title, criterion in _criteria(block, determinant_only=len(rows) > LARGEST_BLOCK)
        )
        return self.existence() + first_proof(
            lambda x: [*x[3], x[0].show(signed(x[1], -1), x[2])],
            options,
            "no Routh–Hurwitz condition was shown to fail",
        )


def _vanishes(expr: sp.Expr) -> bool:
    """Try one point first, since to cancel a long ratio takes many seconds."""
    point = {x: sp.Integer(i + 2) for i, x in enumerate(sorted(expr.free_symbols, key=str))}
    value = expr.xreplace(point)
    return not (value.is_Rational and value != 0) and sp.cancel(expr) == 0


def _decays(block: sp.Matrix, region: Region, name: str) -> list[Check]:
    """Show that all eigenvalues of a block have negative real part."""
    n = block.rows
    links = [block[i, j] for i in range(n) for j in range(n) if i != j and block[i, j] != 0]
    if n > 2 and all(region.proves(signed(x, 1, strict=False)) for x in links):
        # With no negative link, −J is an M-matrix exactly when its leading minors are positive.
        checks = [region.show(signed(x, 1, strict=False), f"{name}, a link") for x in links]
        minors = (coefficients_of(block[:k, :k])[-1] for k in range(1, n + 1))
        return checks + [
            region.show(signed(x, 1), f"{name}, a leading minor of $-J$") for x in minors
        ]
    if n > LARGEST_BLOCK:
        raise NoProof(f"a block has more than {LARGEST_BLOCK} states")
    return [region.show(signed(x, 1), f"{name}, {title}") for title, x in _criteria(block)]


def _criteria(block: sp.Matrix, determinant_only: bool = False) -> Iterator[tuple[str, sp.Expr]]:
    """Yield the Liénard–Chipart form of the Routh–Hurwitz conditions: all must be positive."""
    a, n = coefficients_of(block), block.rows
    for k in range(n, n - 1 if determinant_only else 0, -1):
        yield "minus its eigenvalue" if n == 1 else f"coefficient $a_{k}$", a[k]
    for k in range(n - 1, 1, -2) if not determinant_only else []:
        symbols, determinants = _general_hurwitz(n)
        yield (
            rf"Hurwitz determinant $\Delta_{k}$",
            determinants[k - 1].xreplace(dict(zip(symbols, a[1:], strict=True))),
        )


@lru_cache
def _general_hurwitz(n: int) -> tuple[Sequence[sp.Symbol], list[sp.Expr]]:
    symbols = [sp.Dummy() for _ in range(n)]
    return symbols, hurwitz([1, *symbols])
