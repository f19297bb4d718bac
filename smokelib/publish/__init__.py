"""Run the notebooks, gather the ledger and build the site. Use it through the command line."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the book's sources inside the package. A clone has them beside it.
INSTALLED = (_PACKAGE / "_source").is_dir()
SOURCE = _PACKAGE / "_source" if INSTALLED else _PACKAGE.parent
