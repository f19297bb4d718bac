"""One claim of a model file, read against its model."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import sympy as sp

from smokelib.algebra.deadline import if_in_time
from smokelib.claims.audit import Judge
from smokelib.claims.checks import read_printed
from smokelib.claims.context import R0, Context
from smokelib.claims.formulas import model_lacks
from smokelib.claims.ledger import Claim
from smokelib.claims.listed.granted import granted
from smokelib.claims.listed.population import with_equal_rates, with_named_sizes
from smokelib.claims.slips import Slips, find_slips
from smokelib.dynamics.standard import StandardForm, standard_form
from smokelib.errors import ModelError, Undecided, suggest
from smokelib.models.claimlist import KINDS
from smokelib.models.model import Model

T = TypeVar("T")
TOTAL = sp.Symbol("N")  # the whole population, unless the file says otherwise
SEARCH_SECONDS = 8  # for a repair, or for a slip


def is_digits(text: str) -> bool:
    """Say whether a text is a printed number."""
    with suppress(ValueError):
        return read_printed(text).is_finite()
    return False


def as_rounded(digits: str) -> str:
    """Write 1101400 as 1.1014e+6: zeros after a whole number's third figure may only fill it."""
    number = read_printed(digits)
    figures = max(len(number.normalize().as_tuple().digits), 3)
    is_padded = number.as_tuple().exponent == 0 and len(number.as_tuple().digits) > figures
    return f"{number:.{figures - 1}e}" if is_padded else digits


def in_time(search: Callable[[], T]) -> T | None:
    """Return what a search finds, or nothing if it takes too long."""
    return if_in_time(SEARCH_SECONDS, search)


class _Brisk(Judge):
    _proof_seconds = 12  # someone is waiting, and an open claim costs less than in a chapter


class Case:
    """An `entry` of the file's claims. `model` is at the values of its set."""

    def __init__(self, source: Model, entry: Mapping[str, Any], paper: str) -> None:
        self.source, self.entry, self.paper = source, entry, paper
        self.id: str = entry["id"]
        self.at: str = entry["at"] or f"Claim {self.id}"
        self.given: tuple[str, ...] = entry["given"]
        self.kind = next(kind for kind in KINDS if kind in entry)
        self.model = source.using(entry["set"]) if "set" in entry else source
        self.model = with_equal_rates(self.model)
        self.context = Context(self.model)
        self.texts = {"r0": entry["r0"]} if "r0" in entry else entry.get("equilibrium", {})
        self.printed = {str(x): self.context.read(text) for x, text in self.texts.items()}
        self.is_numerical = bool(self.printed) and all(x.is_number for x in self.printed.values())
        if not self.is_numerical:
            self.model = with_named_sizes(self.model)
        self.intended: Any = None  # a formula for R₀, once it has been read or repaired
        self.is_other_convention = False  # that formula is not ours, but has the same threshold
        for hypothesis in self.context.as_typed(self.given):
            for name in self.strangers(hypothesis.args):
                choices = suggest(name.name, [x.name for x in self.context.known])
                raise ModelError(f"given: the model has no {name}. {choices}")

    def strangers(self, exprs: Iterable[sp.Expr]) -> list[sp.Symbol]:
        """Return the symbols that have no meaning in the model."""
        symbols = sp.Tuple(*map(self.context.read, exprs)).free_symbols
        return sorted(symbols - self.context.known - {R0}, key=str)

    def lacking(self, exprs: Iterable[sp.Expr]) -> str:
        """Say which symbols the model lacks, if any."""
        return model_lacks(self.strangers(exprs))

    def undefined(self, exprs: Iterable[sp.Expr]) -> Undecided:
        """Return the reason why a formula with stray symbols, and no repair, has no verdict."""
        return Undecided(
            f"{self.lacking(exprs)} If the paper defines such a name, add it under [definitions]."
        )

    def marked(self, free: Callable[[], Mapping[sp.Symbol, sp.Expr]]) -> dict[sp.Symbol, sp.Expr]:
        """Give S0, S_0 and N0 their values with no infection, unless the file has those names."""
        total = {TOTAL: sp.Add(*self.form.model.states)}
        meanings = total | {x: x for x in (*self.form.model.states, *self.model.definitions)}
        names = {sp.Symbol(f"{x}{mark}"): y for x, y in meanings.items() for mark in ("0", "_0")}
        return {
            x: self.model.expand(names[x]).xreplace(free())
            for x in self.strangers(self.printed.values())
            if x in names
        }

    @cached_property
    def form(self) -> StandardForm:
        """The model as it is analysed."""
        return standard_form(self.model)

    @cached_property
    def settling(self) -> Model:
        """The model without the states that only count. Stability may need proportions too."""
        if self.form.timed:
            return self.model
        in_proportions = self.kind in ("stable", "unstable")
        return self.form.model if in_proportions else standard_form(self.model, False).model

    @cached_property
    def granted(self) -> list[sp.Rel]:
        """What goes without saying: p < 1 in (1 − p)β, and that infection needs contact."""
        more = in_time(lambda: granted(self.settling)) if self.kind != "r0" else None
        return list(dict.fromkeys([*self.context.shares, *(more or [])]))

    def judge(self) -> Judge:
        """Return a new audit of the model, which assumes what is `granted`."""
        return _Brisk(self.paper, self.settling, assuming=self.granted)

    def slips(self, compute: Any, printed: Any) -> Slips | None:
        """Search for a slip in the values, and for the values of another of the file's tables."""
        tables = {"the file's own values": self.source} if "set" in self.entry else {}
        for name, chosen in self.source.sets.items():
            tables[(chosen.at or f"the set {name}").replace("$", "＄")] = self.source.using(name)
        model = replace(self.model, claims=())
        with suppress(ValueError):  # the stated values fit after all, by this cruder route
            return in_time(lambda: find_slips(model, compute, printed, tables=tables))
        return None


def other_r0(earlier: Iterable[tuple[Case, Claim]]) -> Case | None:
    """Return the claim that gives the paper's R₀, if that is by another convention than ours."""
    return next((case for case, _ in earlier if case.is_other_convention), None)
