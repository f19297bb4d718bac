"""The built book, as Chromium shows it."""

import io
import re
from functools import cache, partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from urllib.parse import unquote, urlsplit

import numpy as np
import pytest
from matplotlib.image import imread
from pypdf import PdfReader

from smokelib.models.modelfile import PAPERS
from smokelib.publish import SOURCE
from smokelib.publish.site import contents

BROKEN_MATHEMATICS = """() => [...document.querySelectorAll("article .math")]
  .filter((x) => !x.querySelector("mjx-container")
    || x.querySelector("mjx-merror, mjx-mtext[style*=red]"))
  .map((x) => x.textContent)"""
ALL_IN_VIEW_IS_TYPESET = """() => [...document.querySelectorAll("article .math")].every((x) => {
  const { top, bottom, left } = x.getBoundingClientRect();
  const seen = x.checkVisibility() && bottom > 0 && top < innerHeight && left < innerWidth - 40;
  return !seen || x.querySelector("mjx-container");
})"""
RAW_LATEX = r"""() => {
  const prose = document.querySelector("article").cloneNode(true);
  prose.querySelectorAll("pre, code, .math, script, style").forEach((x) => x.remove());
  return prose.textContent.match(/.{0,30}(\$|\\[a-z(]).{0,30}/g) ?? [];
}"""
BAD_IMAGES = """() => [...document.querySelectorAll("article img")]
  .filter((x) => !x.naturalWidth || x.alt.length < 15 || x.alt.includes("_images/"))
  .map((x) => x.src)"""

STRANDED_PUNCTUATION = """() => [...document.querySelectorAll("article span.math")]
  .filter((x) => {
    if (!x.checkVisibility() || !/^[,.;:)]/.test(x.nextSibling?.nodeValue ?? "")) return false;
    const line = x.closest("p, li, td, th, summary, div").clientWidth;
    if (x.offsetWidth > line - 30) return false;  // the formula fills a line by itself
    const mark = new Range();
    mark.setStart(x.nextSibling, 0);
    mark.setEnd(x.nextSibling, 1);
    return mark.getBoundingClientRect().left < x.getBoundingClientRect().right - 1;
  })
  .map((x) => x.textContent)"""

CLIPPED_MATHEMATICS = """() => [...document.querySelectorAll("article mjx-math")]
  .filter((x) => {
    for (let box = x.parentElement; box; box = box.parentElement) {
      const { display, overflowX } = getComputedStyle(box);
      if (display === "inline" || overflowX === "visible") continue;
      const beyond = x.getBoundingClientRect().right - box.getBoundingClientRect().right;
      return beyond > 1 && !["auto", "scroll"].includes(overflowX);
    }
  })
  .map((x) => x.parentElement.textContent)"""


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def address(chromium, site):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=site)) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture
def visit(chromium, address):
    """Open a page. A request to another host is stopped, and fails the test like a missing file."""
    contexts, faults = [], []

    def stop(route):
        faults.append(route.request.url)
        route.abort()

    def open_page(path, typeset=False, **options):
        contexts.append(chromium.new_context(**options))
        page = contexts[-1].new_page()
        page.set_default_timeout(120_000)
        page.route(lambda url: not url.startswith(address), stop)
        page.on("response", lambda x: x.status >= 400 and faults.append(x.url))
        page.on("pageerror", faults.append)
        page.goto(address + path)
        if options.get("java_script_enabled", True):
            page.evaluate("() => window.MathJax?.startup?.promise")
        if typeset:  # every formula, as before printing, and not only those near the screen
            page.evaluate("() => dispatchEvent(new Event('beforeprint'))")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []


@pytest.mark.parametrize("name", contents(SOURCE))
def test_page(name, visit, address, site):
    page = visit(f"{name}.html", typeset=True, viewport={"width": 375, "height": 800})
    assert page.evaluate(BROKEN_MATHEMATICS) == []
    assert page.evaluate(RAW_LATEX) == []
    assert page.evaluate(BAD_IMAGES) == []

    page.evaluate(
        "() => document.querySelectorAll('article details').forEach((x) => x.open = true)"
    )
    assert page.evaluate("() => document.documentElement.scrollWidth") <= 375
    assert page.locator("article.bd-article").evaluate("(x) => x.scrollWidth - x.clientWidth") <= 1
    assert page.evaluate(CLIPPED_MATHEMATICS) == []
    assert page.evaluate(STRANDED_PUNCTUATION) == []

    read = cache(lambda path: (site / path).read_bytes())
    for link in set(page.evaluate("() => [...document.links].map((x) => x.href)")):
        if link.startswith(address):
            target = urlsplit(link)
            content = read(unquote(target.path[1:]))
            anchor = unquote(target.fragment).partition("&")[0]  # an explorer's values follow
            assert not anchor or f'id="{anchor}"'.encode() in content, link


def test_the_test_of_mathematics_notices_an_unknown_command(visit):
    page = visit("book/primer.html", typeset=True)
    page.locator("article .math").first.evaluate(r"(x) => x.textContent = '\\(\\betta\\)'")
    page.evaluate("() => MathJax.typesetPromise()")
    assert len(page.evaluate(BROKEN_MATHEMATICS)) == 1


def test_the_tests_of_layout_notice_a_boxed_formula(visit):
    page = visit("notebooks/habte.html", typeset=True, viewport={"width": 375, "height": 800})
    page.add_style_tag(content="span.math { display: inline-flex !important; overflow: hidden; }")
    assert page.evaluate(CLIPPED_MATHEMATICS)
    assert page.evaluate(STRANDED_PUNCTUATION)


def test_the_site_search_finds_a_chapter(visit):
    page = visit("search.html?q=Hopf")
    page.wait_for_selector("#search-results a[href*='notebooks/oscillation.html']")
    assert page.locator("#search-results a[href*='book/cite.html']").count() == 0


def test_the_filter(visit, claims):
    page = visit("book/claims.html")

    def shown():
        return page.eval_on_selector_all("#claims tbody tr:visible", "(x) => x.map((y) => y.id)")

    assert shown() == [claim.id for claim in claims]
    page.select_option("[name=finding]", "slip")
    assert shown() == [c.id for c in claims if (c.finding, c.effect) == (c.id, "slip")] != []
    page.select_option("[name=finding]", "")
    page.select_option("[name=paper]", "huo2013")
    page.select_option("[name=verdict]", "refuted")
    assert shown() == [c.id for c in claims if (c.paper, c.verdict) == ("huo2013", "refuted")]
    page.select_option("[name=verdict]", "")
    page.fill("[name=words]", "HUO2013/THEOREM-4")
    assert "huo2013/theorem-4" in shown() and len(shown()) < 5
    assert page.inner_text("#claim-filter output").startswith(f"{len(shown())} of {len(claims)} ")
    page.click("[id='huo2013/theorem-4'] .source a")
    page.wait_for_url("**/notebooks/huo2013.html#huo2013/theorem-4")


def test_the_table_is_whole_without_javascript(visit, claims):
    page = visit("book/claims.html", java_script_enabled=False)
    assert page.locator("#claims tbody tr:visible").count() == len(claims)
    assert not page.locator("#claim-filter").is_visible()


@pytest.mark.parametrize("width", [375, 1280])
@pytest.mark.parametrize("name", ["notebooks/huo2013", "book/claims"])
def test_a_link_lands_on_its_claim_and_shows_it(visit, site, name, width):
    chapter = (site / "notebooks/huo2013.html").read_text("utf-8")
    id = re.findall(r'class="routine".*?<details id="([^"]+)"', chapter)[-1]
    page = visit(f"{name}.html#{id}", viewport={"width": width, "height": 800})
    page.wait_for_function(ALL_IN_VIEW_IS_TYPESET)
    claim = page.locator(f'[id="{id}"]')
    assert claim.evaluate("(x) => x.checkVisibility() && x.open")
    assert 0 <= claim.bounding_box()["y"] < 300


def test_formulas_are_typeset_as_the_reader_reaches_them(visit):
    page = visit("notebooks/huo2013.html")
    formulas = page.locator("article .math:visible")
    assert page.locator("article mjx-container").count() < formulas.count() / 2
    formulas.last.scroll_into_view_if_needed()
    page.wait_for_function(ALL_IN_VIEW_IS_TYPESET)
    assert formulas.last.locator("mjx-container").count() == 1


def test_a_figure_has_no_white_paper_in_the_dark(visit):
    figure = visit("book/primer.html", color_scheme="dark").locator("article img").first
    assert np.median(imread(io.BytesIO(figure.screenshot()))[..., :3]) < 0.15
    assert figure.evaluate("(x) => x.naturalWidth / x.width") >= 2


@pytest.mark.parametrize("paper", PAPERS)
def test_an_errata_sheet_prints_on_one_page(visit, paper):
    sheet = PdfReader(io.BytesIO(visit(f"book/errata-{paper}.html").pdf(prefer_css_page_size=True)))
    assert len(sheet.pages) == 1
    assert "Errata" in sheet.pages[0].extract_text()
