"""Views of the ledger: the scoreboard, the tables of claims and results, and the errata sheets."""

import re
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
    "numbers": ("mismatch in numbers", "mismatches in numbers"),
    "slip": ("typo", "typos"),
}
_WE_FIND = "<i>We find:</i> "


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
    failed = sum(claim.failed for claim in claims)
    distinct = _count(len(findings(claims)), "distinct finding", "distinct findings")
    if failed == len(findings(claims)):
        return f"That leaves {distinct}"
    return f"The {failed} that fail come down to {distinct}"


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
    failures = f" {_failures(claims)}: {kinds}." if kinds else ""
    return (
        f"We checked **{len(claims)} claims**, {exact} of them exactly: {_holding(claims)} hold "
        f"and {_undecided(claims)} cannot be decided.{failures}"
    )


def score(paper: str, claims: Sequence[Claim]) -> str:
    """Return a paper's row of the scoreboard: what holds, then a tile for each distinct finding."""

    def tile(claim: Claim) -> str:
        _, mark, colour = GRADES[claim.grade]
        name = escape(f"{claim.location}: {label(claim.grade)}")
        return (
            f'<a href="{_address(claim.id)}" title="{name}" aria-label="{name}" '
            f'style="--grade:{colour}">{mark}</a>'
        )

    own = _of(paper, claims)
    _, standing, decided = outcome(own, about(paper)["main_results"])
    holding = badge("confirmed", f"{_holding(own)} of {len(own)} claims hold")
    tiles = "".join(tile(claim) for group in _by_effect(own).values() for claim in group)
    return (
        f'<div class="score"><div><a href="../notebooks/{paper}.html">'
        f"{html(about(paper)['label'])}</a><small>{standing} of {decided} main results stand"
        f'</small></div><div class="tiles">{holding}{tiles}</div></div>'
    )


def key(claims: Sequence[Claim]) -> str:
    """Return the key to the scoreboard's tiles."""
    used = "".join(badge(effect) for effect in _by_effect(claims))
    return f'<p class="tally"><small>Each tile links to one finding:</small>{used}</p>'


def by_rule(claims: Sequence[Claim]) -> str:
    """Return Markdown that says how many theorems and lemmas a rule decides, and which not."""
    theorems = [
        claim
        for claim in claims
        if re.match(r"(Theorem|Lemma|Proposition|Corollary) (?![^;]*proof)", claim.location)
        and (claim.is_theorem or claim.verdict == "unverifiable")
    ]
    rows = []
    for paper in PAPERS:
        own = _of(paper, theorems)
        others = [link(x.id, x.id.partition("/")[2]) for x in own if not x.rule]
        ruled = f"{len(own) - len(others)} of {len(own)}"
        rows.append([about(paper)["label"], ruled, ", ".join(others) or "none"])
    return (
        f"A rule decides {sum(bool(claim.rule) for claim in theorems)} of the {len(theorems)} "
        "claims that state a numbered theorem or lemma, or a part of one.\n\n"
        + markdown_table(["Paper", "By a rule", "The others"], rows)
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


def claims_table(claims: Sequence[Claim], results: Sequence[Result] = ()) -> str:
    """Return the table of all claims. Its filter stays hidden until `claims.js` runs."""

    def choice(name: str, options: dict[str, str]) -> str:
        listed = "".join(f'<option value="{id}">{html(x)}</option>' for id, x in options.items())
        every = '<option value="">All claims</option>'
        return f'<label>{name.title()} <select name="{name}">{every}{listed}</select></label>'

    rows = []
    for claim in claims:
        note = claim.derived_text if claim.verdict == "unverifiable" else claim.correction
        text = f"<b>{place(claim.location)}.</b> {html(claim.statement)}"
        text += f'<div class="note">{_WE_FIND * claim.failed}{html(note)}</div>' if note else ""
        if claim.repeats:
            text += f'<div class="note">Same cause as {link(claim.finding or "")}.</div>'
        finding = claim.grade if findings([claim]) else ""
        data = {"paper": claim.paper, "verdict": claim.verdict, "finding": finding}
        rows.append(_row(claim.id, claim.grade, text, **data))
    kinds = {"any": "distinct findings"} | {effect: words[1] for effect, words in NOUNS.items()}
    # A result that an earlier edition listed as a claim keeps its anchor on this page.
    ours = [f'<span id="{x.id}">{link(x.id)}</span>' for x in results if x.chapter in PAPERS]
    return (
        '<form id="claim-filter" hidden>'
        + choice("paper", {paper: about(paper)["label"] for paper in PAPERS})
        + choice("finding", kinds)
        + choice("verdict", {verdict: verdict.replace("_", " ") for verdict in VERDICTS})
        + '<label>Search <input type="search" name="words"></label>'
        + '<output aria-live="polite"></output></form>\n'
        + _table("claims", ["Verdict", "Claim"], rows)
        + f"<p>Our own results in these chapters are not counted: {', '.join(ours)}.</p>"
        * bool(ours)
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
            + f"<i>The claim:</i> {html(claim.statement)} " * bool(claim.rank and claim.correction)
            + _WE_FIND * bool(claim.correction and (claim.grade != "slip" or claim.rank))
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
        f'<div class="errata"><p>{html(about(paper)["citation"])}</p>'
        f"<p>We recomputed {len(own)} claims of this paper, and {_holding(own)} hold as "
        f"printed.{unread * bool(_undecided(own))} {_failures(own)}, listed below. "
        "Language models transcribed the claims from a text copy without figures, so please "
        "compare each with the printed paper; we would gladly withdraw any that is our mistake. "
        f"The derivations are in <i>Smoking as an epidemic</i> ({edition}).</p>"
        f'<div class="entries">{entries}</div></div>\n'
    )
