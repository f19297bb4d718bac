"""An audit that shows each verdict as it is reached."""

from collections.abc import Sequence
from dataclasses import asdict

from smokelib.claims.audit import Judge
from smokelib.claims.checks import Check
from smokelib.claims.ledger import MIME_TYPE, RESULT_MIME_TYPE, Claim, Result
from smokelib.display import boxes
from smokelib.display.prose import publish
from smokelib.models.modelfile import PAPERS, load


class Audit(Judge):
    __doc__ = Judge.__doc__

    def summary(self) -> None:
        """Show all the claims so far, under the paper's numbered items."""
        items = load(self.paper).paper["items"] if self.paper in PAPERS else []
        publish({"text/html": boxes.by_item(self.claims, items)})

    def _announce(self, record: Claim | Result, checks: Sequence[Check]) -> None:
        if isinstance(record, Result):
            publish(
                {"text/plain": f"{record.id}: {record.status}", RESULT_MIME_TYPE: asdict(record)}
            )
            return
        plain = f"{record.id}: {record.verdict}"
        publish({"text/html": boxes.box(record), "text/plain": plain, MIME_TYPE: asdict(record)})
