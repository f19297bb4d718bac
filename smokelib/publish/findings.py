"""Views of the ledger: the scoreboard, the table of all claims and the errata sheets."""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import Any

from smokelib.claims.ledger import VERDICTS, Claim, outcome
from smokelib.display import figures
from smokelib.display.boxes import COLOURS, badge, html, label, place
from smokelib.models.modelfile import PAPERS, load


@cache
def about(paper: str) -> Any:
    """Return the `[paper]` table of a paper's model file."""
    return load(paper).paper


def _of(paper: str, claims: Sequence[Claim]) -> list[Claim]:
    return [claim for claim in claims if claim.paper == paper]


def _counts(claims: Sequence[Claim]) -> dict[str, int]:
    counts = Counter(claim.verdict for claim in claims)
    return {verdict: counts[verdict] for verdict in VERDICTS if counts[verdict]}


def _link(claim: Claim, text: str) -> str:
    return f'<a href="../notebooks/{claim.paper}.html#{claim.id}">{text}</a>'


def tally(paper: str, claims: Sequence[Claim]) -> str:
    """Return one paper's verdicts, counted, as HTML."""
    claims = _of(paper, claims)
    _, standing, decided = outcome(claims, about(paper)["main_results"])
    counts = " ".join(f"<span>{badge(v)} {count}</span>" for v, count in _counts(claims).items())
    return (
        f"<p><b>{standing} of the paper’s {decided} main results stand.</b> "
        f'We checked {len(claims)} claims in all:</p><p class="tally">{counts}</p>'
    )


def totals(claims: Sequence[Claim]) -> str:
    """Return the ledger in a sentence of Markdown."""
    counts = Counter(claim.verdict for claim in claims)
    exact = sum(claim.method == "exact" for claim in claims)
    return (
        f"We checked **{len(claims)} claims**, {exact} of them exactly: "
        f"{counts['confirmed']} hold, {counts['misprint']} are misprints, "
        f"{counts['not_reproduced']} do not follow from the stated inputs, {counts['refuted']} "
        f"are false and {counts['unverifiable']} cannot be decided from our copies."
    )


def scoreboard(claims: Sequence[Claim]) -> bytes:
    """Return a PNG with one bar of verdicts for each paper."""
    fig, ax = figures.figure(height=2.5)
    names = []
    for row, paper in enumerate(PAPERS):
        own, left = _of(paper, claims), 0
        _, standing, decided = outcome(own, about(paper)["main_results"])
        names.append(f"{about(paper)['label']}\n{standing} of {decided} main results stand")
        for verdict, count in _counts(own).items():
            ax.barh(row, count, 0.7, left, color=COLOURS[verdict], edgecolor="white")
            ink = "black" if verdict == "misprint" else "white"
            ax.text(left + count / 2, row, count, ha="center", va="center", color=ink, size=8.5)
            left += count
    for verdict in VERDICTS:
        ax.fill_between([], [], color=COLOURS[verdict], label=label(verdict))
    ax.set_yticks(range(len(PAPERS)), names, size=8.5)
    ax.set(xlabel="Claims", ylabel="Paper", ylim=(len(PAPERS) - 0.5, -0.5))
    fig.legend(loc="outside upper right", ncols=5, columnspacing=1.2, handlelength=1)
    return figures.png(fig)


def claims_table(claims: Sequence[Claim]) -> str:
    """Return the table of all claims. Its filter stays hidden until `claims.js` runs."""

    def choice(name: str, options: dict[str, str]) -> str:
        listed = "".join(f'<option value="{key}">{html(x)}</option>' for key, x in options.items())
        every = '<option value="">All</option>'
        return f'<label>{name.title()} <select name="{name}">{every}{listed}</select></label>'

    rows = []
    for claim in claims:
        note = claim.derived_text if claim.verdict == "unverifiable" else claim.correction
        rows.append(
            f'<tr id="{claim.id}" data-paper="{claim.paper}" data-verdict="{claim.verdict}">'
            f"<td>{badge(claim.verdict)}</td><td><b>{place(claim.location)}.</b> "
            + html(claim.statement)
            + (f'<div class="note">{html(note)}</div>' if note else "")
            + f'<div class="source">{_link(claim, claim.id)}</div></td></tr>'
        )
    return (
        '<form id="claim-filter" hidden>'
        + choice("paper", {paper: about(paper)["label"] for paper in PAPERS})
        + choice("verdict", {verdict: label(verdict) for verdict in VERDICTS})
        + '<label>Search <input type="search" name="words"></label>'
        + '<output aria-live="polite"></output></form>\n'
        + '<table id="claims" class="table"><thead><tr><th>Verdict</th><th>Claim</th></tr></thead>'
        + "<tbody>\n{}\n</tbody></table>".format("\n".join(rows))
    )


def errata(paper: str, claims: Sequence[Claim], edition: str) -> str:
    """Return a paper's errata sheet as Markdown."""
    own = _of(paper, claims)
    failed = [claim for claim in own if claim.correction]
    main = sorted((claim for claim in failed if claim.rank), key=lambda claim: claim.rank or 0)
    counts = Counter(claim.verdict for claim in own)

    def entries(title: str, chosen: Sequence[Claim]) -> str:
        items = "".join(
            f"<li><b>{_link(claim, place(claim.location))}</b> <i>({label(claim.verdict)})</i>. "
            + (f"The claim: {html(claim.statement)} <b>We find:</b> " if claim.rank else "")
            + f"{html(claim.correction or '')}</li>"
            for claim in chosen
        )
        return f'<p class="rubric">{title}</p><ol>{items}</ol>' if chosen else ""

    unread = f" We could not decide {counts['unverifiable']}, and list none of those here."
    return (
        f"# Errata: {about(paper)['label']}\n\n"
        "<div hidden>\n\n$1$\n\n</div>\n\n"  # Sphinx loads MathJax only where it sees a formula
        f'<div class="errata"><p>{html(about(paper)["citation"])}</p>'
        f"<p>We recomputed {len(own)} claims of this paper, and {counts['confirmed']} hold as "
        f"printed.{unread * bool(counts['unverifiable'])} We suggest the corrections below. "
        "Language models transcribed the claims from a text copy without figures, so please "
        "compare each with the printed paper; we would gladly withdraw any that is our mistake. "
        f"The derivations are in <i>Smoking as an epidemic</i> ({edition}).</p>"
        f'<div class="entries">{entries("Main points", main)}'
        f"{entries('Smaller points', [claim for claim in failed if not claim.rank])}</div></div>\n"
    )
