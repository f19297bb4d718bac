"""Local stability, from the whole Jacobian."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import sympy as sp

from smokelib.algebra.factors import factored
from smokelib.algebra.rational import is_rational
from smokelib.algebra.signs import Point, substituted
from smokelib.claims.checks import Check, equal, stable, unstable
from smokelib.claims.context import R0, Context
from smokelib.claims.rules.existence import AtEquilibrium
from smokelib.claims.rules.hurwitz import LARGEST_BLOCK, criteria, decays
from smokelib.claims.rules.region import NoProof, Region, first_proof, signed
from smokelib.claims.rules.sites import Coordinates, dependents
from smokelib.claims.rules.statement import Rule, Statement
from smokelib.claims.rules.threshold import threshold_steps
from smokelib.dynamics.conservation import conserved_totals
from smokelib.dynamics.stability import eigenvalues
from smokelib.errors import SmokelibError, Undecided
from smokelib.models.model import Model
from smokelib.models.notation import tex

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
        kept, J = self.on_the_face
        groups = sorted(map(sorted, J.applyfunc(sp.cancel).strongly_connected_components()))
        return {
            f"The block of {', '.join(f'${tex(kept[i])}$' for i in rows)}": rows for rows in groups
        }

    @cached_property
    def on_the_face(self) -> tuple[list[sp.Symbol], sp.Matrix]:
        """The states that no total fixes, and their Jacobian with the empty ones at zero."""
        return within_totals(self.model, self.model.jacobian.xreplace(self.site.zeros))

    def is_infected(self, rows: list[int]) -> bool:
        """Whether a block holds infected states only."""
        return all(self.on_the_face[0][i] in self.model.infected for i in rows)

    def without_r0(self, side: str) -> Self:
        """Return the rule less its hypothesis R₀ < 1 or R₀ > 1, for the threshold theorem.

        Raises `NoProof` if it has none. Small blocks under an R₀ with no root are left to
        Routh–Hurwitz, which cites less.
        """
        context, ends = self.context, (R0, 1) if side == "<" else (1, R0)
        typed = context.as_typed(self.typed)
        others = [
            h
            for h in typed
            if h.rel_op not in ("<", ">") or (context.read(h.lts), context.read(h.gts)) != ends
        ]
        if others == typed or R0 in context.known or {*self.site.present} & {*self.model.infected}:
            raise NoProof("the statement is not about R₀ and the infection-free state")
        sizes = [len(rows) for rows in self.blocks().values() if self.is_infected(rows)]
        if max(sizes, default=0) <= 2 and is_rational(context.written_out(R0)):
            raise NoProof("the blocks are small")
        return type(self)(replace(self.statement, given=others), context)


class _LocallyStable(Linearised):
    def conclusion(self) -> str:
        return f"{self.subject} is locally asymptotically stable"

    def fault(self, values: Point) -> Check | None:
        return self.eigenvalue_fault(values, asserts_stable=True)

    def proof(self) -> list[Check]:
        with suppress(NoProof, SmokelibError):
            wider = self.without_r0("<")
            rest = {x: rows for x, rows in wider.blocks().items() if not wider.is_infected(rows)}
            return wider._with_stable(rest, threshold_steps(wider, *wider.on_the_face))
        return self._with_stable(self.blocks(), self.existence())

    def _with_stable(self, blocks: dict[str, list[int]], checks: list[Check]) -> list[Check]:
        """Add to some steps those that show the blocks to be stable."""
        for name, rows in blocks.items():
            checks += first_proof(
                lambda option, name=name: option[2] + decays(option[0], option[1], name),  # type: ignore[misc]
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
        with suppress(NoProof, SmokelibError):
            wider = self.without_r0(">")
            return threshold_steps(wider, *wider.on_the_face)
        options = (
            (region, criterion, f"{name}, {title}", checks)
            for name, rows in self.blocks().items()
            for block, region, checks in self.block_options(rows)
            for title, criterion in criteria(block, determinant_only=len(rows) > LARGEST_BLOCK)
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
