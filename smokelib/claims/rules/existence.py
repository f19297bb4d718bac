"""Which equilibria there are."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import sympy as sp

from smokelib.algebra.factors import factored
from smokelib.algebra.signs import Point, true_at
from smokelib.claims.checks import Check
from smokelib.claims.context import Context
from smokelib.claims.rules.region import Region, signed
from smokelib.claims.rules.sites import Coordinates, Face, located
from smokelib.claims.rules.statement import Rule, Statement
from smokelib.errors import ModelError, Undecided
from smokelib.models.model import Model

MOST_STATES = 8  # each further state doubles the number of faces


@dataclass(frozen=True)
class Equilibrium(Statement):
    """All rates vanish at a point, `{state: formula}`. A state that is left out is zero."""

    equilibrium: Any
    rule = "equilibrium"

    def _judged_in(self, context: Context) -> Rule:
        return _Equilibrium(self, context)


@dataclass(frozen=True)
class Exists(Statement):
    """There is a non-negative equilibrium: a point, or a list of the states that are positive.

    Among the hypotheses of a statement about that equilibrium, it means "wherever it exists".
    """

    equilibrium: Any
    rule = "exists"

    def _judged_in(self, context: Context) -> Rule:
        return _Exists(self, context)


@dataclass(frozen=True)
class Unique(Statement):
    """The equilibrium exists, and no other has the same states positive."""

    equilibrium: Any
    rule = "unique"

    def _judged_in(self, context: Context) -> Rule:
        return _Unique(self, context)


@dataclass(frozen=True)
class Absent(Statement):
    """No equilibrium has the same states positive as this one."""

    equilibrium: Any
    rule = "absent"

    def _judged_in(self, context: Context) -> Rule:
        return _Absent(self, context)


@dataclass(frozen=True)
class Only(Statement):
    """Every non-negative equilibrium has the same states positive as one of these."""

    equilibria: Sequence[Any]
    rule = "only"

    def _judged_in(self, context: Context) -> Rule:
        return _Only(self, context)


class AtEquilibrium(Rule):
    """A rule about one equilibrium. States in the hypotheses stand for their values there."""

    def __init__(self, statement: Any, context: Context) -> None:
        super().__init__(statement, context)
        named = located(statement.equilibrium, context, self.region)
        assumed = [h for h in statement.given if isinstance(h, Statement)]
        self.assumed = bool(assumed)
        for hypothesis in assumed:
            same = isinstance(hypothesis, Exists) and not hypothesis.given
            if not same or str(located(hypothesis.equilibrium, context, self.region)) != str(named):  # type: ignore[attr-defined]
                raise ModelError("a hypothesis may assume only that this same equilibrium exists.")
        self.site = named
        if self.assumed and isinstance(named, Coordinates):
            self.site = Coordinates(self.model, named.state, self._where_it_exists(named))

    def _where_it_exists(self, point: Coordinates) -> Region:
        needs = [signed(f, 0) for f in point.residuals.values()]
        needs += [signed(point.state[x], 1) for x in point.present]
        if point.free:
            raise ModelError("to assume that a point exists, give it in the parameters alone.")
        needs = [
            signed(factored(x.lhs), int(x.rel_op == ">"))
            for x in needs
            if not self.region.proves(x)
        ]
        self.stated = [*dict.fromkeys(needs), *self.stated]
        self.region = self.region.where(*dict.fromkeys(needs))
        return self.region

    @property
    def subject(self) -> str:
        """The equilibrium, in words."""
        if isinstance(self.site, Coordinates):
            return f"the point {self.site} is a non-negative equilibrium, and it"
        exists = "" if self.assumed else f"there is an equilibrium {self.site}, and "
        return exists + (f"every equilibrium {self.site}" if self.assumed else "each such")

    def premise(self) -> str:
        return super().premise() + ", wherever the equilibrium exists" * self.assumed

    def points(self, values: Point) -> list[Point]:
        """Return the equilibria that the statement speaks of, at some parameter values."""
        found = self.site.points(values)
        return [y for y in found if all(true_at(h, values | y) for h in self.on_states)]

    def admits(self, values: Point) -> bool:
        try:
            return not (self.assumed or self.on_states) or bool(self.points(values))
        except Undecided:
            return False

    def existence(self) -> list[Check]:
        """Prove that the equilibrium exists, unless that is assumed."""
        if self.assumed and not isinstance(self.site, Coordinates):
            return []
        return self.site.existence()


class _Exists(Rule):
    @cached_property
    def site(self) -> Face:
        return located(self.statement.equilibrium, self.context, self.region)

    @property
    def face(self) -> Face:
        return self.site.face if isinstance(self.site, Coordinates) else self.site

    def conclusion(self) -> str:
        if isinstance(self.site, Coordinates):
            return f"the point {self.site} is a non-negative equilibrium"
        return f"there is an equilibrium {self.site}"

    def proof(self) -> list[Check]:
        return self.site.existence()

    def fault(self, values: Point) -> Check | None:
        return self.site.fault(values)


class _Equilibrium(Rule):
    @cached_property
    def site(self) -> Coordinates:
        site = located(self.statement.equilibrium, self.context, self.region)
        if not isinstance(site, Coordinates):
            raise ModelError("give the point as {state: formula}, or use Exists.")
        return site

    def conclusion(self) -> str:
        return f"all rates vanish at {self.site}"

    def proof(self) -> list[Check]:
        return self.site.at_rest()

    def fault(self, values: Point) -> Check | None:
        return self.site.residual_fault(values)


class _Unique(_Exists):
    def conclusion(self) -> str:
        point = f", which is {self.site}" * isinstance(self.site, Coordinates)
        return f"there is exactly one equilibrium {self.face}{point}"

    def proof(self) -> list[Check]:
        return self.site.existence(unique=True)

    def fault(self, values: Point) -> Check | None:
        if (fault := self.site.fault(values)) is not None:
            return fault
        count = len(self.face.points(values))
        return self.face.count_check(count, "exactly 1", count == 1)


class _Absent(_Exists):
    def conclusion(self) -> str:
        return f"there is no equilibrium {self.face}"

    def proof(self) -> list[Check]:
        return self.face.absence()

    def fault(self, values: Point) -> Check | None:
        return unwanted([self.face], values)


class _Only(Rule):
    @cached_property
    def allowed(self) -> list[Face]:
        sites = (located(x, self.context, self.region) for x in self.statement.equilibria)
        return [Face(self.model, site.present, self.region) for site in sites]

    @cached_property
    def others(self) -> list[Face]:
        kinds = [face.present for face in self.allowed]
        return [face for face in faces(self.model, self.region) if face.present not in kinds]

    def conclusion(self) -> str:
        return f"every non-negative equilibrium is one {', or one '.join(map(str, self.allowed))}"

    def proof(self) -> list[Check]:
        # Many faces fail for the same reason, which is shown once.
        checks = (check for face in self.others for check in face.absence())
        return list({(c.printed.value, c.general): c for c in checks}.values())

    def fault(self, values: Point) -> Check | None:
        return unwanted(self.others, values)


def faces(model: Model, region: Region) -> Iterator[Face]:
    """Yield every face on which the rates are defined."""
    if len(model.states) > MOST_STATES:
        raise Undecided(f"the kinds of equilibrium are listed for up to {MOST_STATES} states.")
    for size in range(len(model.states) + 1):
        for present in combinations(model.states, size):
            face = Face(model, present, region)
            if not sp.Tuple(*face.rates.values()).has(sp.nan, sp.zoo):
                yield face


def unwanted(excluded: Sequence[Face], values: Point) -> Check | None:
    """Return a failed check if one of these faces holds an equilibrium."""
    for face in excluded:
        if found := face.points(values):
            return face.count_check(len(found), "0", False)
    return None
