"""Time how long opening a page keeps the browser busy, against the front page.

Give the folder of a built site, or nothing to build one.
"""

import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from machine import hardware

from smokelib.claims import ledger
from smokelib.publish import SOURCE, printing
from smokelib.publish.site import build, contents

ROUNDS = 3
TARGET = 3
FRONT = "book/index.html"
SETTLED = """() => [...document.querySelectorAll("article .math")].every((x) => {
  const { top, bottom, left } = x.getBoundingClientRect();
  const seen = x.checkVisibility() && bottom > 0 && top < innerHeight && left < innerWidth;
  return !seen || x.querySelector("mjx-container");
})"""


def busy(chromium, address):
    """Return the main thread's processor time, from an empty cache until the page falls idle."""
    page = chromium.new_page(viewport={"width": 1280, "height": 900})
    page.set_default_timeout(120_000)
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def spent():
        metrics = session.send("Performance.getMetrics")["metrics"]
        return next(x["value"] for x in metrics if x["name"] == "TaskDuration")

    page.goto(address)
    page.wait_for_function(SETTLED, polling=300)
    before = 0
    while (now := spent()) > before + 0.01:
        before = now
        page.wait_for_timeout(500)
    page.context.close()
    return now


def main(site):
    last = [x for x in ledger.read(site / "downloads/claims.json") if x.paper == "huo2013"][-1].id
    chapters = [f"{name}.html" for name in contents(SOURCE) if name.startswith("notebooks/")]
    pages = [FRONT, *chapters, "book/claims.html", f"notebooks/huo2013.html#{last}"]
    with printing.browser() as chromium:
        rounds = [
            {page: busy(chromium, f"{site.resolve().as_uri()}/{page}") for page in pages}
            for _ in range(ROUNDS)
        ]
    print(f"\n{hardware()}. Medians of {ROUNDS} rounds, in processor time.\n")
    print("| Page | Time (s) | Ratio |\n| :-- | --: | --: |")
    ratios = {page: median(times[page] / times[FRONT] for times in rounds) for page in pages}
    for page, ratio in ratios.items():
        print(f"| `{page}` | {median(times[page] for times in rounds):.2f} | {ratio:.1f} |")
    megabytes = [
        sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6
        for folder in (site, site / "_static")
    ]
    print("\nThe site is {:.1f} MB, {:.1f} of them static files.".format(*megabytes))
    met = max(ratios.values()) <= TARGET
    print(f"At most {TARGET} times the front page: {'met' if met else 'NOT met'}")
    return 0 if met else 1


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        sys.exit(main(Path(sys.argv[1]) if sys.argv[1:] else build(Path(folder))))
