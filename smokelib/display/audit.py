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
    def _folded(self) -> dict[str, list[dict[str, Any]]]:
        """The outputs of the routine confirmations, for each run of a cell."""
        return {}

    def _announce(self, record: Claim | Result, checks: Sequence[Check]) -> None:
        cell = running_cell()
        owed = obligations.records(record.id, checks) if cell else []  # only a notebook keeps them
        output = _output(record) | {obligations.MIME_TYPE: owed}
        if cell and isinstance(record, Claim) and boxes.is_routine(record, self._about):
            self._fold(output, f"{self.paper}-{cell}")
        else:
            publish(output)

    def _fold(self, output: dict[str, Any], name: str) -> None:
        """Each claim keeps an output for its record, but the cell's first one shows them all."""
        folded = self._folded.setdefault(name, [])
        folded.append(output)
        line = boxes.fold([Claim(**x[MIME_TYPE]) for x in folded])
        publish(folded[0] | {"text/html": line}, display_id=name, update=len(folded) > 1)
        if len(folded) > 1:
            publish(output | {"text/html": ""})


def _output(record: Claim | Result) -> dict[str, Any]:
    if isinstance(record, Result):
        kind, html, word = RESULT_MIME_TYPE, boxes.result_box(record), record.status
    else:
        kind, html, word = MIME_TYPE, boxes.box(record), record.verdict
    return {"text/html": html, "text/plain": f"{record.id}: {word}", kind: asdict(record)}
