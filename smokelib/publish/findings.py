"""Views of the ledger: the scoreboard, the tables of claims and results, and the errata sheets."""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from html import escape
from typing import Any

from smokelib.claims.ledger import VERDICTS, Claim, Result, findings, outcome
from smokelib.display.boxes import GRADES, badge, correction, formal, html, label, place
from smokelib.display.prose import markdown_table
from smokelib.models.modelfile import PAPERS, load

# What findings of each effect are called, one and several, with the gravest first.
NOUNS = {
    "result": ("false result", "false results"),
    "hypothesis": ("missing hypothesis", "missing hypotheses"),
    "proof": ("gap in a proof", "gaps in proofs"),
    "numbers": ("set of numbers that differs", "sets of numbers that differ"),
    "slip": ("typo", "typos"),
}


@cache
def about(paper: str) -> Any:
    """Return the `[paper]` table of a paper's model file."""
    return load(paper).paper


def _of(paper: str, claims: Sequence[Claim]) -> list[Claim]:
    return [claim for claim in claims if claim.paper == paper]


def _holding(claims: Sequence[Claim]) -> int:
    return sum(claim.verdict == "confirmed" for claim in claims)


def _undecided(claims: Sequence[Claim]) -> int:
    return sum(claim.verdict == "unverifiable" for claim in claims)


def _by_effect(claims: Sequence[Claim]) -> dict[str, list[Claim]]:
    """Return the distinct findings under their effects, with the main ones first."""
    ranked = sorted(findings(claims), key=lambda claim: claim.rank or float("inf"))
    groups = {effect: [claim for claim in ranked if claim.grade == effect] for effect in NOUNS}
    return {effect: group for effect, group in groups.items() if group}


def _count(number: int, one: str, several: str) -> str:
    return f"{number} {one if number == 1 else several}"


def _counted(claims: Sequence[Claim]) -> dict[str, str]:
    return {effect: _count(len(x), *NOUNS[effect]) for effect, x in _by_effect(claims).items()}


def _badges(claims: Sequence[Claim]) -> str:
    badges = " ".join(badge(effect, text) for effect, text in _counted(claims).items())
    return f'<p class="tally">{badges}</p>'


def _address(id: str) -> str:
    return f"../notebooks/{id.partition('/')[0]}.html#{id}"


def link(id: str, text: str = "") -> str:
    """Return a link from one of the pages in book/ to a claim or a result in its chapter."""
    return f'<a href="{_address(id)}">{text or id}</a>'


def _failures(claims: Sequence[Claim]) -> str:
    failed = _count(sum(claim.failed for claim in claims), "that fails comes", "that fail come")
    distinct = _count(len(findings(claims)), "distinct finding", "distinct findings")
    return f"The {failed} down to {distinct}"


def tally(paper: str, claims: Sequence[Claim]) -> str:
    """Return one paper's claims and findings, counted, as HTML."""
    own = _of(paper, claims)
    _, standing, decided = outcome(own, about(paper)["main_results"])
    unread = f" and {_undecided(own)} cannot be decided" * bool(_undecided(own))
    failures = f" {_failures(own)}:</p>{_badges(own)}" if findings(own) else "</p>"
    return (
        f"<p><b>{standing} of the paper’s {decided} main results stand.</b> "
        f"Of the {len(own)} claims that we checked, {_holding(own)} hold{unread}.{failures}"
    )


def totals(claims: Sequence[Claim]) -> str:
    """Return the ledger in two sentences of Markdown."""
    exact = sum(claim.method == "exact" for claim in claims)
    kinds = " and ".join(", ".join(_counted(claims).values()).rsplit(", ", 1))
    return (
        f"We checked **{len(claims)} claims**, {exact} of them exactly: {_holding(claims)} hold "
        f"and {_undecided(claims)} cannot be decided."
        + f" {_failures(claims)}: {kinds}."
        * bool(kinds)
    )


def scoreboard(claims: Sequence[Claim]) -> str:
    """Return HTML with a row for each paper, and in it a tile for each distinct finding."""

    def tile(claim: Claim) -> str:
        _, mark, colour = GRADES[claim.grade]
        name = escape(f"{claim.location}: {label(claim.grade)}")
        return (
            f'<a href="{_address(claim.id)}" title="{name}" aria-label="{name}" '
            f'style="--grade:{colour}">{mark}</a>'
        )

    rows = []
    for paper in PAPERS:
        own = _of(paper, claims)
        _, standing, decided = outcome(own, about(paper)["main_results"])
        tiles = "".join(tile(claim) for group in _by_effect(own).values() for claim in group)
        rows.append(
            f'<div class="paper"><div><b>{html(about(paper)["label"])}</b><small>{standing} of '
            f"{decided} main results stand; {_holding(own)} of {len(own)} claims hold</small></div>"
            f'<div class="tiles">{tiles}</div></div>'
        )
    key = f"<small>Each tile is one finding, and links to it.</small>{_badges(claims)}"
    return f'<div class="scoreboard">{"".join(rows)}{key}</div>'


def by_rule(claims: Sequence[Claim]) -> str:
    """Return Markdown that says how many theorems and lemmas a rule decides, and which not."""
    theorems = [claim for claim in claims if claim.is_theorem]
    rows = []
    for paper in PAPERS:
        own = _of(paper, theorems)
        others = [link(x.id, x.id.partition("/")[2]) for x in own if not x.rule]
        ruled = f"{len(own) - len(others)} of {len(own)}"
        rows.append([about(paper)["label"], ruled, ", ".join(others) or "none"])
    return (
        f"A rule decides {sum(bool(claim.rule) for claim in theorems)} of the {len(theorems)} "
        "theorems and lemmas.\n\n" + markdown_table(["Paper", "By a rule", "The others"], rows)
    )


def _row(id: str, grade: str, text: str, **data: str) -> str:
    attributes = "".join(f' data-{name}="{value}"' for name, value in data.items())
    source = f'<div class="source">{link(id)}</div>'
    return f'<tr id="{id}"{attributes}><td>{badge(grade)}</td><td>{text}{source}</td></tr>'


def _table(id: str, header: Sequence[str], rows: Sequence[str]) -> str:
    head, body = "".join(f"<th>{x}</th>" for x in header), "\n".join(rows)
    return (
        f'<table id="{id}" class="table records"><thead><tr>{head}</tr></thead>'
        f"<tbody>\n{body}\n</tbody></table>"
    )


def claims_table(claims: Sequence[Claim]) -> str:
    """Return the table of all claims. Its filter stays hidden until `claims.js` runs."""

    def choice(name: str, options: dict[str, str]) -> str:
        listed = "".join(f'<option value="{key}">{html(x)}</option>' for key, x in options.items())
        every = '<option value="">All claims</option>'
        return f'<label>{name.title()} <select name="{name}">{every}{listed}</select></label>'

    rows = []
    for claim in claims:
        note = claim.derived_text if claim.verdict == "unverifiable" else claim.correction
        text = f"<b>{place(claim.location)}.</b> {html(claim.statement)}"
        text += f'<div class="note">{html(note)}</div>' if note else ""
        if claim.repeats:
            text += f'<div class="note">Same cause as {link(claim.finding or "")}.</div>'
        finding = claim.grade if findings([claim]) else ""
        data = {"paper": claim.paper, "verdict": claim.verdict, "finding": finding}
        rows.append(_row(claim.id, claim.grade, text, **data))
    kinds = {"any": "distinct findings"} | {effect: words[1] for effect, words in NOUNS.items()}
    return (
        '<form id="claim-filter" hidden>'
        + choice("paper", {paper: about(paper)["label"] for paper in PAPERS})
        + choice("finding", kinds)
        + choice("verdict", {verdict: verdict.replace("_", " ") for verdict in VERDICTS})
        + '<label>Search <input type="search" name="words"></label>'
        + '<output aria-live="polite"></output></form>\n'
        + _table("claims", ["Verdict", "Claim"], rows)
    )


def results_table(results: Sequence[Result]) -> str:
    """Return the book's own results, counted and listed, as HTML."""
    status = Counter(result.status for result in results)
    rows = [_row(x.id, x.status, html(x.statement) + formal(x)) for x in results]
    return (
        f"<p>The book has {_count(len(results), 'result', 'results')} of its own: "
        f"{status['proved']} proved and {status['observed']} observed.</p>"
        + _table("own-results", ["Status", "Result"], rows)
    )


def errata(paper: str, claims: Sequence[Claim], edition: str) -> str:
    """Return a paper's errata sheet as Markdown: each finding once, under its effect."""
    own = _of(paper, claims)

    def entry(claim: Claim) -> str:
        again = [link(x.id, place(x.location)) for x in own if x.repeats and x.finding == claim.id]
        return (
            f"<li><b>{link(claim.id, place(claim.location))}.</b> "
            + f"The claim: {html(claim.statement)} <b>We find:</b> " * bool(claim.rank)
            + html(correction(claim))
            + f" <i>It also affects:</i> {' · '.join(again)}." * bool(again)
            + "</li>"
        )

    entries = "".join(
        f'<p class="rubric">{NOUNS[effect][len(group) > 1].capitalize()}</p>'
        f"<ol>{''.join(map(entry, group))}</ol>"
        for effect, group in _by_effect(own).items()
    )
    unread = f" We could not decide {_undecided(own)}, and list none of those here."
    return (
        f"# Errata: {about(paper)['label']}\n\n"
        "<div hidden>\n\n$1$\n\n</div>\n\n"  # Sphinx loads MathJax only where it sees a formula
        f'<div class="errata"><p>{html(about(paper)["citation"])}</p>'
        f"<p>We recomputed {len(own)} claims of this paper, and {_holding(own)} hold as "
        f"printed.{unread * bool(_undecided(own))} {_failures(own)}, listed below. "
        "Language models transcribed the claims from a text copy without figures, so please "
        "compare each with the printed paper; we would gladly withdraw any that is our mistake. "
        f"The derivations are in <i>Smoking as an epidemic</i> ({edition}).</p>"
        f'<div class="entries">{entries}</div></div>\n'
    )
