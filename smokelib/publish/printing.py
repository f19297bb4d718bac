"""Print the built site to one PDF, with Chromium."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from smokelib.errors import SmokelibError

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
_FOOTER = '<div style="font-size:8px;width:100%;text-align:center" class="pageNumber"></div>'


def require_browser() -> str:
    """Return the path of Chromium, or say what to install."""
    if not find_spec("playwright"):
        raise SmokelibError("the PDF needs Playwright. Run `pip install playwright`.")
    chosen = os.environ.get("SMOKELIB_CHROMIUM")
    for name in [chosen] if chosen else ["chromium", "chromium-browser", "google-chrome"]:
        if path := shutil.which(name):
            return path
    raise SmokelibError("found no Chromium. Install it, or set SMOKELIB_CHROMIUM to its path.")


@contextmanager
def browser() -> Iterator[Any]:
    """Start a headless Chromium."""
    path = require_browser()
    from playwright.sync_api import Error, sync_playwright

    with sync_playwright() as playwright:
        try:
            yield playwright.chromium.launch(executable_path=path, args=_QUIET)
        except Error as error:
            raise SmokelibError(f"Chromium failed: {error}") from None


def to_pdf(site: Path, pages: Sequence[str], target: Path) -> None:
    """Join the pages in one document, typeset its mathematics, and print it."""
    sources = [[f"{name}.html", (site / f"{name}.html").read_text("utf-8")] for name in pages]
    with browser() as chromium:
        page = chromium.new_page(viewport={"width": 700, "height": 1000})
        page.set_default_timeout(300_000)
        page.goto((site / sources[0][0]).resolve().as_uri())
        page.emulate_media(media="print")
        page.evaluate(Path(__file__).with_name("join.js").read_text("utf-8"), sources)
        page.pdf(
            path=target,
            prefer_css_page_size=True,
            print_background=True,
            outline=True,
            tagged=True,
            display_header_footer=True,
            header_template="<span></span>",
            footer_template=_FOOTER,
        )
