"""The record of a claim, and `claims.json`, the file that holds them all."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from smokelib.errors import SmokelibError

FORMAT = 1
MIME_TYPE = "application/vnd.smokelib.claim+json"
VERDICTS = ("confirmed", "misprint", "not_reproduced", "refuted", "unverifiable")
EFFECTS = ("result", "hypothesis", "proof", "slip", "numbers")
RESULT_MIME_TYPE = "application/vnd.smokelib.result+json"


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


def read(path: Path) -> list[Claim]:
    """Read a ledger."""
    try:
        data = json.loads(path.read_bytes())
        if data["format"] != FORMAT:
            raise ValueError(f"format {data['format']!r} needs a newer smokelib")
        known = {entry.name for entry in fields(Claim)}
        return [Claim(**{key: row[key] for key in row.keys() & known}) for row in data["claims"]]
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise SmokelibError(f"cannot read the ledger {path}: {error}") from None


def to_json(claims: Iterable[Claim]) -> str:
    """Return the text of a ledger."""
    data = {"format": FORMAT, "claims": [asdict(claim) for claim in claims]}
    return json.dumps(data, indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def differences(committed: Sequence[Claim], fresh: Sequence[Claim]) -> list[str]:
    """Name each claim that is new or gone, or whose verdict or numbers have changed."""
    old, new = ({claim.id: claim for claim in claims} for claims in (committed, fresh))
    found = [f"{id}: no notebook checks it any more" for id in old if id not in new]
    for id, claim in new.items():
        if id not in old:
            found.append(f"{id}: not in the ledger yet")
        elif claim.verdict != old[id].verdict:
            found.append(f"{id}: the verdict was {old[id].verdict} and is now {claim.verdict}")
        elif _moved(old[id], claim):
            found.append(f"{id}: the derived value was {old[id].derived}, now {claim.derived}")
    return found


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
    decided = [verdicts[id] for id in main_results if verdicts[id] != "unverifiable"]
    standing = sum(verdict in ("confirmed", "misprint") for verdict in decided)
    if standing == len(decided):
        return "full", standing, len(decided)
    return "partial" if 3 * standing >= len(decided) else "failed", standing, len(decided)
