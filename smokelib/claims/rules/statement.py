"""What all statements share: hypotheses that can hold, and a proof or a counterexample."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, partial
from itertools import chain, islice
from typing import Any, ClassVar

import sympy as sp

from smokelib.algebra.deadline import if_in_time, within
from smokelib.algebra.forms import POSITIVE, signs_by_form
from smokelib.algebra.signs import Point, substituted, true_at
from smokelib.claims.checks import Check, Side, exact_point, holds
from smokelib.claims.context import Context, star
from smokelib.claims.rules import trials
from smokelib.claims.rules.region import NoProof, Region
from smokelib.errors import ModelError, SolverError, Undecided
from smokelib.models.model import Model
from smokelib.models.notation import tex

SEARCH_POINTS = 300


@dataclass(frozen=True)
class Statement(ABC):
    """An assertion about all positive parameter values that meet `given`.

    `model` and `assuming` replace the audit's own, for another reading of the paper.
    """

    _: KW_ONLY
    given: Sequence[Any] = ()
    model: Model | None = None
    assuming: Sequence[Any] | None = None

    rule: ClassVar[str]

    @abstractmethod
    def _judged_in(self, context: Context) -> "Rule":
        """Return the rule that decides this statement."""


class Rule(ABC):
    """One statement, read against one model."""

    def __init__(self, statement: Any, context: Context) -> None:
        self.statement, self.context, self.model = statement, context, context.model
        if isinstance(statement.given, str | sp.Basic | Statement):
            raise TypeError("give the hypotheses as a list, such as given=[R0 > 1].")
        self.typed = [h for h in statement.given if not isinstance(h, Statement)]
        unstarred = {star(x): x for x in self.model.states}
        given = [substituted(h, unstarred) for h in context.relations(self.typed)]
        self.stated = [h for h in (*given, *context.standing) if not h.has(*self.model.states)]
        self.on_states = [h for h in (*given, *context.standing) if h.has(*self.model.states)]

    @cached_property
    def region(self) -> Region:
        """The parameter values that the statement speaks of."""
        # The prover solves the hypotheses in turn, and the simple ones settle signs in the others.
        hypotheses = dict.fromkeys([*self.context.bounds, *self.stated])
        unsigned = (f.rate for f in self.model.flows if signs_by_form(f.rate) != POSITIVE)
        shares = self.model.expand(sp.Tuple(*unsigned)).free_symbols  # such as q, in (1 − q)μ
        spare = (h for h in hypotheses if h.lhs.is_Symbol and h.rhs.is_number and h.rel_op != "==")
        return Region(
            tuple(sorted(hypotheses, key=sp.count_ops)),
            spare=frozenset(h for h in spare if h.lhs not in shares),
        )

    @property
    def auxiliary(self) -> set[sp.Symbol]:
        """The symbols that the statement may use beside the model's."""
        return set()

    @abstractmethod
    def conclusion(self) -> str:
        """Say what is asserted, in words and $LaTeX$."""

    @abstractmethod
    def proof(self) -> list[Check]:
        """Return the steps of a proof, or raise `NoProof`."""

    @abstractmethod
    def fault(self, values: Point) -> Check | None:
        """Return a failed check, if the conclusion is false at these values."""

    def searches_first(self, hint: Any) -> bool:
        """Say whether to try the first admissible values before the proof, or only if it fails."""
        return True

    def admits(self, values: Point) -> bool:
        """Say whether the hypotheses that are not about the parameters alone can hold too."""
        if self.on_states or len(self.typed) < len(self.statement.given):
            raise ModelError("the hypotheses of this statement may be about the parameters only.")
        return True

    def premise(self) -> str:
        """Say what is assumed."""
        given = self.context.listing(self.typed)
        meanings = self.model.definitions
        readings = (
            f"${tex(x)} = {tex(meanings[x])}$" if x in meanings else f"${tex(x)}$ constant"
            for x in self.context.readings
        )
        conditions = ", ".join([*readings, *filter(None, [given])])
        return "For all positive parameters" + f" with {conditions}" * bool(conditions)

    def formal(self) -> str:
        """Return the statement in words and $LaTeX$."""
        return f"{self.premise()}: {self.conclusion()}."

    def setting(self) -> list[str]:
        """Give the standing assumptions, the bounds and the names that a statement uses."""
        standing = self.context.listing([*self.model.assumptions, *self.context.assuming])
        bounds = self.context.listing(x for x in self.context.bounds if x not in self.stated)
        names = self.context.glossary(self.formal() + standing)
        notes = {"Here": names, "Assumed throughout:": standing, "Bounds:": bounds}
        return [f"{title} {text}." for title, text in notes.items() if text]

    def decide(self, hint: Any = None) -> list[Check]:
        """Return the steps of a proof or of a counterexample, or raise `Undecided`."""
        if self.model.time or self.model.events:
            raise Undecided("the rules are for models with no time and no events in their rates.")
        for relation in (*self.stated, *self.on_states):
            for side in relation.args:
                self.context.expression(side, self.auxiliary)
        return self._checks(hint)

    def _checks(self, hint: Any) -> list[Check]:
        search: Any = partial(if_in_time, self.context.seconds / 3)
        afield = trials.further_afield(self._start, self.model.bounds)
        points = self._admitted(chain(self._papers_values(hint), afield))
        witness = search(lambda: next(points, None))
        if witness is None:
            raise Undecided("found no values that meet all the hypotheses: a proof would be empty.")
        tried_first = self.searches_first(hint)
        if tried_first and (disproof := search(lambda: self._disproof([witness]))):
            return disproof
        try:
            self._require_positive_parameters()
            return [*self._met(witness), *within(self.context.seconds, "the proof", self.proof)]
        except (NoProof, SolverError, Undecided) as gap:
            wider = chain([] if tried_first else [witness], islice(points, SEARCH_POINTS))
            if disproof := search(lambda: self._disproof(wider)):
                return disproof
            reason = str(gap).removesuffix(" Simplify the model.").rstrip(".")
            unsaid = self.context.listing(x for x in self.context.shares if x not in self.stated)
            advice = f" If the paper assumes {unsaid}, say so." * bool(unsaid)
            raise Undecided(f"found no counterexample, and no proof ({reason}).{advice}") from None

    def _require_positive_parameters(self) -> None:
        for p in self.model.values:
            if self.model.bounds.get(p.name, (0, 0))[0] < 0 and (p > 0) not in self.stated:
                raise NoProof(f"{p} may be negative, and the proofs are for positive values")

    @cached_property
    def _start(self) -> Point:
        """The model's values, with a stand-in for each that is zero or missing."""
        values = {**dict.fromkeys(self.auxiliary, sp.S.Zero), **self.model.values}
        return {p: value if value > 0 else sp.Rational(1, 100) for p, value in values.items()}

    def _papers_values(self, hint: Any) -> Iterator[Point]:
        if hint is not None:
            given = hint.values if isinstance(hint, Model) else hint
            point = self._start | exact_point({sp.Symbol(str(p)): x for p, x in given.items()})
            if point.keys() != self._start.keys() or not any(self._admitted(iter([point]))):
                raise Undecided("the suggested point does not meet the hypotheses.")
            yield point
        yield from (self._start | dict(table) for table in trials.tables(self.model).values())

    def _admitted(self, points: Iterator[Point]) -> Iterator[Point]:
        for point in points:
            yield from filter(self.admits, islice(trials.fitted(point, self.region.hypotheses), 2))

    def _met(self, values: Point) -> list[Check]:
        """Record that the hypotheses hold together at these values."""
        where = trials.described(values, self.model)
        found = Side(where, where)
        witness = Check(True, "exact", False, "The hypotheses can hold together at", found, found)
        return [witness, *(holds(h, "A hypothesis there", at=values) for h in self.stated)]

    def _disproof(self, points: Any) -> list[Check] | None:
        for values in points:
            if (fault := self._fault(values)) is not None:
                values, fault = self._nearest(values, fault)
                text = f"{fault.derived.text} at {trials.described(values, self.model)}"
                fault = replace(fault, general=False, derived=Side(fault.derived.value, text))
                return [*self._met(values), fault]
        return None

    def _fault(self, values: Point) -> Check | None:
        try:
            # A file may have left out the bound on a share, which the paper takes for granted.
            if not all(true_at(h, values) for h in self.context.shares):
                return None
            fault = self.fault(values)
        except Undecided:  # a borderline case refutes nothing
            return None
        return None if fault else fault

    def _nearest(self, values: Point, fault: Check) -> tuple[Point, Check]:
        """Put back each of the nearest table's values that the counterexample can spare."""
        table = trials.nearest(values, self.model)[1]
        for p in sorted(table, key=str):
            trial = values | {p: table[p]}
            admitted = trial != values and trial in self._admitted(iter([trial]))
            if admitted and (simpler := self._fault(trial)) is not None:
                values, fault = trial, simpler
        return values, fault
