"""Claims as HTML. Styles are inline and translucent, to suit Jupyter and both book themes."""

import re
from collections.abc import Sequence
from html import escape
from itertools import groupby, pairwise

from smokelib.claims.ledger import Claim

# The Okabe–Ito palette, with a mark for readers who cannot use colour.
COLOURS = {
    "confirmed": "#009E73",
    "misprint": "#E69F00",
    "not_reproduced": "#0072B2",
    "refuted": "#D55E00",
    "unverifiable": "#888888",
}
MARKS = dict(zip(COLOURS, "✓✎≠✗?", strict=True))


def label(verdict: str) -> str:
    """Return a verdict as words."""
    return verdict.replace("_", " ")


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


def badge(verdict: str) -> str:
    """Return a verdict as a coloured label."""
    style = (
        f"background-color:{COLOURS[verdict]}30;border-radius:3px;padding:1px 6px;"
        "font-size:85%;font-weight:600;white-space:nowrap"
    )
    return f'<span style="{style}">{MARKS[verdict]} {label(verdict)}</span>'


def _part(title: str, text: str | None, style: str = "") -> str:
    if not text:
        return ""
    style = f"margin-top:6px;max-width:100%;overflow-x:auto;overflow-y:hidden;{style}"
    return f'<div style="{style}"><b>{title}</b> {html(text)}</div>'


def _large(text: str) -> str:
    """Set a lone formula large, and let a long one wrap."""
    style = r"\displaystyle " if re.fullmatch(r"\$[^$]+\$", text) else ""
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
    items = "".join(f"<li>{html(step)}</li>" for step in steps)
    listing = f'<ul style="overflow-x:auto;margin:4px 0">{items}</ul>'
    folded = f'<details style="margin-top:6px;font-size:90%"><summary>{title}</summary>'
    return f"{folded}{listing}</details>" if steps else ""


def _body(claim: Claim) -> str:
    if claim.verdict == "unverifiable":
        return _part("Why.", claim.derived_text)
    pane = "flex:1 1 auto;min-width:40%;padding:6px 10px;background-color:#88888818"
    # The test of a statement is in our terms, and must not pass for the paper's own.
    title = "Printed" if claim.kind in ("formula", "matrix", "number") else "The claim needs"
    sides = _part(f"{title}<br>", _large(claim.printed_text), pane)
    sides += _part("Derived<br>", _large(claim.derived_text), pane)
    if claim.verdict == "confirmed" and claim.evidence:
        return "".join(_part("✓", step) for step in claim.evidence)
    return (
        f'<div style="display:flex;flex-wrap:wrap;column-gap:8px">{sides}</div>'
        + _part("Consequence.", claim.consequence)
        + _part("Repair." if claim.verdict == "misprint" else "What holds.", claim.correction)
        + _part("Search for a slip.", claim.slips)
        + _steps("All checks of the claim", claim.evidence)
        + _steps("Checks of the correction", claim.correction_evidence)
    )


def box(claim: Claim) -> str:
    """Return a claim: a main finding as an open box, any other as a line that unfolds."""
    colour = COLOURS[claim.verdict]
    style = "margin:2px 0;padding:2px 10px;font-size:90%"
    if claim.verdict != "confirmed":
        style = f"margin:8px 0;padding:6px 10px;border-left:4px solid {colour};font-size:95%;"
        style += f"background-color:{colour}10"
    title = f"{badge(claim.verdict)} <b>{place(claim.location)}.</b> {html(claim.statement)}"
    method = "" if claim.verdict == "unverifiable" else f"{claim.method} check · "
    anchor = f'<a href="#{claim.id}">{claim.id}</a>'
    state = " open" if claim.rank else ""
    return (
        f'<details class="claim {claim.verdict}" id="{claim.id}" style="{style}"{state}>'
        f'<summary style="cursor:pointer">{title}</summary>{_body(claim)}'
        f'<div style="margin:6px 0;font-size:85%">{method}{anchor}</div></details>'
    )


def by_item(claims: Sequence[Claim], items: Sequence[str]) -> str:
    """Return a table from a paper's numbered items to their claims."""
    rows = {item: [claim for claim in claims if claim.covers(item)] for item in items}
    for claim in claims:
        if not any(claim.covers(item) for item in items):
            rows.setdefault(re.split("[,;]", claim.location)[0], []).append(claim)
    cell = '<td style="text-align:left;vertical-align:top">'
    body = "".join(
        f"<tr>{cell}{place('; '.join(run))}</td>{cell}{'<br>'.join(map(_entry, found))}</td></tr>"
        for found, run in groupby(rows, rows.__getitem__)
    )
    head = "".join(f'<th style="text-align:left">{x}</th>' for x in ("In the paper", "Claims"))
    return (
        f'<table class="table by-item"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
    )


def _entry(claim: Claim) -> str:
    return f'{badge(claim.verdict)} <a href="#{claim.id}">{claim.id.partition("/")[2]}</a>'
