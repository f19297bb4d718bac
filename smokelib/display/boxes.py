"""Claims as HTML. Styles are inline and translucent, to suit Jupyter and both book themes."""

import re
from collections.abc import Mapping, Sequence
from html import escape
from itertools import groupby, pairwise
from typing import Any

from smokelib.claims.ledger import Claim, Result

# A claim's grade or a result's status: its word, a mark for readers who cannot use colour, and a
# colour of the Okabe–Ito palette.
GRADES = {
    "confirmed": ("confirmed", "✓", "#009E73"),
    "result": ("false result", "✗", "#D55E00"),
    "hypothesis": ("missing hypothesis", "+", "#CC79A7"),
    "proof": ("gap in the proof", "…", "#56B4E9"),
    "numbers": ("numbers differ", "≠", "#0072B2"),
    "slip": ("typo", "✎", "#E69F00"),
    "unverifiable": ("unverifiable", "?", "#888888"),
    "proved": ("proved", "∎", "#7B68C8"),
    "observed": ("observed", "◦", "#7B68C8"),
}
FEW_STEPS = 4  # more checks than this are folded
BRIEF = 160  # characters of text and LaTeX that a line can take in
_LINE = "margin:2px 0;padding:2px 10px;font-size:90%"
# A stop outside mathematics and before a new sentence, unless it ends an abbreviation.
_STOP = re.compile(r"\$[^$]+\$|(?<!\bal)(?<!\bFig)(?<!\bEq)(?<!\b[ei]\.[ge])(\.”?) (?![a-z])")


def label(grade: str) -> str:
    """Return a grade as words."""
    return GRADES[grade][0]


def first_sentence(text: str) -> tuple[str, str]:
    """Split text with $LaTeX$ after its first sentence."""
    end = next((stop.end(1) for stop in _STOP.finditer(text) if stop[1]), len(text))
    return text[:end], text[end:].strip()


def correction(claim: Claim) -> str:
    """Return what is wrong with a failed claim."""
    found = f" We find {claim.derived_text.rstrip('.')}." * (0 < len(claim.derived_text) <= BRIEF)
    return claim.correction or f"This does not hold: {claim.statement}{found}"


def _lead(claim: Claim) -> tuple[str, str]:
    """Return what a claim's line says, and what is left for when it unfolds."""
    if claim.correction:
        return first_sentence(claim.correction)
    return correction(claim) if claim.failed else claim.statement, ""


def html(text: str) -> str:
    """Escape text, and mark its $LaTeX$ for MathJax."""
    return re.sub(r"\$([^$]+)\$", r'<span class="math">\\(\1\\)</span>', escape(text, quote=False))


def place(location: str) -> str:
    """Return a location as HTML, with "Figure 1; Figure 2" shortened to "Figures 1, 2"."""

    def kind(item: str) -> str:
        numbered = re.fullmatch(r"(Equation|Figure) \S+", item)
        return numbered[1] if numbered else item

    parts = []
    for name, run in groupby(location.split("; "), kind):
        items = list(run)
        numbers = ", ".join(item.removeprefix(f"{name} ") for item in items)
        parts.append(f"{name}s {numbers}" if len(set(items)) > 1 else items[0])
    return html("; ".join(parts))


def badge(grade: str, text: str = "") -> str:
    """Return a grade as a coloured label, with its own word or with `text`."""
    word, mark, colour = GRADES[grade]
    style = (
        f"background-color:{colour}30;border-radius:3px;padding:1px 6px;"
        "font-size:85%;font-weight:600;white-space:nowrap"
    )
    return f'<span style="{style}">{mark} {text or word}</span>'


def _part(title: str, text: str | None, style: str = "") -> str:
    if not text:
        return ""
    style = f"margin-top:6px;max-width:100%;overflow-x:auto;overflow-y:hidden;{style}"
    lines = "<br>".join(map(html, text.splitlines()))
    return f'<div style="{style}"><b>{title}</b> {lines}</div>'


def _large(text: str) -> str:
    """Set a lone formula large."""
    return _wrapped(text, r"\displaystyle " if re.fullmatch(r"\$[^$]+\$", text) else "")


def _wrapped(text: str, style: str = "") -> str:
    """Let the long formulas of a text break across lines."""
    return re.sub(r"\$([^$]+)\$", lambda x: " ".join(f"${style}{y}$" for y in _terms(x[1])), text)


def _terms(formula: str) -> list[str]:
    """Cut a long sum at its outer signs. MathJax breaks no lines itself."""
    cuts, depth = [0], 0
    for token in re.finditer(r"(\{|\\left\b|\\begin\b)|(\}|\\right\b|\\end\b)| [-+] ", formula):
        depth += bool(token[1]) - bool(token[2])
        if depth == 0 and not token[2] and token.start() > cuts[-1] + 60:
            cuts.append(token.start())
    return ["{}" * bool(a) + formula[a:b] for a, b in pairwise([*cuts, len(formula)])]


def _steps(title: str, steps: Sequence[str]) -> str:
    items = "".join(f"<li>{html(_wrapped(step))}</li>" for step in steps)
    listing = f'<ul style="overflow:auto hidden;margin:4px 0">{items}</ul>'
    folded = '<details style="margin-top:6px;font-size:90%"><summary style="cursor:pointer">'
    return f"{folded}{title} ({len(steps)})</summary>{listing}</details>" if steps else ""


def _passed(steps: Sequence[str]) -> str:
    if len(steps) > FEW_STEPS:
        return _steps("All checks", steps)
    return "".join(_part("✓", _wrapped(step)) for step in steps)


def formal(record: Claim | Result) -> str:
    """Return the statement that a rule decided, if one did."""
    return _part("Formally.", record.formal and _wrapped(record.formal))


def _sides(claim: Claim) -> str:
    pane = "flex:1 1 auto;min-width:40%;padding:6px 10px;background-color:#88888818"
    # The test of a statement is in our terms, and must not pass for the paper's own.
    title = "Printed" if claim.kind in ("formula", "matrix", "number") else "The claim needs"
    sides = _part(f"{title}<br>", _large(claim.printed_text), pane)
    sides += _part("Derived<br>", _large(claim.derived_text), pane)
    return f'<div style="display:flex;flex-wrap:wrap;column-gap:8px">{sides}</div>'


def _body(claim: Claim) -> str:
    if claim.verdict == "unverifiable":
        return formal(claim) + _part("Why.", claim.derived_text)
    if claim.verdict == "confirmed":
        return formal(claim) + (_passed(claim.evidence) or _sides(claim))
    return (
        _part("", _lead(claim)[1])
        + _part("The paper’s claim.", claim.correction and claim.statement)
        + formal(claim)
        + _sides(claim)
        + _part("Consequence.", claim.consequence)
        + _part("Search for a slip.", claim.slips)
        + _steps("Checks of the claim", claim.evidence)
        + _steps("Checks of the correction", claim.correction_evidence)
    )


def _framed(grade: str) -> str:
    colour = GRADES[grade][2]
    frame = f"border-left:4px solid {colour};background-color:{colour}10"
    return f"margin:8px 0;padding:6px 10px;font-size:95%;{frame}"


def _details(record: Claim | Result, attributes: str, title: str, body: str, *notes: str) -> str:
    rule = f"rule: {html(record.rule)}" if record.rule else ""
    footer = " · ".join(filter(None, [*notes, rule, f'<a href="#{record.id}">{record.id}</a>']))
    return (
        f'<details id="{record.id}" {attributes}><summary style="cursor:pointer">{title}</summary>'
        f'{body}<div style="margin:6px 0;font-size:85%">{footer}</div></details>'
    )


def box(claim: Claim) -> str:
    """Return a claim: a main finding as an open box, any other as a line that unfolds.

    The line of a failure says what is wrong.
    """
    lead = html(_lead(claim)[0])
    if claim.correction and not lead.startswith("Read "):
        lead = f"<i>We find:</i> {lead}"  # or the label would seem to call our correction false
    title = f"{badge(claim.grade)} <b>{place(claim.location)}.</b> {lead}"
    if claim.repeats:
        cause = escape(claim.finding or "")
        title += f' <i>Same cause as <a href="#{cause}">{cause.partition("/")[2]}</a>.</i>'
    style = _framed(claim.grade) if claim.failed and not claim.repeats else _LINE
    attributes = f'class="claim {claim.verdict}" style="{style}"' + " open" * bool(claim.rank)
    verdict = f"verdict: {claim.verdict.replace('_', ' ')}" if claim.failed else ""
    method = "" if claim.verdict == "unverifiable" else f"{claim.method} check"
    return _details(claim, attributes, title, _body(claim), verdict, method)


def result_box(result: Result) -> str:
    """Return one of the book's own results."""
    title = f"{badge(result.status)} <b>Our result.</b> {html(result.statement)}"
    attributes = f'class="claim ours" style="{_framed(result.status)}"'
    return _details(result, attributes, title, formal(result) + _passed(result.evidence))


def is_routine(claim: Claim, paper: Mapping[str, Any]) -> bool:
    """Say whether a claim holds, and is neither a theorem nor a main result of its `paper`."""
    main = claim.id.partition("/")[2] in paper.get("main_results", [])
    return claim.verdict == "confirmed" and not claim.is_theorem and not main


def fold(claims: Sequence[Claim], where: str = "") -> str:
    """Return confirmed claims as one line that unfolds: "9 routine claims `where` hold"."""
    if len(claims) == 1:
        return box(claims[0])
    title = badge("confirmed", " ".join(f"{len(claims)} routine claims {where} hold".split()))
    inside = "".join(map(box, claims))
    return (
        f'<details class="routine" style="{_LINE}"><summary style="cursor:pointer">{title}'
        f'</summary><div style="font-size:111%">{inside}</div></details>'
    )


def by_item(claims: Sequence[Claim], items: Sequence[str]) -> str:
    """Return a table from a paper's numbered items to their claims."""
    rows = {item: [claim for claim in claims if claim.covers(item)] for item in items}
    for claim in claims:
        if not any(claim.covers(item) for item in items):
            rows.setdefault(re.split("[,;]", claim.location)[0], []).append(claim)
    cell = '<td style="text-align:left;vertical-align:top">'
    body = "".join(
        f"<tr>{cell}{place('; '.join(run))}</td>{cell}{' '.join(map(_entry, found))}</td></tr>"
        for found, run in groupby(rows, rows.__getitem__)
    )
    head = "".join(f'<th style="text-align:left">{x}</th>' for x in ("In the paper", "Claims"))
    return (
        f'<table class="table by-item"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
    )


def _entry(claim: Claim) -> str:
    mark = '<span title="confirmed">✓</span>' if claim.grade == "confirmed" else badge(claim.grade)
    link = f'<a href="#{claim.id}">{claim.id.partition("/")[2]}</a>'
    return f'<span style="display:inline-block;margin-right:1em">{mark} {link}</span>'
