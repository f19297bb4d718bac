"""Turn checks into claims with verdicts."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, Literal, Required, TypedDict, Unpack

import sympy as sp

from smokelib.claims.checks import Check, Checks, agrees, listed
from smokelib.claims.context import PROOF_SECONDS, Context
from smokelib.claims.formulas import compared
from smokelib.claims.ledger import Claim, Result
from smokelib.claims.rules.statement import Statement
from smokelib.claims.slips import Slips
from smokelib.claims.theorems import Decision, Statements, decided, parts, reading, with_hints
from smokelib.errors import Undecided
from smokelib.models.model import Model
from smokelib.models.modelfile import PAPERS, load

Evidence = Checks | Statements | Sequence[Check | Statement]
Correction = tuple[str, Evidence]

# The effects that a failure with each verdict can have, the usual one first.
_EFFECTS = {
    "misprint": ("slip", "hypothesis", "proof"),
    "not_reproduced": ("numbers",),
    "refuted": ("result", "hypothesis", "proof"),
}
_REASONS = {
    "illegible": "We cannot rely on our copy here",
    "missing": "An input is missing",
    "undecided": "We could not decide it",
}
_NUMBERED = re.compile("Theorem|Lemma|Proposition|Corollary")


class About(TypedDict, total=False):
    """What every method of `Audit` takes."""

    at: Required[str]
    says: str
    instead: Correction
    consequence: str
    slips: Slips
    rank: int
    effect: Literal["result", "hypothesis", "proof", "slip", "numbers"]
    cause: str


class Judge:
    """The claims of one paper. Each method decides a claim, shows it and adds it to `claims`.

    `model` is the paper's model, which a key of this book need not give. `assuming` lists what the
    paper assumes throughout, beyond the file's bounds and assumptions, such as `["b < mu"]`.

    Every method takes an id, such as `"theorem-5"`, and these keywords. Text may hold $LaTeX$.

    - `at`: the place in the paper. Separate several with `;`, and a detail with `,`.
    - `says`: the claim in your words.
    - `instead`: `(text, checks)`, what holds if the claim fails. The checks must pass. Here
      and in a `repair`, statements may stand among the checks.
    - `consequence`: what a failure means for the paper's conclusions.
    - `slips`: the result of `find_slips`.
    - `rank`: the place of a main finding, from 1. Other findings are shown folded.
    - `effect`: `"hypothesis"` or `"proof"`, where a failure is not a typo or a false result.
    - `cause`: the id of the claim whose fault this one repeats.
    """

    _proof_seconds = PROOF_SECONDS

    def __init__(
        self, paper: str, model: Model | None = None, *, assuming: Sequence[Any] = ()
    ) -> None:
        self.paper = _slug(paper)
        if model is None and paper in PAPERS:
            model = load(paper)
        if isinstance(assuming, str) or assuming and model is None:
            raise TypeError('assuming= is a list, such as ["b < mu"], and needs a model.')
        seconds = self._proof_seconds
        self._context = None if model is None else Context(model, tuple(assuming), seconds=seconds)
        self.claims: list[Claim] = []
        self.results: list[Result] = []

    def define(self, **names: Any) -> None:
        """Give names to formulas, for text and for formal statements. `R0` is known already."""
        for name, meaning in names.items():
            self._context = reading(self._context, None).defining(name, meaning)

    def claim(
        self,
        id: str,
        statement: Statements,
        *,
        lyapunov: Any = None,
        terms: Sequence[Any] | None = None,
        point: Any = None,
        repair: Correction | None = None,
        **about: Unpack[About],
    ) -> None:
        """Decide a statement, or a list of them, by its rule: with a proof or a counterexample.

        Hints are checked: `lyapunov` and `terms` as in `GloballyStable`, and a `point` (a model, or
        some values) at which to look first. Raises `Undecided` if there is no verdict.
        """
        statements = with_hints(parts(statement), lyapunov=lyapunov, terms=terms)
        decision = self._by_rule(id, statements, point)
        about.setdefault("says", decision.formal.replace("\n", " "))
        kind = "theorem" if _NUMBERED.match(about.get("at", "")) else "statement"
        self._decide(kind, id, decision.checks, "refuted", repair, about, decision=decision)

    def formula(
        self,
        id: str,
        *,
        printed: Any,
        derived: Any,
        repair: Any = None,
        model: Model | None = None,
        **about: Unpack[About],
    ) -> None:
        """Compare a printed expression, or a list of them, with the derived one. Text will do.

        `repair` is a substitution `{wrong: right}`, or `(text, repaired expression)`. If it
        passes the same check, a failure is a `misprint`; otherwise it is `refuted`. `model`
        replaces the audit's own, for another reading of the paper.
        """
        self._identity("formula", id, printed, derived, repair, model, about)

    def matrix(
        self,
        id: str,
        *,
        printed: Any,
        derived: Any,
        repair: Any = None,
        model: Model | None = None,
        **about: Unpack[About],
    ) -> None:
        """As `formula`. A repair may also be `{(row, column): entry}`, counted from 1."""
        rows = printed if isinstance(printed, list | tuple) else sp.Matrix(printed)
        self._identity("matrix", id, rows, derived, repair, model, about)

    def number(
        self,
        id: str,
        *,
        printed: str | Sequence[str],
        derived: Any,
        repair: Correction | None = None,
        **about: Unpack[About],
    ) -> None:
        """Compare printed digits, given as text, with our number; or several with several."""
        check = agrees(printed, derived)
        ours = f"The stated inputs give {check.derived.text}."
        self._decide("number", id, [check], "not_reproduced", repair, about, ours)

    def result(
        self, id: str, checks: Checks, *, repair: Correction | None = None, **about: Unpack[About]
    ) -> None:
        """Decide a claim about the paper's own values, such as what a figure shows."""
        self._decide("result", id, listed(checks), "not_reproduced", repair, about)

    def statement(
        self, id: str, checks: Checks, *, repair: Correction | None = None, **about: Unpack[About]
    ) -> None:
        """Decide a general statement, or a step of a proof, that asserts exactly the `checks`."""
        checks = listed(checks)
        if all(checks):
            _require_proof(id, checks)
        self._decide("statement", id, checks, "refuted", repair, about)

    def theorem(
        self,
        id: str,
        *,
        proof: Checks | None = None,
        disproof: Checks | None = None,
        repair: Correction | None = None,
        **about: Unpack[About],
    ) -> None:
        """Decide a theorem from the steps of a `proof`, or from a `disproof`.

        A disproof holds a failed check of the conclusion, usually a `counterexample`. A broken
        proof refutes nothing and an example proves nothing: both raise `Undecided`.
        """
        if proof is not None and disproof is None:
            _require_proof(id, checks := listed(proof))
        elif disproof is not None and proof is None:
            if all(checks := listed(disproof)):
                raise Undecided(f"{id}: the conclusion holds here, so this is no disproof.")
        else:
            raise TypeError("give either proof= or disproof=.")
        self._decide("theorem", id, checks, "refuted", repair, about)

    def unverifiable(
        self,
        id: str,
        *,
        at: str,
        says: str,
        because: Literal["illegible", "missing", "undecided"],
        why: str,
    ) -> None:
        """Record a claim that our copy, a missing input or the want of a proof leaves open."""
        reason = f"{_REASONS[because]}. {why}"
        fields = {"printed": None, "derived": reason, "method": "numerical", "derived_text": reason}
        self._record(id, at, says, [], verdict="unverifiable", kind=because, **fields)

    def ours(self, id: str, checks: Evidence, *, says: str) -> None:
        """Record a result of your own: `proved` if every check is exact, or else `observed`."""
        checks, decision = self._evidence(id, checks)
        if broken := [check for check in checks if not check]:
            raise Undecided(f"{id}: the result fails its own check. {broken[0]}")
        status = "proved" if all(check.method == "exact" for check in checks) else "observed"
        evidence = list(map(str, checks))
        name = f"{self.paper}/{_slug(id)}"
        result = Result(name, self.paper, says, status, evidence, **_formally(decision))
        self.results = [old for old in self.results if old.id != result.id] + [result]
        self._announce(result, checks)

    def _announce(self, record: Claim | Result, checks: Sequence[Check]) -> None:
        """Hear of each new record, with all the checks behind it. `Audit` shows it."""

    def _by_rule(self, id: str, statements: list[Statement], point: Any = None) -> Decision:
        try:
            return decided(statements, self._context, point)
        except Undecided as gap:
            raise Undecided(f"{id}: {gap}") from None

    def _evidence(self, id: str, evidence: Any) -> tuple[list[Check], Decision | None]:
        """Return the checks in some evidence, and the decision if rules gave them all."""
        items = list(evidence) if isinstance(evidence, Iterable) else [evidence]
        if not (statements := [x for x in items if isinstance(x, Statement)]):
            return listed(items), None
        decision = self._by_rule(id, statements)
        others = [x for x in items if not isinstance(x, Statement)]
        return listed([*decision.checks, *others]), None if others else decision

    def _identity(
        self,
        kind: str,
        id: str,
        printed: Any,
        derived: Any,
        repair: Any,
        model: Model | None,
        about: About,
    ) -> None:
        context = self._context if model is None else reading(self._context, model)
        check, mended, ours = compared(printed, derived, repair, context)
        self._decide(kind, id, [check], "refuted", mended, about, ours)

    def _decide(
        self,
        kind: str,
        id: str,
        checks: list[Check],
        failure: str,
        repair: Correction | None,
        about: About,
        fallback: str | None = None,
        decision: Decision | None = None,
    ) -> None:
        if unknown := about.keys() - About.__annotations__.keys():
            raise TypeError(f"unknown arguments {sorted(unknown)}. Code decides the verdict.")
        if "at" not in about:
            raise TypeError("say where the claim stands in the paper, with at=.")
        deciding = next((check for check in checks if not check), checks[-1])
        fields: dict[str, Any] = {
            "verdict": "confirmed",
            "printed": deciding.printed.value,
            "derived": deciding.derived.value,
            "tolerance": deciding.tolerance,
            "printed_text": f"{deciding.what}: " * bool(deciding.what) + deciding.printed.text,
            "derived_text": deciding.derived.text,
        }
        support: list[Check] = []
        if not deciding:
            verdict, text, support = self._corrected(id, failure, repair, about, fallback)
            fields |= {
                "verdict": verdict,
                "correction": text,
                "correction_evidence": [str(check) for check in support],
                "consequence": about.get("consequence"),
                "slips": str(about["slips"]) if "slips" in about else None,
                "rank": about.get("rank"),
                "finding": f"{self.paper}/{_slug(about.get('cause', id))}",
                "effect": _effect(id, verdict, about, bool(support)),
            }
        elif decision is not None:
            fields |= {"printed": decision.formal, "printed_text": decision.formal}
            fields |= {"derived": "proved", "derived_text": "proved", "tolerance": None}
        exact = all(check.method == "exact" for check in (checks if deciding else [deciding]))
        self._record(
            id,
            about["at"],
            about.get("says", f"The {kind} is as printed."),
            [*checks, *support],
            kind=kind,
            method="exact" if exact else "numerical",
            evidence=[str(check) for check in checks] if len(checks) > 1 else [],
            **fields,
            **_formally(decision),
        )

    def _corrected(
        self, id: str, failure: str, repair: Correction | None, about: About, fallback: str | None
    ) -> tuple[str, str | None, list[Check]]:
        """Return the verdict of a failed claim, what holds in its place, and the checks of that."""
        if repair and all(mended := self._evidence(id, repair[1])[0]):
            return "misprint", repair[0], mended
        if "instead" not in about:
            return failure, fallback, []
        text, evidence = about["instead"]
        support = self._evidence(id, evidence)[0]
        if broken := [check for check in support if not check]:
            raise Undecided(f"{id}: the correction fails its own check. {broken[0]}")
        return failure, text, support

    def _record(
        self, id: str, at: str, says: str, checks: Sequence[Check] = (), **fields: Any
    ) -> None:
        claim = Claim(f"{self.paper}/{_slug(id)}", self.paper, at, says, **fields)
        # Running a cell again replaces its claim. The build refuses an id that shows twice.
        self.claims = [old for old in self.claims if old.id != claim.id] + [claim]
        self._announce(claim, checks)


def _slug(name: str) -> str:
    if not re.fullmatch(r"[a-z0-9][a-z0-9_.-]*", name):
        raise ValueError(f"{name!r} cannot be an anchor. Use a-z, 0-9, '.', '_' and '-'.")
    return name


def _require_proof(id: str, checks: list[Check]) -> None:
    if broken := [check for check in checks if not check]:
        raise Undecided(f"{id}: a step of the proof fails, which refutes nothing. {broken[0]}")
    if examples := [check for check in checks if not check.general]:
        raise Undecided(f"{id}: an example cannot prove a general claim. {examples[0]}")


def _effect(id: str, verdict: str, about: About, corrected: bool) -> str:
    allowed = _EFFECTS[verdict]
    in_a_proof = all("proof" in place for place in about["at"].split(";"))
    effect = about.get("effect", "proof" if verdict == "refuted" and in_a_proof else allowed[0])
    if effect not in allowed:
        raise Undecided(f"{id}: the verdict is {verdict}, whose effect is one of {allowed}.")
    if effect == "hypothesis" and not corrected:
        raise Undecided(f"{id}: show that it holds with the hypothesis, by repair= or instead=.")
    return effect


def _formally(decision: Decision | None) -> dict[str, Any]:
    if decision is None:
        return {}
    return {"rule": decision.rule, "formal": f"{decision.formal}\n{decision.setting}".strip()}
