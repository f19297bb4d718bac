"""Time the explorer's answer to a slider, at each parameter set of each paper."""

import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from machine import hardware

import smokelib as sl
from smokelib.display.explorer import fragment
from smokelib.models.modelfile import PAPERS
from smokelib.publish import printing

TARGET = 50  # milliseconds
MOVES = 9
LENGTHS = {"zaman2011": 1500, "huo2013": 500, "plsq_education": 300, "xiao2018": 150, "habte": 300}

# Move the first slider, and wait until the new curves and numbers are painted.
MOVE = """(step) => new Promise((resolve, reject) => {
  const slider = document.querySelector(".explorer [type=range]");
  document.addEventListener("explored", ({ detail: { run } }) => {
    if (run.rows) requestAnimationFrame(() => setTimeout(resolve));
    else reject(run);
  }, { once: true });
  slider.valueAsNumber += step;
  slider.dispatchEvent(new Event("input"));
})"""


def redraws(page, devtools, slug):
    """Yield the page's processor time for each move, in milliseconds."""

    def busy():
        metrics = devtools.send("Performance.getMetrics")["metrics"]
        return 1000 * next(x["value"] for x in metrics if x["name"] == "TaskDuration")

    page.select_option(".explorer select", slug)
    page.wait_for_selector(".explorer[aria-busy=false]")
    for k in range(MOVES):
        before = busy()
        page.evaluate(MOVE, (-1) ** k)
        yield busy() - before


def main():
    print(f"\n{hardware()}. Medians of {MOVES} moves of a slider, in processor time.\n")
    print("| Paper | Sets | Typical set (ms) | Slowest set (ms) |\n| :-- | --: | --: | --: |")
    slowest = []
    with printing.browser() as chromium, TemporaryDirectory() as folder:
        page = chromium.new_page(viewport={"width": 800, "height": 900})
        devtools = page.context.new_cdp_session(page)
        devtools.send("Performance.enable", {"timeDomain": "threadTicks"})
        for paper in PAPERS:
            model, path = sl.load(paper), Path(folder) / f"{paper}.html"
            path.write_text(f'<meta charset="utf-8">{fragment(model, LENGTHS[paper])}', "utf-8")
            page.goto(path.as_uri())
            times = [median(redraws(page, devtools, slug)) for slug in model.sets]
            slowest.append(max(times))
            print(f"| `{paper}` | {len(times)} | {median(times):.0f} | {max(times):.0f} |")
    met = max(slowest) <= TARGET
    print(f"\nEvery set within {TARGET} ms: {'met' if met else 'NOT met'}")
    return met


if __name__ == "__main__":
    sys.exit(not main())
