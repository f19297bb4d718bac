"""One self-contained page on a model and its claims, fit to attach to a referee's report.

Text from the model file is always escaped, and never read as LaTeX or HTML.
"""

import base64
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from html import escape
from importlib.metadata import version
from pathlib import Path
from typing import Any

import sympy as sp
from matplotlib.figure import Figure

from smokelib.claims.ledger import Claim
from smokelib.display import boxes, pagefigures, report
from smokelib.display.explorer import fragment
from smokelib.display.explorer.defaults import horizon, with_start
from smokelib.display.figures import png
from smokelib.display.mathtext import mathml, typeset
from smokelib.display.verdicts import tally
from smokelib.dynamics import branches
from smokelib.dynamics.analyse import Analysis
from smokelib.errors import SmokelibError
from smokelib.models.model import Model, written_equations
from smokelib.models.notation import tex

MOST_DRAWN = 20  # states in a diagram that can still be read
_DOLLAR = "\ue024"  # stands for the file's own $ while formulas are marked
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"


def page(facts: Analysis, claims: Sequence[Claim] = ()) -> str:
    """Return the page."""
    model = facts.given
    sections = {
        "Verdicts": _verdicts(model, claims),
        "The model": _model(model),
        "Thresholds": _thresholds(facts),
        "Notes": (f"<p>{escape(note)}</p>" for note in facts.notes),
        "Equilibria": _equilibria(facts),
        "A run": _run(model),
        "Bifurcation diagram": _bifurcation(facts),
        "Parameters": _parameters(facts),
    }
    texts = {title: "\n".join(parts) for title, parts in sections.items()}
    body = "\n".join(f"<h2>{title}</h2>\n{text}" for title, text in texts.items() if text)
    style = Path(__file__).with_suffix(".css").read_text("utf-8")
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{escape(model.name)}</title><style>{style}</style></head>
<body><main><h1>{escape(model.name)}</h1>
{body}
</main><footer>Written by smokelib {version("smokelib")} from a model file. Compare its equations
with the paper’s before you rely on a result.</footer></body></html>
"""


def _math(value: Any) -> str:
    return mathml(tex(value))


def _table(header: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "") -> str:
    head = "".join(f"<th>{cell}</th>" for cell in header)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    return f'<div class="wide {kind}"><table>{head and f"<tr>{head}</tr>"}{body}</table></div>'


def _figure(make: Callable[[], Figure | tuple[Figure, str]], caption: str) -> str:
    """Return a figure as HTML. `make` may also return more of the caption, with LaTeX in it."""
    try:
        fig, key = made if isinstance(made := make(), tuple) else (made, "")
        image = base64.b64encode(png(fig)).decode()
    except (SmokelibError, ValueError) as error:  # Matplotlib cannot set every name
        return f"<p>No figure could be drawn: {escape(str(error))}</p>"
    source = f'src="data:image/png;base64,{image}" alt="{escape(caption)}"'
    text = escape(caption) + typeset(boxes.html(key))
    return f"<figure><img {source}><figcaption>{text}</figcaption></figure>"


def _verdicts(model: Model, claims: Sequence[Claim]) -> Iterator[str]:
    if claims:
        yield f"<p>{tally(claims)} Click a claim to fold or unfold its evidence.</p>"
    for entry, claim in zip(model.claims if claims else (), claims, strict=True):
        shown = replace(
            claim,
            location=claim.location.replace("$", _DOLLAR),
            statement=entry.get("says", "").replace("$", _DOLLAR) or claim.statement,
            rank=int(claim.verdict != "confirmed"),  # open, so that it prints
        )
        yield typeset(boxes.box(shown)).replace(_DOLLAR, "$")


def _model(model: Model) -> Iterator[str]:
    if len(model.states) <= MOST_DRAWN:
        key = "Shaded boxes are the infected states, and orange arrows are new cases."
        key += "".join(f" {y} is {x}." for x, y in pagefigures.short_names(model).items())
        yield _figure(lambda: pagefigures.flow_diagram(model), f"The flows. {key}")
    rows = written_equations(model)
    yield _table([], ([mathml(left), mathml(f"= {right}")] for left, right in rows), "equations")
    infected = ", ".join(map(_math, model.infected))
    new = ", ".join(_math(flow.rate) for flow in model.flows if flow.new)
    if infected:
        yield f'<p class="wide">Infected: {infected}. New cases: {new}.</p>'


def _thresholds(facts: Analysis) -> Iterator[str]:
    if facts.r0 is None:
        yield f"<p>{mathml('R_0')} is undefined. The notes say why.</p>"
        return
    formula = "" if facts.formula is None else f" = {tex(report.rounded(facts.formula))}"
    # The number comes first, since a long formula runs past the edge.
    yield f'<div class="wide">{mathml(f"R_0 = {tex(facts.r0)}{formula}")}</div>'
    state = facts.free_state or {}
    values = (mathml(f"{tex(x)} = {tex(state[x.name])}") for x in facts.model.states)
    yield f"<p>It is taken at the infection-free state {', '.join(values)}.</p>"


def _equilibria(facts: Analysis) -> Iterator[str]:
    states = facts.model.states
    none = "" if facts.equilibria else " None was found."
    yield f"<p>They are sought {report.METHODS[facts.method]}.{none}</p>"
    if facts.conserved:
        totals = (mathml(f"{tex(x)} = {tex(size)}") for x, size in facts.conserved.items())
        yield f'<p class="wide">They are found, and judged, with {", ".join(totals)}.</p>'
    shown, left_out = report.listed(facts)
    rows = [
        [
            str(number),
            e.verdict + ", in a family" * report.is_in_family(e, facts),
            *(_math(e.state[x.name]) for x in states),
        ]
        for number, e, _ in shown
    ]
    if rows:
        yield _table(["", "Stability", *map(_math, states)], rows)
    if left_out:
        yield f"<p>{escape(left_out)}</p>"
    for number, _, invasions in shown:
        for invasion in invasions:
            yield f"<p>At equilibrium {number}, {escape(report.invasion_sentence(invasion))}.</p>"


def _run(model: Model) -> Iterator[str]:
    if model.events:
        yield "<p>There is none, since a run cannot follow the file’s events.</p>"
        return
    started, note = with_start(model)
    t_end = horizon(started)
    yield '<div class="explorer-still"></div>'
    yield _figure(lambda: pagefigures.run(started, t_end), f"The states against time. {note}")
    try:
        yield fragment(model, t_end)
    except SmokelibError as error:
        yield f"<p>There are no sliders: {escape(str(error))}</p>"


def _bifurcation(facts: Analysis) -> Iterator[str]:
    if facts.bifurcation is None:
        yield "<p>There is none, since no parameter was found that brings R₀ to 1.</p>"
        return
    sentence = report.bifurcation_sentence(facts.bifurcation).replace("R0", "R₀")
    yield f"<p>{escape(sentence)}</p>"
    if (found := branches.diagram(facts)) is not None:
        caption = (
            f"The equilibria as {found.parameter} changes, found {report.METHODS[found.method]}."
        )
        yield _figure(lambda: pagefigures.bifurcation(found), caption)


def _parameters(facts: Analysis) -> Iterator[str]:
    model = facts.given

    def row(p: sp.Symbol) -> list[str]:
        index = facts.sensitivity.get(p.name)
        meaning = model.descriptions.get(p.name, "")
        change = "" if index is None else f"{index:+.4f}".replace("-", "−").replace("+0.0000", "0")
        return [_math(p), _math(float(model.values[p])), change, escape(meaning)]

    if model.values:
        yield "<p>A sensitivity is the change of R₀, in %, when the parameter rises by 1 %.</p>"
        yield _table(["Parameter", "Value", "Sensitivity", ""], map(row, model.values))
