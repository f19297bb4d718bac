"""Turn text with $LaTeX$ into MathML for a page, or into plain text for a terminal."""

import re
from html import unescape

from latex2mathml.converter import convert

_MARKED = re.compile(r'<span class="math">\\\((.*?)\\\)</span>', re.S)
_ROOT = re.compile(r"<msqrt>((?:(?!<msqrt>).)*?)</msqrt>")  # with no root inside it
# The space between two factors, of which one has a name of several letters.
_BESIDE_A_WORD = re.compile(r"((?<![\\\w])[A-Za-z]{2,}(?= \w)|[\w}](?= [A-Za-z]{2})) ")
_WORDS = {"le": "<=", "leq": "<=", "ge": ">=", "geq": ">=", "ne": "!=", "neq": "!=", "cdots": "..."}
_WORDS |= {"times": "*", "cdot": "*", "left": "", "right": "", "operatorname": "", "mathrm": ""}
# A group of braces with none inside it, and the command or mark that takes it.
_INNERMOST = re.compile(r"frac\{([^{}]*)\}\{([^{}]*)\}|(sqrt|[_^]|(?<!frac)(?<!\}))\{([^{}]*)\}")


def mathml(latex: str) -> str:
    """Return a formula as MathML, which a browser sets with no script."""
    latex = _BESIDE_A_WORD.sub(r"\1\\; ", latex)
    text = re.sub("<math [^>]*>", '<math displaystyle="true">', convert(latex), count=1)
    while (fewer := _ROOT.sub(_unmistakable, text)) != text:
        text = fewer
    return text.replace("root-sign>", "msqrt>")


def _unmistakable(root: re.Match[str]) -> str:
    """With no mathematical font a root sign stays small, and seems to cover only a numerator."""
    if "<mfrac>" not in root[1]:
        return f"<root-sign>{root[1]}</root-sign>"
    return f"<msup><mrow><mo>(</mo>{root[1]}<mo>)</mo></mrow><mn>1/2</mn></msup>"


def typeset(html: str) -> str:
    """Replace the formulas that `boxes.html` has marked."""
    return _MARKED.sub(lambda x: mathml(unescape(x[1]).replace(r"\displaystyle ", "")), html)


def plain(text: str) -> str:
    """Return text with its $LaTeX$ written on one line."""
    return re.sub(r"\$([^$]+)\$", lambda formula: _one_line(formula[1]), text)


def _one_line(latex: str) -> str:
    line = re.sub(r"\\([A-Za-z]+|.)", lambda x: _WORDS.get(x[1], x[1].strip(";,")), latex)
    while (shorter := _INNERMOST.sub(_ungrouped, line)) != line:
        line = shorter
    return " ".join(line.replace("^*", "*").split())


def _ungrouped(group: re.Match[str]) -> str:
    top, bottom, taker, inside = group.groups()
    if taker is None:
        return f"{_bracketed(top, ' [-+] ')}/{_bracketed(bottom, '[ /]')}"
    return taker + _bracketed(inside, {"sqrt": ".", "": "^$"}.get(taker, "[ /]"))


def _bracketed(text: str, needs: str) -> str:
    outside = text
    while (flatter := re.sub(r"\([^()]*\)", "x", outside)) != outside:
        outside = flatter
    return f"({text})" if text and re.search(needs, outside) else text
