"""Write the verdicts of `smokelib check` as text."""

from collections import Counter
from collections.abc import Iterator, Sequence

from smokelib.claims.ledger import VERDICTS, Claim
from smokelib.display.boxes import label
from smokelib.display.mathtext import plain
from smokelib.display.report import wrapped
from smokelib.models.model import Model


def tally(claims: Sequence[Claim]) -> str:
    """Count the verdicts, in one sentence."""
    counts = Counter(claim.verdict for claim in claims)
    parts = ", ".join(f"{counts[x]} {x.replace('_', ' ')}" for x in VERDICTS if counts[x])
    return f"{len(claims)} claim{'s' * (len(claims) != 1)}: {parts}."


def as_verdicts(model: Model, claims: Sequence[Claim]) -> str:
    """Return the report for people."""
    pairs = zip(model.claims, claims, strict=True)
    entries = ["\n".join(_entry(claim, entry.get("says"))) for entry, claim in pairs]
    notes = [wrapped(f"Note: {note}", "", "  ") for note in model.notes]
    return "\n\n".join([model.name, *notes, *entries, tally(claims)])


def _entry(claim: Claim, says: str | None) -> Iterator[str]:
    word = claim.verdict.replace("_", " ")
    effect = f" ({label(claim.grade)})" if claim.effect in ("hypothesis", "proof") else ""
    yield f"{claim.id.partition('/')[2]} ({claim.location}): {word}{effect}"
    lines = [f"Claim: {says or plain(claim.statement)}"]
    if claim.verdict == "unverifiable":
        lines.append(plain(claim.derived_text))
    elif claim.rule and not claim.failed:
        lines.append(f"Proved for all admissible values, in {len(claim.evidence)} exact steps.")
    lines += [plain(x) for x in (claim.correction, claim.consequence, claim.slips) if x]
    yield from (wrapped(line, "  ", "    ") for line in lines)
