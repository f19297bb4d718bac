"""Turn text with $LaTeX$ into MathML for a page, or into plain text for a terminal."""

import re
from html import unescape

from latex2mathml.converter import convert

_MARKED = re.compile(r'<span class="math">\\\((.*?)\\\)</span>', re.S)
_WORDS = {"le": "<=", "leq": "<=", "ge": ">=", "geq": ">=", "ne": "!=", "neq": "!=", "cdots": "..."}
_WORDS |= {"times": "*", "cdot": "*", "left": "", "right": "", "operatorname": "", "mathrm": ""}
# A group of braces with none inside it, and the command or mark that takes it.
_INNERMOST = re.compile(r"frac\{([^{}]*)\}\{([^{}]*)\}|(sqrt|[_^]|(?<!frac)(?<!\}))\{([^{}]*)\}")


def mathml(latex: str) -> str:
    """Return a formula as MathML, which a browser sets with no script."""
    return re.sub("<math [^>]*>", '<math displaystyle="true">', convert(latex), count=1)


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
