"""z3 reproves the book's obligations. Run as a script, this file puts its counts on the page."""

import csv
import io
import re
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from zipfile import ZipFile

import pytest
import sympy as sp
import z3
from nbformat.v4 import new_code_cell, new_notebook, new_output

import smokelib as sl
from smokelib.algebra.obligation import Obligation
from smokelib.algebra.smtlib import to_smtlib
from smokelib.claims.obligations import MIME_TYPE, records
from smokelib.publish import SOURCE, obligations

PAGE = SOURCE / "book/second-prover.md"
FIGURES = {
    "agrees": r"(?<=z3 agrees \| )\d+",
    "undecided": r"(?<=z3 cannot decide \| )\d+",
    "disagrees": r"(?<=z3 disagrees \| )\d+",
    "missing": r"(?<=Another )\d+",
}
MILLISECONDS = 1000

x, y, q = sp.symbols("x y q")
real = sp.Symbol("r", real=True)


def opinion(script):
    """Say whether z3 agrees with the answer that a script expects."""
    expected = re.search(r":status (\w+)", script)[1]
    script = re.sub(r"\(set-info .*", "", script)  # z3 is not told
    context = z3.Context()
    expand = z3.With(z3.Tactic("simplify", context), som=True, arith_lhs=True, som_blowup=10**6)
    for method in (z3.Then(expand, "qfnra", ctx=context), z3.Tactic("qfnra-nlsat", context)):
        solver = method.solver()
        solver.set(timeout=MILLISECONDS)
        solver.from_string(script)
        if (answer := str(solver.check())) != "unknown":
            return "agrees" if answer == expected else "disagrees"
    return "undecided"


def index_of(archive):
    return list(csv.DictReader(io.StringIO(archive.read("index.csv").decode())))


def reprove(path):
    """Return the counts for the page, and z3's opinion on one file for each distinct script."""
    with ZipFile(path) as archive:
        index = index_of(archive)
        names = [row["file"] for row in index if row["file"]]
        distinct = {archive.read(name).decode().partition("\n")[2]: name for name in names}
    with ThreadPoolExecutor(2) as pool:
        opinions = dict(zip(distinct.values(), pool.map(opinion, distinct), strict=True))
    return Counter(opinions.values()) + Counter(missing=len(index) - len(names)), opinions


@pytest.mark.slow
def test_z3_disproves_nothing_in_the_book_and_the_page_gives_the_counts(site):
    counts, opinions = reprove(site / "downloads/obligations.zip")
    assert [name for name, said in opinions.items() if said == "disagrees"] == []
    text = PAGE.read_text("utf-8")
    page = {name: int(re.search(pattern, text)[0]) for name, pattern in FIGURES.items()}
    stale = f"measured {dict(counts)}: run `make reprove`"
    assert page["agrees"] + page["undecided"] == len(opinions), stale
    assert (page["missing"], page["disagrees"]) == (counts["missing"], 0), stale
    assert abs(page["undecided"] - counts["undecided"]) <= 5 + len(opinions) / 100, stale
    assert counts["agrees"] >= 0.9 * len(opinions)


@pytest.mark.slow
def test_every_exact_claim_is_in_the_download(site, claims):
    with ZipFile(site / "downloads/obligations.zip") as archive:
        listed = {row["claim"] for row in index_of(archive)}
    assert {claim.id for claim in claims if claim.method == "exact"} <= listed
    for page in ("downloads", "method"):
        assert "downloads/obligations.zip" in (site / f"book/{page}.html").read_text("utf-8")


CHECKS = {
    "identity": lambda: sl.equal(1 / (1 + 1 / x) + 1 / (x + 1), 1),
    "no identity": lambda: sl.equal([x, x / (x + y)], [x, y / (x + y)]),
    "inequality": lambda: sl.holds(q * (2 - x - 1 / x) + (q - 1) * y < 0, given=[q < 1]),
    "negative denominator": lambda: sl.holds(x / (q - 1) / (y - 2) ** 2 < 0, given=[q < 1]),
    "two of them": lambda: sl.holds(x / (q - 1) / (y - 2) > 0, given=[q < 1, y < 2]),
    "counterexample": lambda: sl.holds(x * (1 - q) > 0, given=[q < 2]),
    "real symbol": lambda: sl.holds(real**3 + real > 0),
    "root": lambda: sl.holds(sp.sqrt(x * y) + x > x),
    "extremes": lambda: sl.holds(sp.Max(x, -y) + abs(x - y) > 0),
    "exponential": lambda: sl.equal((1 + sp.exp(-x)) * y, y + y * sp.exp(-x)),
    "point": lambda: sl.holds(x**2 < y, at={x: 1 + sp.sqrt(2), y: 5.9}),
    "algebraic point": lambda: sl.holds(x < 0, at={x: sp.CRootOf(y**3 - 3 * y + 1, 1)}),
    "awkward names": lambda: sl.holds(sum(sp.symbols("and part β γ")) > 0),
    "stable": lambda: sl.stable(sp.Matrix([[x - 1, -1], [2, 0]]), at={x: 0.99}),
    "not stable": lambda: sl.stable(sp.Matrix([[x - 1, -1], [2, 0]]), at={x: 1}),
    "spiral": lambda: sl.unstable(sp.Matrix([[x - 1, -1], [2, 0]]), at={x: sp.sqrt(2)}),
    "saddle": lambda: sl.unstable(sp.Matrix([[-1, x], [2, -1]]), at={x: 1}),
}


@pytest.mark.parametrize("name", CHECKS)
def test_z3_agrees_with_a_check_and_not_with_its_opposite(name):
    [obligation] = CHECKS[name]().obligations
    assert opinion(to_smtlib(obligation)) == "agrees"
    if name != "exponential":  # a counterexample to it cannot be written
        point = None if name == "saddle" else obligation.point
        opposite = replace(obligation, true=not obligation.true, point=point)
        assert opinion(to_smtlib(opposite)) == "disagrees"


def test_a_false_obligation_is_caught_in_the_download(tmp_path):
    true = sl.holds(x + 1 / x >= 2)
    false = replace(true, obligations=(Obligation(x + 1 / x > 2),))
    checks = [true, true, false, sl.holds(sp.log(x) > 0), sl.measured(1, ">", 0)]
    output = new_output("display_data", {MIME_TYPE: records("paper/lemma", checks)})
    notebook = new_notebook(cells=[new_code_cell(outputs=[output])])
    obligations.write(tmp_path / "all.zip", [notebook])
    counts, opinions = reprove(tmp_path / "all.zip")
    assert opinions == {"paper/lemma.1.smt2": "agrees", "paper/lemma.2.smt2": "disagrees"}
    assert counts["missing"] == 1


if __name__ == "__main__":
    built = Path(sys.argv[1] if sys.argv[1:] else "_build/html")
    counts, opinions = reprove(built / "downloads/obligations.zip")
    text = PAGE.read_text("utf-8")
    for name, pattern in FIGURES.items():
        text = re.sub(pattern, str(counts[name]), text)
    PAGE.write_text(text, "utf-8")
    print(*(f"{name}: {said}" for name, said in opinions.items() if said != "agrees"), sep="\n")
    print(dict(counts))
    sys.exit(counts["disagrees"] > 0)
