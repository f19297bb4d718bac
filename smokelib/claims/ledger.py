"""The record of a claim, and `claims.json`, the file that holds them all."""

import json
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from smokelib.errors import SmokelibError

FORMAT = 1
MIME_TYPE = "application/vnd.smokelib.claim+json"
VERDICTS = ("confirmed", "misprint", "not_reproduced", "refuted", "unverifiable")
EFFECTS = ("result", "hypothesis", "proof", "slip", "numbers")
RESULT_MIME_TYPE = "application/vnd.smokelib.result+json"
USUAL_EFFECT = {"misprint": "slip", "not_reproduced": "numbers", "refuted": "result"}


@dataclass(frozen=True)
class Claim:
    """One claim of one paper, with its verdict. The book's manual describes each field."""

    id: str
    paper: str
    location: str
    statement: str
    printed: Any
    derived: Any
    method: str
    verdict: str
    correction: str | None = None
    kind: str = "statement"
    tolerance: Any = None
    printed_text: str = ""
    derived_text: str = ""
    evidence: list[str] = field(default_factory=list)
    correction_evidence: list[str] = field(default_factory=list)
    consequence: str | None = None
    slips: str | None = None
    rank: int | None = None
    rule: str | None = None
    formal: str | None = None
    finding: str | None = None
    effect: str | None = None

    @property
    def failed(self) -> bool:
        """Whether the claim was decided, and does not hold as printed."""
        return self.verdict in USUAL_EFFECT

    @property
    def repeats(self) -> bool:
        """Whether the claim fails only because another one does."""
        return self.failed and self.finding not in (None, self.id)

    @property
    def grade(self) -> str:
        """The effect of a failure, or else the verdict. Older ledgers record no effects."""
        return self.effect or USUAL_EFFECT.get(self.verdict, self.verdict)

    @property
    def is_theorem(self) -> bool:
        """Whether the claim is a theorem or a lemma, and not a step of its proof."""
        return self.kind == "theorem" and "proof" not in self.location.lower()

    def covers(self, item: str) -> bool:
        """Say whether the claim is about a numbered item, such as "Theorem 5"."""
        return any(place.split(",")[0].strip() == item for place in self.location.split(";"))


@dataclass(frozen=True)
class Result:
    """One of the book's own results. `status` is "proved" or "observed"."""

    id: str
    chapter: str
    statement: str
    status: str
    evidence: list[str] = field(default_factory=list)
    rule: str | None = None
    formal: str | None = None


Record = TypeVar("Record", Claim, Result)


def read(path: Path) -> list[Claim]:
    """Read the claims of a ledger."""
    return _read(path, Claim)


def read_results(path: Path) -> list[Result]:
    """Read the book's own results from a ledger. An older ledger has none."""
    return _read(path, Result)


def _read(path: Path, record: type[Record]) -> list[Record]:
    try:
        data = json.loads(path.read_bytes())
        if data["format"] != FORMAT:
            raise ValueError(f"format {data['format']!r} needs a newer smokelib")
        rows = data["claims"] if record is Claim else data.get("results", [])
        known = {entry.name for entry in fields(record)}
        return [record(**{key: row[key] for key in row.keys() & known}) for row in rows]
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise SmokelibError(f"cannot read the ledger {path}: {error}") from None


def to_json(claims: Iterable[Claim], results: Iterable[Result] = ()) -> str:
    """Return the text of a ledger."""
    data = {
        "format": FORMAT,
        "claims": [asdict(claim) for claim in claims],
        "results": [asdict(result) for result in results],
    }
    return json.dumps(data, indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def findings(claims: Iterable[Claim]) -> list[Claim]:
    """Return the distinct findings: the failures that are their own cause."""
    return [claim for claim in claims if claim.failed and not claim.repeats]


def faults(claims: Sequence[Claim], results: Sequence[Result] = ()) -> list[str]:
    """Name each id that is used twice, and each finding or effect that cannot be right."""
    uses = Counter([claim.id for claim in claims] + [result.id for result in results])
    found = [f"{id}: two records share this id" for id, count in uses.items() if count > 1]
    causes = {(claim.paper, claim.id) for claim in findings(claims)}
    for claim in claims:
        if not claim.failed and (claim.finding or claim.effect):
            found.append(f"{claim.id}: only a failure has a finding or an effect")
        elif claim.effect not in (None, *EFFECTS):
            found.append(f"{claim.id}: the effect must be one of {', '.join(EFFECTS)}")
        elif claim.repeats and (claim.paper, claim.finding) not in causes:
            found.append(
                f"{claim.id}: its finding, {claim.finding}, must be a failed claim of the same "
                "paper that is its own cause"
            )
    return found


def differences(committed: Sequence[Record], fresh: Sequence[Record]) -> list[str]:
    """Name each record that is new or gone, or whose verdict, cause or numbers have changed."""
    old, new = ({record.id: record for record in records} for records in (committed, fresh))
    found = [f"{id}: no notebook checks it any more" for id in old if id not in new]
    for id, record in new.items():
        if change := _change(old[id], record) if id in old else "not in the ledger yet":
            found.append(f"{id}: {change}")
    return found


def _change(old: Record, new: Record) -> str | None:
    for name in ("verdict", "effect", "finding") if isinstance(old, Claim) else ("status",):
        before, after = getattr(old, name), getattr(new, name)
        if before not in (None, after):  # older ledgers record no effect and no finding
            return f"the {name} was {before} and is now {after}"
    if isinstance(old, Claim) and isinstance(new, Claim) and _moved(old, new):
        return f"the derived value was {old.derived}, now {new.derived}"
    return None


def _moved(old: Claim, new: Claim) -> bool:
    if old.tolerance is None or new.tolerance is None:  # SymPy may reword an expression
        return old.tolerance != new.tolerance
    try:
        before, after = np.array([old.derived, new.derived], dtype=float)
        return not (np.abs(after - before) <= old.tolerance).all()
    except ValueError:
        return True


def outcome(claims: Sequence[Claim], main_results: Sequence[str]) -> tuple[str, int, int]:
    """Return "full", "partial" or "failed", with how many main results stand, of how many."""
    verdicts = {claim.id.partition("/")[2]: claim.verdict for claim in claims}
    if missing := [id for id in main_results if id not in verdicts]:
        raise SmokelibError(f"no claim decides the main results {', '.join(missing)}.")
    decided = [verdicts[id] for id in main_results if verdicts[id] != "unverifiable"]
    standing = sum(verdict in ("confirmed", "misprint") for verdict in decided)
    if standing == len(decided):
        return "full", standing, len(decided)
    return "partial" if 3 * standing >= len(decided) else "failed", standing, len(decided)
