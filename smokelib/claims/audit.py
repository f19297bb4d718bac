"""Turn checks into claims with verdicts."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Required, TypedDict, Unpack

import sympy as sp

from smokelib.claims.checks import Check, Checks, agrees, as_expression, equal, listed
from smokelib.claims.ledger import Claim, Result
from smokelib.claims.slips import Slips
from smokelib.errors import Undecided
from smokelib.models.notation import tex

Correction = tuple[str, Checks]


class About(TypedDict, total=False):
    """What every method of `Audit` takes."""

    at: Required[str]
    says: str
    instead: Correction
    consequence: str
    slips: Slips
    rank: int


class Judge:
    """The claims of one paper. Each method decides a claim, shows it and adds it to `claims`.

    Every method takes an id, such as `"theorem-5"`, and these keywords. Text may hold $LaTeX$.

    - `at`: the place in the paper. Separate several with `;`, and a detail with `,`.
    - `says`: the claim in your words.
    - `instead`: `(text, checks)`, what holds if the claim fails. The checks must pass.
    - `consequence`: what a failure means for the paper's conclusions.
    - `slips`: the result of `find_slips`.
    - `rank`: the place of a main finding, from 1. Other findings are shown folded.
    """

    def __init__(self, paper: str) -> None:
        self.paper = _slug(paper)
        self.claims: list[Claim] = []
        self.results: list[Result] = []

    def formula(
        self, id: str, *, printed: Any, derived: Any, repair: Any = None, **about: Unpack[About]
    ) -> None:
        """Compare a printed expression, or a list of them, with the derived one.

        `repair` is a substitution `{wrong: right}`, or `(text, repaired expression)`. If it
        passes the same check, a failure is a `misprint`; otherwise it is `refuted`.
        """
        self._identity("formula", id, as_expression(printed), derived, repair, about)

    def matrix(
        self, id: str, *, printed: Any, derived: Any, repair: Any = None, **about: Unpack[About]
    ) -> None:
        """As `formula`. A repair may also be `{(row, column): entry}`, counted from 1."""
        self._identity("matrix", id, as_expression(sp.Matrix(printed)), derived, repair, about)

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
        self, id: str, *, at: str, says: str, because: Literal["illegible", "missing"], why: str
    ) -> None:
        """Record a claim that we cannot decide: our copy is illegible, or an input is missing."""
        cause = {"illegible": "We cannot rely on our copy here", "missing": "An input is missing"}
        reason = f"{cause[because]}. {why}"
        fields = {"printed": None, "derived": reason, "method": "numerical", "derived_text": reason}
        self._record(id, at, says, [], verdict="unverifiable", kind=because, **fields)

    def ours(self, id: str, checks: Checks, *, says: str) -> None:
        """Record a result of your own: `proved` if every check is exact, or else `observed`."""
        checks = listed(checks)
        if broken := [check for check in checks if not check]:
            raise Undecided(f"{id}: the result fails its own check. {broken[0]}")
        status = "proved" if all(check.method == "exact" for check in checks) else "observed"
        result = Result(
            f"{self.paper}/{_slug(id)}", self.paper, says, status, list(map(str, checks))
        )
        self.results = [old for old in self.results if old.id != result.id] + [result]
        self._announce(result, checks)

    def _announce(self, record: Claim | Result, checks: Sequence[Check]) -> None:
        """Hear of each new record, with all the checks behind it. `Audit` shows it."""

    def _identity(
        self, kind: str, id: str, printed: Any, derived: Any, repair: Any, about: About
    ) -> None:
        check, mended = equal(printed, derived), None
        if repair is not None and not check:
            text, expr = _apply(repair, printed) if isinstance(repair, Mapping) else repair
            mended = text, equal(expr, derived)
        ours = f"The derived form is {check.derived.text}."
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
    ) -> None:
        if unknown := about.keys() - About.__annotations__.keys():
            raise TypeError(f"unknown arguments {sorted(unknown)}. Code decides the verdict.")
        if "at" not in about:
            raise TypeError("say where the claim stands in the paper, with at=.")
        deciding = next((check for check in checks if not check), checks[-1])
        fields: dict[str, Any] = {"verdict": "confirmed"}
        support: list[Check] = []
        if not deciding:
            mended = listed(repair[1]) if repair else []
            if repair and all(mended):
                verdict, text, support = "misprint", repair[0], mended
            elif "instead" in about:
                verdict, text, support = failure, about["instead"][0], listed(about["instead"][1])
            else:
                verdict, text, support = failure, fallback, []  # type: ignore[assignment]
            if broken := [check for check in support if not check]:
                raise Undecided(f"{id}: the correction fails its own check. {broken[0]}")
            fields = {
                "verdict": verdict,
                "correction": text,
                "correction_evidence": [str(check) for check in support],
                "consequence": about.get("consequence"),
                "slips": str(about["slips"]) if "slips" in about else None,
                "rank": about.get("rank"),
                "finding": f"{self.paper}/{id}",
                "effect": {"misprint": "slip", "not_reproduced": "numbers"}.get(verdict, "result"),
            }
        exact = all(check.method == "exact" for check in (checks if deciding else [deciding]))
        self._record(
            id,
            about["at"],
            about.get("says", f"The {kind} is as printed."),
            [*checks, *support],
            kind=kind,
            method="exact" if exact else "numerical",
            printed=deciding.printed.value,
            derived=deciding.derived.value,
            tolerance=deciding.tolerance,
            printed_text=f"{deciding.what}: " * bool(deciding.what) + deciding.printed.text,
            derived_text=deciding.derived.text,
            evidence=[str(check) for check in checks] if len(checks) > 1 else [],
            **fields,
        )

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


def _apply(repair: Mapping[Any, Any], printed: Any) -> tuple[str, Any]:
    """Carry out a repair, and put it in words."""
    swaps = {old: new for old, new in repair.items() if not isinstance(old, tuple)}
    words = [f"${tex(new)}$ for ${tex(old)}$" for old, new in swaps.items()]
    # Through placeholders, and larger pieces first, so that one swap cannot feed another.
    holders = {old: sp.Dummy() for old in sorted(swaps, key=sp.count_ops, reverse=True)}
    repaired = printed.subs(list(holders.items())).subs({holders[x]: swaps[x] for x in swaps})
    for place, entry in repair.items():
        if isinstance(place, tuple):
            repaired = sp.Matrix(repaired)
            repaired[place[0] - 1, place[1] - 1] = entry
            words.append(f"${tex(entry)}$ in row {place[0]}, column {place[1]}")
    return f"Read {', and '.join(words)}.", repaired
