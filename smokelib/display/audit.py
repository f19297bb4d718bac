"""An audit that shows each verdict as it is reached."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import cached_property
from typing import Any

from smokelib.claims import obligations
from smokelib.claims.audit import Judge
from smokelib.claims.checks import Check
from smokelib.claims.ledger import MIME_TYPE, RESULT_MIME_TYPE, Claim, Result
from smokelib.display import boxes
from smokelib.display.prose import publish, running_cell
from smokelib.models.modelfile import PAPERS, load


class Audit(Judge):
    __doc__ = Judge.__doc__

    def summary(self) -> None:
        """Show all the claims so far, under the paper's numbered items."""
        publish({"text/html": boxes.by_item(self.claims, self._about.get("items", []))})

    @cached_property
    def _about(self) -> Any:
        return load(self.paper).paper if self.paper in PAPERS else {}

    @cached_property
    def _folded(self) -> dict[str, list[Claim]]:
        """The routine confirmations of each run of a cell."""
        return {}

    @cached_property
    def _obligations(self) -> dict[str, dict[str, Any]]:
        """The part of each record's output that is for a second prover."""
        return {}

    def _announce(self, record: Claim | Result, checks: Sequence[Check]) -> None:
        # Only a notebook keeps them.
        owed = obligations.records(record.id, checks) if running_cell() else []
        self._obligations[record.id] = {obligations.MIME_TYPE: owed}
        if isinstance(record, Result):
            shown = {"text/html": boxes.result_box(record), RESULT_MIME_TYPE: asdict(record)}
            publish(
                shown
                | self._obligations[record.id]
                | {"text/plain": f"{record.id}: {record.status}"}
            )
        elif (cell := running_cell()) and boxes.is_routine(record, self._about):
            # Each claim has an output with its record. The cell's first shows them all.
            folded = self._folded.setdefault(cell, [])
            folded.append(record)
            name, grown = f"{self.paper}-{cell}", len(folded) > 1
            publish(self._bundle(folded[0], boxes.fold(folded)), display_id=name, update=grown)
            if grown:
                publish(self._bundle(record, ""))
        else:
            publish(self._bundle(record, boxes.box(record)))

    def _bundle(self, claim: Claim, html: str) -> dict[str, Any]:
        shown = {"text/html": html, "text/plain": f"{claim.id}: {claim.verdict}"}
        return shown | {MIME_TYPE: asdict(claim)} | self._obligations[claim.id]
